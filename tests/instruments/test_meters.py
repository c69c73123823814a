import math

import numpy as np
import pytest

from harness.errors import InputError, RackError
from harness.virtual.rails import VirtualRail


def load(amperes, **more):
    return VirtualRail(lambda: amperes, set_v=3.3, limit_a=20, on=True, **more)


def pulses(times_s):
    return 0.5 + 5 * (times_s % 1e-3 < 1e-4)


@pytest.mark.parametrize(
    ("amperes", "range_a", "jack"),
    [(7e-7, 1e-6, 3), (1e-3, 1e-3, 3), (0.132, 1, 3), (2.5, 3, 3), (6, 10, 10)],
)
def test_a_current_is_read_within_its_accuracy_and_its_burden_bounded(rig, amperes, range_a, jack):
    meter = rig("keysight-34465a", rail := load(amperes), jack=jack).driver
    meter.fix_range(amperes)
    assert meter.range_for(amperes) == range_a
    assert meter.measure_current() == pytest.approx(amperes, abs=meter.accuracy(amperes).bound(amperes))
    assert 0.5 < rail.burden_ohm / meter.burden_ohm(amperes) <= 1


def test_a_microamp_range_starves_a_board_and_an_overload_gives_no_number(rig):
    meter = rig("keysight-34465a", rail := load(0.01)).driver
    meter.fix_range(1e-5)
    assert rail.load_v == 0
    with pytest.raises(RackError, match="overloaded on its 1e-05 A range"):
        meter.measure_current()


def test_one_overloaded_sample_spoils_a_capture(rig):
    meter = rig("keysight-34465a", load(0.03, shape=pulses)).driver
    meter.fix_range(0.1)
    with pytest.raises(RackError, match="overloaded"):
        meter.capture_current(0.01, 2e-5)


@pytest.mark.parametrize("interval_s", [20e-6, 21.7e-6, 22e-6, 37e-6])
def test_a_capture_shows_the_peak_and_the_mean(rig, interval_s):
    meter = rig("keysight-34465a", load(0.01, shape=pulses)).driver
    meter.fix_range(0.1)
    trace = meter.capture_current(0.05, interval_s)
    assert interval_s - 1e-6 < trace.interval_s <= interval_s
    assert len(trace.values) * trace.interval_s == pytest.approx(0.05, abs=interval_s)
    assert (trace.values.max(), trace.values.mean()) == pytest.approx((0.055, 0.01), rel=0.01)
    assert meter.measure_current() == pytest.approx(0.01, rel=1e-3)


def test_a_pulse_shorter_than_the_interval_still_counts_in_the_mean(rig):
    meter = rig("keysight-34465a", load(0.01, shape=pulses)).driver
    meter.fix_range(0.1)
    assert meter.capture_current(0.02, 1e-3).values.mean() == pytest.approx(0.01, rel=0.02)


def test_a_shunt_scales_the_reading_and_adds_its_tolerance(rig):
    made = rig("keysight-34465a", rail := load(0.25), shunt="100 mohm", shunt_percent=0.5)
    made.emulator.shunt_ohm = 0.1
    meter = made.driver
    meter.fix_range(0.5)
    assert meter.measure_current() == pytest.approx(0.25, rel=1e-4)
    assert (meter.range_for(0.5), meter.burden_ohm(0.5), rail.burden_ohm) == (1, 0.1, 0)
    assert meter.accuracy(0.5).relative == pytest.approx(0.00505)


def test_volts_never_pass_for_amperes_after_the_meter_restarts(rig):
    made = rig("keysight-34465a", load(0.05))
    made.driver.fix_range(0.1)
    made.emulator.restart()
    assert made.driver.measure_current() == pytest.approx(0.05, rel=1e-3)


def test_what_the_meter_cannot_do_is_refused(rig):
    meter = rig("keysight-34465a", VirtualRail()).driver
    with pytest.raises(InputError, match="up to 3 A"):
        meter.fix_range(3.1)
    for duration_s, interval_s in ((1, 1e-5), (1.1, 2e-5), (0, 1e-3), (1, math.nan)):
        with pytest.raises(InputError):
            meter.capture_current(duration_s, interval_s)


@pytest.mark.parametrize("level_dbm", [-50, -20, 19.5])
def test_the_power_sensor_reads_dbm_whatever_was_left_set(rig, level_dbm):
    made = rig("keysight-u2000", lambda: level_dbm)
    made.by_hand("UNIT:POW W;:CORR:GAIN2 10;:TRIG:SOUR EXT")
    made.driver.zero()
    readings = [made.driver.measure_power(5.5e9) for _ in range(5)]
    assert np.ptp(readings) > 0
    assert readings == pytest.approx([level_dbm] * 5, abs=made.driver.accuracy_db.bound(level_dbm))
    assert made.sent()[-3].endswith(";:SENS:FREQ 5500000000") and made.sent()[-2:] == ["SYST:ERR?", "READ?"]


@pytest.mark.parametrize(("level_dbm", "advice"), [(-65, "signal reaches"), (21, "pad")])
def test_a_level_outside_the_sensors_range_gives_no_number(rig, level_dbm, advice):
    with pytest.raises(RackError, match=advice):
        rig("keysight-u2000", lambda: level_dbm).driver.measure_power(1e9)


def test_an_external_zero_with_the_signal_on_is_an_error(rig):
    with pytest.raises(RackError, match="zeroing failed"):
        rig("keysight-u2000", lambda: 0, zeroing="external").driver.zero()


def test_the_sensors_model_decides_its_limits_and_is_checked(rig):
    sensor = rig("keysight-u2000", lambda: 0, model="U2001H", opened=False).driver
    assert sensor.range_dbm == (-50, 30)
    with pytest.raises(InputError, match="frequency"):
        sensor.measure_power(6.1e9)
    with pytest.raises(RackError, match="expected the model U2001H"):
        sensor.open()
