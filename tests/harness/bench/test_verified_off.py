"""Off is verified or said not to be, and any instrument can take part in the safe state."""

import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from harness import open_rack
from harness.bench import on_demand, safe_state, safe_steps
from harness.bench.bench import Bench
from harness.capabilities import Ammeter
from harness.config.plan import read_plan
from harness.errors import RackError, Unavailable
from harness.virtual.rails import VirtualRail
from harness.virtual.rf_parts import Attenuation
from harness.virtual.signals import SignalSource
from tests.campaign_runs import wait_until
from tests.harness.bench.own_bench import driver, rail

ALL_VERIFIED = "The bench is safe: transmitters off, attenuation at maximum, outputs off.\n"


@pytest.fixture
def safe(own, radiorack, monkeypatch):
    """The command, without the guard's process, which is slow to start."""

    def unguarded(path):
        with closing(Bench(read_plan(path))) as bench:
            assert bench.plan.problems == []
            return safe_state.make_safe(bench, blind=True)

    monkeypatch.setattr(on_demand, "make_bench_safe", unguarded)
    return lambda: radiorack("safe", "--bench", own.write())


def test_a_mute_that_toggles_is_sent_again_until_the_board_says_off(own, safe):
    own.radio(behaviour={"mute": "toggles"})
    assert safe().stdout == ALL_VERIFIED and own.calls == ["transmitting: True", "transmitting: False"]


@pytest.mark.parametrize("mute", [lambda bench: bench.mute(), safe_state.silence])
def test_a_mute_in_mid_run_is_verified_too(own, mute):
    own.radio(behaviour={"mute": "toggles"})
    bench = own.open()
    bench.power_up(["radio"])
    bench.duts["radio"].driver.transmitting = False
    mute(bench)
    assert own.calls[-2:] == ["transmitting: True", "transmitting: False"]


def test_a_board_that_cannot_say_is_named_and_transmitters_are_not_called_off(own, safe):
    own.radio(behaviour={"mute": "toggles", "reports": False})
    done = safe()
    assert done.returncode == 0 and "Not verified: duts.radio.board: muted, but it cannot say" in done.stdout
    assert "transmitters off" not in done.stdout and "is safe" not in done.stdout


def test_a_board_that_goes_on_transmitting_is_a_problem(own, safe):
    own.radio(behaviour={"mute": "fails"})
    done = safe()
    assert done.returncode == 1 and "duts.radio.board: it still transmits" in done.stderr
    bench = own.open()
    bench.power_up(["radio"])
    with pytest.raises(RackError, match="still transmits"):
        bench.mute()


@pytest.mark.parametrize("behaviour", [{"mute": "fails"}, {"reports": False}])
def test_a_board_whose_rails_read_back_off_is_verified(own, safe, behaviour):
    own.supply("keysight-e36312a", "OUTP 1,(@1)")
    own.radio(behaviour=behaviour, rails={"a": rail(1, 3.3)})
    assert safe().stdout == ALL_VERIFIED and own.live() == []


@pytest.mark.parametrize(
    ("trouble", "code", "said"),
    [
        ("", 0, ALL_VERIFIED),
        ("ignores", 1, "channel 1 is still on"),
        ("faulty", 0, "Not verified: duts.radio.board.rails.a"),
    ],
)
def test_a_supply_of_a_users_own_is_verified_through_its_output_state(own, safe, trouble, code, said):
    own.bench["instruments"]["supply"] = driver("Supply", trouble=trouble)
    own.radio(rails={"a": rail(1, 3.3)})
    done = safe()
    assert done.returncode == code and said in done.stdout + done.stderr


def test_instruments_that_read_back_are_verified_and_the_others_are_named(own, safe):
    own.add_instrument("smb", "rs-smb100a", SignalSource(), settle=0)
    own.add_instrument("rcdat", "minicircuits-rcdat", Attenuation(), settle=0)
    assert safe().stdout == ALL_VERIFIED
    own.add_instrument("chip", "hmc624", Attenuation(), settle=0, pace=0)
    assert safe().stdout.splitlines() == [
        "The bench is safe: transmitters off, outputs off.",
        "Not verified: instruments.chip: set to its maximum, but its level cannot be read back.",
    ]
    own.bench["instruments"]["mine"] = driver("Generator")
    done = safe()
    assert done.returncode == 0 and own.calls == ["muted"] and "transmitters off" not in done.stdout
    assert "Not verified: instruments.mine: muted, but its output cannot be read back." in done.stdout


