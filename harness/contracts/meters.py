"""The contracts of ammeters and RF power meters."""

import math

from harness.capabilities.energy import CapturesEvents
from harness.capabilities.instruments import Ammeter, PowerMeter
from harness.contracts.contract import Contract, Watch, expect, rack_error
from harness.contracts.revisions import added_in

PEAK_A = 0.01
FREQUENCY_HZ = 1e9

AMMETER = Contract(Ammeter, "Let no current flow through it. If it measures across a shunt, leave that on.")
POWER_METER = Contract(PowerMeter, "Disconnect its input. It will be zeroed.")


def _expect_no_current(meter: Ammeter) -> None:
    read_a = meter.measure_current()
    expect(abs(read_a) <= 2 * meter.accuracy(PEAK_A).bound(read_a), f"it reads {read_a:g} A.")


@AMMETER.check
def its_range_holds_the_peak_and_is_known_without_asking(meter: Ammeter, watch: Watch) -> None:
    with watch.silence("asking for a range"):
        expect(meter.range_for(PEAK_A) >= PEAK_A, "its range is below the peak.")
        expect(
            meter.burden_ohm(PEAK_A) >= 0 and meter.accuracy(PEAK_A).bound(PEAK_A) > 0, "it claims too much."
        )
    for peak_a in (1e9, math.nan):
        with watch.refusal(f"a peak of {peak_a:g} A"):
            meter.fix_range(peak_a)


@AMMETER.check
def no_current_reads_as_none_before_and_after_a_capture(meter: Ammeter, watch: Watch) -> None:
    meter.fix_range(PEAK_A)
    _expect_no_current(meter)
    trace = meter.capture_current(0.1, 1e-3)
    _expect_no_current(meter)
    expect(trace.interval_s <= 1e-3, f"its capture has a sample every {trace.interval_s:g} s.")
    expect(len(trace.values) * trace.interval_s >= 0.1 - 1e-9, "its capture is too short.")
    expect(float(abs(trace.values).max()) <= 0.01 * meter.range_for(PEAK_A), "its capture shows a current.")


@AMMETER.check
@added_in(2)
def a_capture_for_an_event_covers_its_time_and_is_fetched_once(meter: Ammeter, watch: Watch) -> None:
    if isinstance(meter, CapturesEvents):
        meter.fix_range(PEAK_A)
        meter.start_capture(0.02, 0.03, 1e-3)
        trace = meter.fetch_capture()
        expect(len(trace.values) * trace.interval_s >= 0.05 - 1e-9, "its capture is too short.")
        expect(float(abs(trace.values).max()) <= 0.01 * meter.range_for(PEAK_A), "it shows a current.")
        with rack_error("a second fetch"):
            meter.fetch_capture()
        _expect_no_current(meter)


@POWER_METER.check
def a_frequency_outside_its_band_is_refused(meter: PowerMeter, watch: Watch) -> None:
    for frequency_hz in (-1.0, 1e15, math.nan):
        with watch.refusal(f"{frequency_hz:g} Hz"):
            meter.measure_power(frequency_hz)


@POWER_METER.check
def once_zeroed_an_open_input_gives_no_number(meter: PowerMeter, watch: Watch) -> None:
    expect(meter.range_dbm[0] < meter.range_dbm[1] and meter.accuracy_db.bound(0) > 0, "it claims too much.")
    meter.zero()
    with rack_error("an open input"):
        meter.measure_power(FREQUENCY_HZ)
