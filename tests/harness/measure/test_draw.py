import itertools

import numpy as np
import pytest

from harness.capabilities.accuracy import Accuracy
from harness.capabilities.waveforms import Trace
from harness.errors import DutError, InputError, RackError, Unavailable
from harness.measure.current_trace import current_figures, thinned_curve
from harness.measure.meter_resolution import too_coarse_for_limits
from harness.measure.power_draw import measure_draw, measured_states, scope_note, total_power


def lola(rack):
    return rack.bench["duts"]["lola"]


def holds(reading, truth):
    low, high = reading.interval(0.99)
    return low <= truth <= high


def test_lolas_receiver_draws_its_published_currents(powered_lola):
    dut, _ = powered_lola()
    draws = measure_draw(dut, "rx", 8)
    assert [draw.current_a.value for draw in draws] == pytest.approx([0.023, 0.035, 0.165], abs=2e-4)
    total = total_power(draws)
    assert total.value == pytest.approx(0.4359, abs=1e-3)
    # 3 mA of offset on each of three channels, taken as rectangular
    assert total.u_systematic == pytest.approx(0.003 * np.linalg.norm([3.3, 1.8, 1.8]) / 3**0.5, rel=0.03)
    assert not list(too_coarse_for_limits(dut.plan, "rx", dut.boards["rx"].rails))


@pytest.mark.parametrize(
    ("wiring", "load_v", "within_w"),
    [
        ({"remote_sense": True}, 1.8, 0.001),
        ({"remote_sense": False, "series_resistance": 0.55}, 1.8 - 0.24 * 0.55, 0.001),
        ({"remote_sense": False}, 1.8 - 0.24 * 0.55, 0.015),
    ],
)
def test_what_a_meter_burns_is_not_charged_to_the_board(wiring, load_v, within_w, powered_lola):
    dut, rack = powered_lola(edit=lambda rack: lola(rack)["tx"]["rails"]["rf"].update(wiring))
    draw = measure_draw(dut, "tx", 8)[2]
    assert draw.power_w.value == pytest.approx(0.24 * load_v, abs=within_w)
    assert holds(draw.power_w, 0.24 * load_v)
    assert ("remote_sense" in (draw.note or "")) == (load_v < 1.8)
    assert rack.rails["tx-supply:3"].sensed == wiring["remote_sense"]
    figures = current_figures(draw.trace, Accuracy())
    assert figures.peak_a.value == pytest.approx(0.24 * 1.15, rel=0.02)
    assert figures.charge_c.value == pytest.approx(0.24 * 0.05, rel=0.002)


def test_readings_wait_for_a_current_to_settle_and_not_for_ever(powered_lola):
    dut, rack = powered_lola(edit=lambda rack: lola(rack)["power"].update(settle_timeout=1e-9))
    rail, fpga = dut.boards["rx"].rails[0], rack.rails["supply:1"]
    measure = rail.supply.measure_currents

    def follow(currents_a):
        def measure_next(channels):
            fpga.demand_a = lambda now_a=next(currents_a): now_a  # noqa: B008
            return measure(channels)

        rail.supply.measure_currents = measure_next

    follow(0.023 + 0.001 * n for n in itertools.count())
    with pytest.raises(DutError, match="fpga: its current was still moving"):
        measure_draw(dut, "rx", 8)
    dut.spec = dut.spec.model_copy(
        update={"power": dut.spec.power.model_copy(update={"settle_timeout_s": 300})}
    )
    follow(0.023 + 0.05 * 0.85**n for n in itertools.count())
    assert measure_draw(dut, "rx", 8)[0].current_a.value == pytest.approx(0.023, abs=3e-4)


def test_a_console_with_no_states_is_measured_as_it_rests(powered_lola):
    dut, _ = powered_lola(edit=lambda rack: lola(rack)["power"].update(resting_state="rx"))
    dut.plan.settings.states.clear()
    assert total_power(measure_draw(dut, "rx", 4)).value == pytest.approx(0.4359, abs=1e-3)
    with pytest.raises(Unavailable, match="has no state idle"):
        measure_draw(dut, "idle", 4)


def test_a_rail_that_goes_into_current_limit_in_one_state_is_reported_as_such(powered_lola):
    dut, _ = powered_lola(edit=lambda rack: lola(rack)["rx"]["rails"]["rf"].update(current_limit="160 mA"))
    assert total_power(measure_draw(dut, "idle", 4)).value == pytest.approx(0.1008, abs=1e-3)
    with pytest.raises(DutError, match=r"rails\.rf: the rail is in current limit"):
        measure_draw(dut, "rx", 4)


def test_an_overloaded_meter_gives_a_rack_error_and_no_number(powered_lola):
    dut, rack = powered_lola()
    rack.rails["tx-supply:3"].shape = lambda times_s: np.full_like(times_s, 6)
    with pytest.raises(RackError, match="overloaded"):
        measure_draw(dut, "tx", 4)


def test_a_board_that_answers_with_its_rails_off_is_a_rack_error(powered_lola):
    dut, _ = powered_lola("usb-feed")
    with pytest.raises(RackError, match="fed through USB"):
        measure_draw(dut, "rx", 4)


def test_a_limit_finer_than_the_meter_and_a_rail_left_out_are_both_said(powered_lola):
    def edit(rack):
        lola(rack)["limits"] = {
            "current": {"when": {"rail": "fpga"}, "expected": "23 mA", "tolerance": "10 %"}
        }

    dut, _ = powered_lola(edit=edit)
    (warning,) = too_coarse_for_limits(dut.plan, "rx", dut.boards["rx"].rails)
    assert "fpga: its current in rx can be read only to ±3.4" in warning and "leaves 2.3 mA" in warning
    assert (measured_states(dut.plan), scope_note(dut, "rx")) == (["idle", "rx", "tx"], None)
    rails = dut.boards["rx"].spec.rails
    rails["mcu"] = rails["mcu"].model_copy(update={"supply": None})
    assert "leaves out mcu" in scope_note(dut, "rx")


def test_a_meter_that_cannot_hold_the_rails_peak_is_refused_before_power_comes_on(powered_lola):
    with pytest.raises(InputError, match="measures up to 3 A, not 4 A"):
        powered_lola(edit=lambda rack: lola(rack)["tx"]["rails"]["rf"].update(peak_current="4 A"))


def test_a_thinned_curve_keeps_a_spike_of_one_sample():
    values = np.zeros(50_000)
    values[31_337] = 0.7
    thinned = thinned_curve("rf", Trace(values, 20e-6))
    assert len(thinned.y) <= 400
    assert (thinned.x[np.argmax(thinned.y)], max(thinned.y)) == pytest.approx((626.74, 0.7))
