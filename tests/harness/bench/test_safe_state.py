from types import SimpleNamespace

import pytest

from harness import open_rack
from harness.bench import guard
from harness.bench.bench import Bench
from harness.config.plan import read_plan
from harness.errors import DutError, RackError
from harness.measure.link import Link
from harness.measure.rack_checks import measure_sections
from harness.transport.port import NoReply
from tests.campaign_runs import rewrite


@pytest.fixture
def powered():
    benches = []

    def power(path):
        bench = Bench(read_plan(path))
        benches.append(bench)
        assert bench.plan.problems + bench.identify_instruments() == []
        assert bench.power_up(bench.duts) == {}
        return bench

    yield power
    for bench in benches:
        bench.close()


def watch(rack):
    """The rails, in the order in which they change."""
    changes = []
    for name, rail in rack.rails.items():
        rail.watchers.append(lambda name=name, rail=rail: changes.append((name, rail.on)))
    return changes


def test_outputs_go_off_in_reverse_with_the_attenuators_last_and_linux_halted_first(virtual_rack, powered):
    rack = virtual_rack(["lola", "e310"])
    changes = watch(rack)
    bench = powered(rack.bench_file)
    came_on = [name for name, on in changes if on]
    changes.clear()
    assert bench.make_safe() == []
    assert [name for name, _ in changes] == came_on[::-1] and came_on[0] == "attenuator-supply:1"
    assert rack.world.mishaps == []


def test_a_channel_that_the_file_does_not_name_is_left_alone_as_is_a_board_that_stays_powered(
    virtual_rack, powered
):
    rack = virtual_rack(["lola"])
    bench = powered(rewrite(rack, lambda bench: bench["duts"]["lola"]["tx"].update(stay_powered=True)))
    bench.plan.instruments["attenuator-supply"].driver.set_output(3, True)
    bench.duts["lola"].driver.ends["tx"].run_own(bench.duts["lola"].plan.settings.start)
    assert bench.make_safe() == [] and rack.controls["transmitting"]() == []
    assert rack.controls["outputs"]() == ["attenuator-supply:3", "tx-supply:1", "tx-supply:2", "tx-supply:3"]


def test_one_driver_that_fails_keeps_no_other_from_going_safe(virtual_rack, powered):
    rack = virtual_rack(["lola"])
    bench = powered(rack.bench_file)
    bench.plan.instruments["supply"].driver.set_output = lambda channel, on: 1 / 0
    problems = bench.make_safe()
    assert len(problems) == 3 and all("duts.lola.rx.rails" in problem for problem in problems)
    assert rack.controls["outputs"]() == ["supply:1", "supply:2", "supply:3"]


def test_an_interrupt_after_the_first_output_leaves_all_off(virtual_rack):
    rack = virtual_rack(["lola"])
    with pytest.raises(KeyboardInterrupt), open_rack(rack.bench_file) as opened:
        opened.instrument("supply").set_output(1, True)
        assert rack.controls["outputs"]() == ["attenuator-supply:1", "supply:1"]
        raise KeyboardInterrupt
    assert rack.controls["outputs"]() == []


def test_whoever_takes_the_bench_first_makes_it_safe_and_so_does_the_command(
    virtual_rack, powered, radiorack
):
    rack = virtual_rack(["lola"])
    powered(rack.bench_file).close()
    with open_rack(rack.bench_file):
        assert rack.controls["outputs"]() == ["attenuator-supply:1"]  # its own rail, and no board's
    powered(rack.bench_file).close()
    assert radiorack("safe", "--bench", rack.bench_file).returncode == 0
    assert rack.controls["outputs"]() == []


def test_the_guard_tries_again_what_it_could_not_make_safe():
    tries = [["instruments.supply: no reply."], [], ["never reached"]]
    bench = SimpleNamespace(make_safe=lambda blind: tries.pop(0), close=lambda: None)
    assert guard._make_safe(bench, (0, 0)) == [] and tries == [["never reached"]]


def test_retries_are_bounded_and_the_rack_gets_the_blame(virtual_rack, powered):
    tries = []

    def reading():
        tries.append(1)
        raise NoReply("instruments.supply: no reply.")

    with pytest.raises(RackError, match="the last of 3 attempts"):
        powered(virtual_rack(["lola"]).bench_file).duts["lola"].attempt(reading)
    assert len(tries) == 3


def test_a_board_that_overloads_its_rail_costs_only_itself(virtual_rack):
    rack = virtual_rack(["lola", "e310"], ["extra-current=500"])
    bench = Bench(read_plan(rack.bench_file))
    bench.identify_instruments()
    failed = bench.power_up(bench.duts)
    assert list(failed) == ["lola"] and isinstance(failed["lola"], DutError)
    assert "current" in str(failed["lola"]) and not any(rack.rails[f"supply:{n}"].on for n in (1, 2, 3))
    bench.route(bench.duts["e310"])
    assert bench.make_safe() == []
    bench.close()


def test_a_hung_board_with_no_rails_is_cycled_by_its_command(virtual_rack, powered):
    rack = virtual_rack(["lola"])
    first = powered(rack.bench_file)
    first.close()
    rail = rack.rails["supply:1"]

    def cycle():
        for rail.on in (False, True):
            rail.changed()

    def on_a_hub(bench):
        end = bench["duts"]["lola"]["rx"]
        del end["rails"]
        end.update(power_cycle=rack.control_command("cycle"), timeout=0.5, boot_time=0.5)

    rack.controls["cycle"] = cycle
    bench = powered(rewrite(rack, on_a_hub))
    causes = []
    bench.plan.log.on_recovery = lambda cause, text: causes.append(cause)
    rail.watchers[0].__self__.hung = True
    dut = bench.duts["lola"]
    assert dut.attempt(dut.driver.read_level) < -100 and causes == ["dut-hang"]


def test_the_command_does_not_call_a_transmitter_safe_that_it_can_neither_reach_nor_cut(
    virtual_rack, radiorack
):
    unfed = rewrite(virtual_rack(["lola"]), lambda bench: bench["duts"]["lola"]["tx"].pop("rails"))
    done = radiorack("safe", "--bench", unfed)
    assert done.returncode == 1 and "duts.lola.tx: it does not answer" in done.stderr


def test_a_receiver_that_reads_whole_db_does_not_make_the_attenuator_look_broken(virtual_rack, powered):
    bench = powered(virtual_rack(["lola"]).bench_file)
    dut = bench.duts["lola"]
    bench.route(dut)
    dut.driver.read_level = lambda: -74.0 - link.attenuator.level_db // 1
    link = Link(dut)
    sections = list(measure_sections(link))
    assert sections[0].fall_db.value == 0 and not any(section.is_broken for section in sections)


def test_an_unplugged_cable_is_not_blamed_on_the_radio(virtual_rack, powered):
    def on_usb_alone(bench):
        del bench["duts"]["lola"]["rx"]["rails"]
        bench["duts"]["lola"]["rx"].update(address=str(rack.folder / "cable"), boot_time=0.2)

    rack = virtual_rack(["lola"])
    powered(rack.bench_file).close()
    (rack.folder / "cable").symlink_to(rack.folder / "lola-rx")
    dut = powered(rewrite(rack, on_usb_alone)).duts["lola"]
    (rack.folder / "cable").unlink()
    dut.boards["rx"].end.close()
    with pytest.raises(RackError, match="there is no such port"):
        dut.attempt(dut.driver.read_level)
