"""The expected figures are worked by hand from the pulses of the emulated sensor."""

from types import SimpleNamespace

import pytest

from dut_profiles.coin_cell.emulator import add_sensors
from harness.bench.bench import Bench
from harness.config.overlays import overlay
from harness.config.plan import read_plan
from harness.errors import DutError, InputError, RackError, Unavailable
from harness.measure import measure_battery_life, measure_draw, measure_event, measured_states
from harness.measure.link import Link
from harness.virtual.rack import VirtualRack
from harness.virtual.rails import VirtualRail
from harness.virtual.world import World

PACKET_J = 3.0 * (0.4e-3 * (2e-3 - 0.6e-3) + 1.6e-3 * (9e-3 - 0.6e-3))
REPORT_J = 3.0 * (0.5e-3 * 1.2e-3 + 4e-3 * 3e-3 + 0.4e-3 * 2e-3 + 1.6e-3 * 9e-3 - 6.5e-3 * 2.5e-6)
SNIFF_A = 0.01 * 6e-3 + 0.99 * 2.5e-6
WITHIN = {"source": 0.02, "ammeter": 0.02, "dmm": 0.005}  # the emulated PPK2 is up to 1.5 % out


def wire(rack, rail, wiring):
    if wiring == "source":
        return rack.add_instrument("meter", "nordic-ppk2", rail, settle=0), {"supply": "meter"}
    meter, keys = None, {"supply": "supply"}
    if wiring == "ammeter":
        meter = rack.add_instrument("meter", "nordic-ppk2", rail, settle=0, mode="ammeter")
        rail, keys = meter.vin, keys | {"meter": "meter"}
    elif wiring == "dmm":
        meter = rack.add_instrument("meter", "keysight-34465a", rail, settle=0)
        keys |= {"meter": "meter", "series_resistance": 2.2}
    rack.add_instrument("supply", "keysight-e36312a", {1: rail}, settle=0)
    return meter, keys


@pytest.fixture
def sensor(tmp_path):
    with VirtualRack(World(1), tmp_path) as closing:

        def start(wiring="source", *faults, spare_rail=False, **table):
            (folder := tmp_path / str(len(list(tmp_path.iterdir())))).mkdir()
            rack = closing.enter_context(VirtualRack(World(1, faults), folder))
            board = add_sensors(rack)
            meter, keys = wire(rack, board.board.rails["cell"], wiring)
            rails = {"cell": keys}
            if spare_rail:
                rack.add_instrument("spare", "keysight-e36312a", {1: VirtualRail(lambda: 1e-3)}, settle=0)
                rails["led"] = {"supply": "spare", "voltage": 3, "current_limit": 0.01}
            dut = overlay(rack.bench["duts"]["coin-cell"], overlay({"tx": {"rails": rails}}, table))
            rack.bench["duts"]["coin-cell"] = {key: value for key, value in dut.items() if value is not None}
            rack.write_bench(path := folder / "bench.toml")
            closing.callback((bench := Bench(read_plan(path))).close)
            bench.plan.refuse_problems()
            recoveries = []
            bench.plan.log.on_recovery = lambda cause, text: recoveries.append(cause)
            assert not bench.identify_instruments() + bench.take_over()
            assert not bench.power_up(["coin-cell"])
            dut = bench.duts["coin-cell"]
            link = Link(dut) if dut.spec.route else None
            return SimpleNamespace(
                dut=dut, link=link, board=board, meter=meter, rack=rack, recoveries=recoveries, path=path
            )

        yield start


def holds(reading, truth):
    low, high = reading.interval()
    return low <= truth <= high


@pytest.mark.parametrize("wiring", WITHIN)
def test_each_meter_finds_the_true_sleep_current_periodic_load_and_energies(sensor, wiring):
    made = sensor(wiring, "as-found")
    assert measured_states(made.dut.plan) == ["idle", "tx", "sniff", "sleep", "shelf"]
    for state, true_a in (("sleep", 2.5e-6), ("sniff", SNIFF_A)):
        current_a = measure_draw(made.dut, state, 4)[0].current_a
        assert current_a.value == pytest.approx(true_a, rel=2 * WITHIN[wiring]) and holds(current_a, true_a)
    lost = 2.2 * 9e-3 / 3 if wiring == "dmm" else 0  # in its shunt
    for event, true_j in (("packet", PACKET_J), ("report", REPORT_J)):
        found = measure_event(made.dut, event, 3, made.link)
        assert found.energy_j.value == pytest.approx(true_j * (1 - lost), rel=WITHIN[wiring])
        assert holds(found.energy_j, true_j * (1 - lost)) and "is taken off" in found.note
    assert found.details["duration_s"] == pytest.approx(6.5e-3, abs=1e-4)
    assert max(found.plot("report").curves[0].y) == pytest.approx(9e-3, rel=0.03)
    assert (made.recoveries, made.rack.world.mishaps, made.board.board.state) == ([], [], "idle")


