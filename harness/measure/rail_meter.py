"""The meter that reads a rail: its range, its accuracy, and the voltage that it drops."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace

from harness.bench.rails import Rail
from harness.capabilities.accuracy import Accuracy
from harness.capabilities.energy import RangesItself
from harness.capabilities.instruments import Ammeter
from harness.errors import RackError
from harness.stats.uncertainty import Reading

VOLTAGE_READINGS = 3


def as_metered(rails: Sequence[Rail], peak_a: float | None = None) -> list[Rail]:
    """The rails, each with the meter and range that will read it. Does no I/O.

    A supply that ranges itself, such as a PPK2, becomes its rail's meter. `peak_a` lowers a fixed range.
    """
    found = []
    for rail in rails:
        if rail.meter is None and isinstance(rail.supply, RangesItself) and isinstance(rail.supply, Ammeter):
            rail = replace(rail, meter=rail.supply)
        if isinstance(rail.meter, RangesItself):
            rail.meter.assume_voltage(rail.spec.voltage_v)
        elif rail.meter and peak_a and peak_a < rail.peak_a:
            rail = replace(rail, spec=rail.spec.model_copy(update={"peak_current_a": peak_a}))
        found.append(rail)
    return found


@contextmanager
def on_range(rails: Sequence[Rail], peak_a: float | None) -> Iterator[list[Rail]]:
    """Lowers the meters' ranges during the block. The board must sleep throughout, or the shunt would starve it."""
    metered = as_metered(rails, peak_a)
    moved = [(low.meter, low, usual) for low, usual in zip(metered, rails, strict=True) if low.meter]
    moved = [(meter, low, usual) for meter, low, usual in moved if low.peak_a != usual.peak_a]
    try:
        for meter, low, _ in moved:
            meter.fix_range(low.peak_a)
        yield metered
    except BaseException:
        for meter, _, usual in moved:
            with suppress(RackError):  # the first error is the one to report
                meter.fix_range(usual.peak_a)
        raise
    for meter, _, usual in moved:
        meter.fix_range(usual.peak_a)


def current_accuracy(rail: Rail, current_a: float, peak_a: float | None = None) -> Accuracy:
    """The accuracy of a mean of `current_a`. If it has peaks of `peak_a`, their coarser range counts too."""
    if rail.meter is None:
        return rail.supply.current_accuracy(rail.spec.channel, current_a)
    found = rail.meter.accuracy(_range_a(rail, current_a))
    if peak_a is None:
        return found
    return replace(found, relative=max(found.relative, rail.meter.accuracy(_range_a(rail, peak_a)).relative))


def series_ohm(rail: Rail, current_a: float) -> Reading:
    """The resistance between the board and the point where the supply measures."""
    spec, meter = rail.spec, rail.meter
    if spec.remote_sense or (meter is None and spec.series_resistance_ohm is None):
        return Reading(0.0)
    if meter is None or spec.series_resistance_ohm is not None:
        return Reading(spec.series_resistance_ohm or 0.0)
    most_ohm = meter.burden_ohm(_range_a(rail, current_a))  # a data sheet gives only this bound
    return Reading(most_ohm / 2, u_systematic=most_ohm / math.sqrt(12))


def read_voltage(rail: Rail) -> Reading:
    volts = [rail.measure_voltage() for _ in range(VOLTAGE_READINGS)]
    return mean_of(volts, rail.supply.voltage_accuracy(rail.spec.channel))


def voltage_note(rail: Rail) -> str | None:
    if getattr(rail.supply, "measures_voltage", True):
        return None
    return f"The voltage of {rail.name} is the supply's setting, since it has no voltmeter."


def mean_of(samples: Sequence[float], accuracy: Accuracy) -> Reading:
    bound = accuracy.bound(math.fsum(samples) / len(samples))
    return Reading.from_samples(samples, accuracy=bound, resolution=accuracy.resolution)


def _range_a(rail: Rail, current_a: float) -> float:
    return abs(current_a) if isinstance(rail.meter, RangesItself) else rail.peak_a
