"""What a test sets with `ask` outlasts a hiccup, and does not outlast the test."""

import pytest

from harness.errors import DutError, RackError

LINK_HZ, OTHER_HZ = 5_500_000_000, 5_600_000_000
COMMANDS = {
    "other": {"send": f"tune {OTHER_HZ}", "reply": "^tuned"},
    "once": {"send": f"tune {OTHER_HZ}", "reply": "^tuned", "repeat": False},
    "home": {"send": f"tune {LINK_HZ}", "reply": "^tuned"},
    "warmth": {"send": "temperature", "reply": r"^temperature (?P<celsius>\S+)"},
    "carrier": {"send": "tx on", "reply": "^tx on"},
    "unknown": {"send": "dance", "reply": "^danced"},
}


@pytest.fixture
def lola(powered):
    def start(*faults):
        rack, dut = powered("lola", faults, console={"commands": COMMANDS})
        dut.bench.route(dut)
        dut.bench.plan.instruments["attenuator"].driver.set(0)
        return rack, dut

    return start


def apart(dut):
    """Whether the two boards are on different channels."""
    return dut.attempt(lambda: dut.driver.count_packets(200)).errors == 200


def enter_idle(dut):
    with dut.driver.in_state("idle"):
        pass


@pytest.mark.parametrize("fault", ["serial-garbage", "dut-reboot", "supply-drop"])
def test_the_channel_is_restored_after_a_hiccup(lola, fault):
    _, dut = lola(f"{fault}=1")
    dut.driver.ask("rx", "other")
    assert apart(dut) and dut.recoveries == 1 and dut.own_commands_sent == 1


@pytest.mark.parametrize("set_up", [enter_idle, lambda dut: dut.mark_interrupted()], ids=["state", "ctrl-c"])
def test_commands_are_restored_in_their_order_whatever_ran_setup(lola, set_up):
    _, dut = lola()
    for name in ("other", "home", "other"):
        dut.driver.ask("rx", name)
    set_up(dut)
    assert apart(dut)
    dut.driver.ask("rx", "home")
    set_up(dut)
    assert not apart(dut)


def test_a_command_that_only_reads_or_was_refused_leaves_a_hiccup_recoverable(lola):
    _, dut = lola("serial-garbage=1")
    dut.driver.ask("rx", "warmth")
    with pytest.raises(DutError, match="refused"):
        dut.driver.ask("rx", "unknown")
    assert not apart(dut) and dut.recoveries == 1


def test_a_command_that_must_not_be_repeated_refuses_the_reading(lola):
    _, dut = lola("serial-garbage=1")
    dut.driver.ask("rx", "once")
    for _ in range(2):
        with pytest.raises(RackError, match=r"duts\.lola\.rx: .*undone the command 'once'.*not be repeated"):
            apart(dut)
    dut.forget_own_commands()
    assert not apart(dut)


def test_one_tests_commands_do_not_reach_the_next(lola):
    _, dut = lola()
    dut.driver.ask("rx", "other")
    dut.forget_own_commands()
    dut.make_ready()
    assert dut.driver.count_packets(200).errors < 200 and dut.own_commands_sent == 1
    heard = []
    dut.driver.narrate(heard.append)
    dut.forget_own_commands()
    dut.make_ready()
    assert heard == []


def test_a_transmitter_that_ctrl_c_stopped_is_not_left_on_by_restoring(lola):
    rack, dut = lola()
    dut.driver.ask("tx", "carrier")
    dut.mark_interrupted()
    assert dut.attempt(rack.controls["transmitting"]) == []