@pytest.mark.parametrize(
    ("fault", "more_j"),
    [("long-packet=4000", 3.0 * 4e-3 * 8.4e-3), ("packet-current=4", 3.0 * 1.6e-3 * 4e-3)],
)
def test_a_planted_fault_moves_the_energy_by_its_size(sensor, fault, more_j):
    made = sensor("source", fault)
    assert measure_event(made.dut, "packet", 2, made.link).energy_j.value - PACKET_J == pytest.approx(
        more_j, rel=0.05
    )


def test_an_event_that_is_absent_or_cut_off_is_a_rack_error_and_the_board_is_woken(sensor):
    made = sensor("dmm", "long-packet=200000")
    with pytest.raises(RackError, match="had not ended when the capture did"):
        measure_event(made.dut, "report", 2, made.link)
    made.board.commands["report"] = lambda argument: None
    with pytest.raises(RackError, match="report was not found"):
        measure_event(made.dut, "report", 2, made.link)
    assert (made.board.board.state, made.recoveries) == ("idle", [])


def test_an_event_whose_capture_lost_samples_is_taken_again(sensor):
    made = sensor()
    start = made.dut.boards["tx"].rails[0].supply.start_capture

    def start_and_lose_once(*times_s):
        made.meter.loses_in = made.meter.loses_in or {made.meter.streams + 1}
        start(*times_s)

    made.dut.boards["tx"].rails[0].supply.start_capture = start_and_lose_once
    assert measure_event(made.dut, "report", 2, made.link).energy_j.value == pytest.approx(REPORT_J, rel=0.02)
    assert made.recoveries == ["serial-garbage"]


def test_a_power_cycle_or_a_reset_that_ends_a_state_is_no_mishap(sensor):
    reset = {"wake": {"sleep": {"send": "reset", "reply": "^sensor booting"}}}
    made = sensor(console=reset, power={"state": {"sleep": {"leave_by": "reset"}}})
    for state, true_a in (("shelf", 0.7e-6), ("sleep", 2.5e-6)):
        boots = made.board.board.boots
        assert holds(measure_draw(made.dut, state, 4)[0].current_a, true_a)
        assert made.board.board.boots == boots + 1
    assert (made.link.count_errors(10).errors, made.recoveries) == (0, [])


def test_a_reboot_that_the_profile_does_not_expect_spoils_the_reading(sensor):
    made = sensor()
    wake = made.board.commands["wake"]

    def reboot_once(argument):
        made.board.commands["wake"] = wake
        made.board.board.reboot()

    made.board.commands["wake"] = reboot_once
    measure_draw(made.dut, "sleep", 4)
    assert made.recoveries == ["dut-reboot"]


@pytest.mark.parametrize(
    ("wiring", "keys", "floor"),
    [("supply", {}, "81"), ("dmm", {"power": {"state": {"sleep": {"peak_current": "40 mA"}}}}, r"5\.1")],
)
def test_microamperes_under_the_meters_resolution_are_refused(sensor, wiring, keys, floor):
    with pytest.raises(Unavailable, match=rf"under the {floor} µA.*finer `meter`"):
        measure_draw(sensor(wiring, **keys).dut, "sleep", 4)


def test_a_rail_with_no_meter_is_a_skip_unless_a_partial_total_is_asked_for(sensor):
    made = sensor(spare_rail=True, power={"events": {"report": {"rails": ["cell"]}}})
    with pytest.raises(Unavailable, match="no meter can capture packet on led"):
        measure_event(made.dut, "packet", 2, made.link)
    assert "Partial: it leaves out led." in measure_event(made.dut, "report", 2, made.link).note
    with pytest.raises(Unavailable, match="energy of report is partial"):
        measure_battery_life(made.dut, "every-minute", 4, 2, made.link)
    with pytest.raises(Unavailable, match="led: only a `meter` in the rail can average over a period"):
        measure_draw(made.dut, "sniff", 4)


def test_nothing_transmits_without_a_route_or_its_link_and_sleep_needs_neither(sensor):
    routed, unrouted = sensor(), sensor(route=None)
    with pytest.raises(InputError, match="pass its link"):
        measure_event(routed.dut, "packet", 2)
    with pytest.raises(Unavailable, match="has no route"):
        measure_event(unrouted.dut, "report", 2)
    assert holds(measure_draw(unrouted.dut, "sleep", 4)[0].current_a, 2.5e-6)
    assert [made.board._radio.leg.path.packets for made in (routed, unrouted)] == [0, 0]


def test_a_board_that_draws_over_its_limit_on_a_ppk2_is_cut_off(sensor):
    made = sensor(tx={"rails": {"cell": {"current_limit": "5 mA"}}})
    with pytest.raises(DutError, match=r"asks for over 0\.005 A"):
        measure_draw(made.dut, "tx", 4)
    assert not made.board.board.powered


@pytest.mark.parametrize("wiring", ["source", "ammeter"])
def test_a_process_that_has_not_seen_the_kit_cuts_what_it_was_left_feeding(sensor, wiring):
    made = sensor(wiring)
    made.dut.bench.close()
    for mode in ("5 V on its output", "a stream"):
        made.meter.leave(mode)
    guards = Bench(read_plan(made.path))
    try:
        assert guards.make_safe(blind=True) == []
    finally:
        guards.close()
    assert (made.board.board.rails["cell"].on, made.meter.is_streaming) == (False, False)