def test_a_generator_that_stays_on_is_a_problem(own):
    own.bench["instruments"]["mine"] = driver("StuckGenerator")
    bench = own.open()
    assert "still on" in bench.make_safe()[0]
    with pytest.raises(RackError, match="still on"):
        bench.mute()


def test_an_instrument_is_opened_and_made_safe_at_both_ends_of_a_run_and_on_demand(own, radiorack):
    own.bench["instruments"]["heater"] = driver("Heater")
    with open_rack(own.write()):
        assert own.calls == ["instruments.heater safe"]
    assert len(own.calls) == 2
    assert radiorack("safe", "--bench", own.file).stdout == ALL_VERIFIED and len(own.calls) == 3


def test_the_guard_makes_an_instrument_safe_when_its_run_is_killed(own):
    mark = own.folder / "mark"
    own.bench["instruments"]["heater"] = driver("Heater", mark=str(mark))
    script = (
        "import harness, os, sys; rack = harness.open_rack(sys.argv[1]); os.remove(sys.argv[2]); os._exit(9)"
    )
    run = subprocess.run([sys.executable, "-c", script, own.write(), mark], cwd=own.folder, check=False)
    assert run.returncode == 9
    wait_until(mark.exists, "the guard")


def test_instruments_that_fail_or_hang_keep_no_other_from_going_safe_and_are_reported(own, monkeypatch):
    for module, name in ((safe_state, "MUTE_S"), (safe_state, "RAIL_S"), (safe_steps, "STRAGGLER_S")):
        monkeypatch.setattr(module, name, 0.5)
    own.bench["instruments"] |= {
        "hung": driver("Heater", trouble="hangs"),
        "broken": driver("Heater", trouble="fails"),
        "sound": driver("Heater", rail=rail(1, 5, "sound-supply")),
        "sound-supply": driver("Supply"),
        "hung-supply": driver("Supply", trouble="hangs"),
    }
    own.radio(rails={"a": rail(2, 3.3, "sound-supply"), "b": rail(1, 3.3, "hung-supply")})
    bench = own.open()
    drivers = {name: instrument.driver for name, instrument in bench.plan.instruments.items()}
    drivers["sound-supply"].on = {1, 2}
    try:
        assert sorted(bench.make_safe()) == [
            "duts.radio.board.rails.b: not made safe: instruments.hung-supply has hung.",
            "instruments.broken: not made safe: a bug",
            "instruments.hung: not made safe: instruments.hung has hung.",
        ]
        assert "instruments.sound safe" in own.calls and drivers["sound-supply"].on == set()
    finally:
        drivers["hung"].released.set()
        drivers["hung-supply"].released.set()


def test_a_device_that_is_still_being_muted_is_made_safe_afterwards(own, monkeypatch):
    monkeypatch.setattr(safe_state, "MUTE_S", 0.01)
    own.bench["instruments"]["mine"] = driver("StuckGenerator")
    bench, released = own.open(), threading.Event()
    bench.plan.instruments["mine"].driver.mute = released.wait
    safe_state.silence(bench)
    with ThreadPoolExecutor(1) as pool:
        earlier, problems = bench.being_made_safe["instruments.mine"], pool.submit(bench.make_safe)
        try:
            wait_until(
                lambda: bench.being_made_safe["instruments.mine"] is not earlier, "the second step", 20
            )
        finally:
            released.set()
        assert "still on" in problems.result()[0]


def test_an_instrument_that_the_bench_lacks_is_a_skip_that_says_what_to_add(own):
    with pytest.raises(Unavailable, match=r"Add \[instruments.dmm\] to bench.toml, .* capability Ammeter\.$"):
        own.open().instrument("dmm", Ammeter)
    own.add_instrument("dmm2", "keysight-34465a", VirtualRail())
    with pytest.raises(Unavailable, match="Did you mean 'dmm2'"):
        own.open().instrument("dmm", Ammeter)
