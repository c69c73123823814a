"""What is measured of a route at one frequency, and what follows for a frequency between two such points."""

import math
from bisect import bisect
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from pydantic import Field, model_validator

from harness.config.route import Route
from harness.formats.quantities import Dbm, Decibels, Hertz
from harness.formats.toml import Table

SAME_FREQUENCY = 1e-4
# Standard uncertainties midway between two points, for ripple that neither of them shows.
ROUTE_RIPPLE_DB = 0.2  # what two ends with 15 dB of return loss give
SOURCE_RIPPLE_DB = 0.1
RIPPLE_GAP_HZ = 50e6  # half the ripple's period in 1 m of cable. Points that are closer follow it


class MeasuredSteps(Table):
    """What the attenuator's levels really are, at one frequency, as far as they could be measured."""

    nominal_db: list[float] = Field(min_length=2)
    actual_db: list[float]
    uncertainty_db: Decibels = Field(ge=0)

    @model_validator(mode="after")
    def _are_pairs(self) -> Self:
        if len(self.nominal_db) != len(self.actual_db) or self.nominal_db != sorted(set(self.nominal_db)):
            raise ValueError("the nominal levels must rise, and each needs an actual one")
        return self


class RoutePoint(Table):
    loss_db: Decibels
    """From the transmitter's connector to the receiver's, in line of sight and at least attenuation."""
    uncertainty_db: Decibels = Field(ge=0)
    """Of the level at the receiver, as tx_power less this loss. All here are standard uncertainties."""
    frequency_hz: Hertz | None = Field(None, gt=0)
    nominal_loss_db: Decibels | None = None
    """What the route's parts added up to, so that a changed route is noticed."""
    tx_power_dbm: Dbm | None = None
    tx_power_uncertainty_db: Decibels = Field(0, ge=0)
    nominal_tx_power_dbm: Dbm | None = None
    """What the profile stated for the Tx setting at which tx_power was measured."""
    coupling_db: Decibels | None = None
    """The transmitter's power, less the monitor's reading."""
    steps: MeasuredSteps | None = None


def is_same_frequency(first_hz: float, second_hz: float) -> bool:
    return math.isclose(first_hz, second_hz, rel_tol=SAME_FREQUENCY)


@dataclass(frozen=True)
class _Gap:
    """A frequency between two measured ones. Its methods take one value for each measured frequency."""

    known_hz: Sequence[float]
    frequency_hz: float

    @property
    def above(self) -> int:
        return bisect(self.known_hz, self.frequency_hz)

    def between(self, low: float, high: float) -> float:
        return _on_line(
            self.frequency_hz, self.known_hz[self.above - 1], self.known_hz[self.above], low, high
        )

    def value(self, values: Sequence[float | None]) -> float | None:
        low, high = values[self.above - 1 : self.above + 1]
        return None if low is None or high is None else self.between(low, high)

    def scaled(self, midway_db: float) -> float:
        """An uncertainty that is this midway, and zero at both points."""
        share = self.between(0.0, 1.0)
        return 2 * math.sqrt(share * (1 - share)) * midway_db

    def uncertainty_db(self, values: Sequence[float | None], ripple_db: float) -> float:
        """The truth may lie anywhere between the two values, and ripples by at least what the list shows."""
        low, high = values[self.above - 1 : self.above + 1]
        if low is None or high is None:
            return 0.0
        gap_hz = self.known_hz[self.above] - self.known_hz[self.above - 1]
        bends_db = [self._bend_db(values, at) for at in (self.above - 1, self.above)]
        ripple_db = max(ripple_db * min(1.0, gap_hz / RIPPLE_GAP_HZ), *bends_db)
        return self.scaled(math.hypot((high - low) / math.sqrt(12), ripple_db))

    def _bend_db(self, values: Sequence[float | None], at: int) -> float:
        """By how much its two neighbours would have missed this point."""
        if not 0 < at < len(values) - 1:
            return 0.0
        low, own, high = values[at - 1 : at + 2]
        if low is None or own is None or high is None:
            return 0.0
        low_hz, own_hz, high_hz = self.known_hz[at - 1 : at + 2]
        return abs(own - _on_line(own_hz, low_hz, high_hz, low, high))


def _on_line(frequency_hz: float, low_hz: float, high_hz: float, low: float, high: float) -> float:
    """Against the logarithm of the frequency, in which the loss of free space is a straight line."""
    return low + (high - low) * math.log(frequency_hz / low_hz) / math.log(high_hz / low_hz)


def point_at(points: Sequence[RoutePoint], frequency_hz: float, route: Route | None) -> RoutePoint:
    """`points` rise in frequency, and cover this one."""
    known_hz = [point.frequency_hz or 0.0 for point in points]
    nearest = min(range(len(points)), key=lambda at: abs(known_hz[at] - frequency_hz))
    if is_same_frequency(known_hz[nearest], frequency_hz):
        return points[nearest]
    gap = _Gap(known_hz, frequency_hz)
    low, high = points[gap.above - 1 : gap.above + 1]

    stated_db = [route.loss_at(hz) if route else 0.0 for hz in known_hz]
    departures_db = [point.loss_db - stated for point, stated in zip(points, stated_db, strict=True)]
    nominal_db = route.loss_at(frequency_hz) if route else None
    powers_dbm, couplings_db = [p.tx_power_dbm for p in points], [p.coupling_db for p in points]
    is_monitored = gap.value(couplings_db) is not None and (route is None or route.monitor is not None)
    source_u_db = gap.uncertainty_db(couplings_db if is_monitored else powers_dbm, SOURCE_RIPPLE_DB)
    # One sensor measured both points, so their errors do not average out.
    measured_u_db = gap.between(low.uncertainty_db, high.uncertainty_db)
    return RoutePoint.model_construct(
        loss_db=(nominal_db or 0.0) + (gap.value(departures_db) or 0.0),
        uncertainty_db=math.hypot(
            measured_u_db, source_u_db, gap.uncertainty_db(departures_db, ROUTE_RIPPLE_DB)
        ),
        frequency_hz=frequency_hz,
        nominal_loss_db=nominal_db,
        tx_power_dbm=gap.value(powers_dbm),
        tx_power_uncertainty_db=math.hypot(
            gap.between(low.tx_power_uncertainty_db, high.tx_power_uncertainty_db), source_u_db
        ),
        nominal_tx_power_dbm=gap.value([point.nominal_tx_power_dbm for point in points]),
        coupling_db=gap.value(couplings_db),
        steps=low.steps and high.steps and _steps_between(low.steps, high.steps, gap),
    )


def _steps_between(low: MeasuredSteps, high: MeasuredSteps, gap: _Gap) -> MeasuredSteps | None:
    """The levels that were measured at both frequencies."""
    lows, highs = (dict(zip(steps.nominal_db, steps.actual_db, strict=True)) for steps in (low, high))
    shared_db = [level_db for level_db in lows if level_db in highs]
    if len(shared_db) < 2:
        return None
    change_db = max(abs(highs[level_db] - lows[level_db]) for level_db in shared_db)
    return MeasuredSteps.model_construct(
        nominal_db=shared_db,
        actual_db=[round(gap.between(lows[level_db], highs[level_db]), 6) for level_db in shared_db],
        uncertainty_db=math.hypot(
            gap.between(low.uncertainty_db, high.uncertainty_db), gap.scaled(change_db / math.sqrt(12))
        ),
    )
