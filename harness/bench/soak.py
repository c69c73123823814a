"""Decides from the readings of the air and the boards whether a soak has ended. It touches no device."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from statistics import fmean, linear_regression

from harness.config.climate_spec import ClimateSpec

STUCK_AFTER_C = 3.0  # the air must move this far to show that a sensor does not follow it
FOLLOWS = 1 / 3  # the share of the air's move that a sensor inside the chamber makes, at the least
COARSE_HOLDS = 2  # a sensor that shows no small change must be steady for so many holds
LAST_READINGS = 3  # whose mean is reported, since a die's sensor is noisy


@dataclass(frozen=True)
class SoakReading:
    at_s: float
    air_c: float | None
    board_c: Mapping[str, float]


class Soak:
    def __init__(self, spec: ClimateSpec, target_c: float) -> None:
        self._spec, self._target_c = spec, target_c
        self._held: list[SoakReading] = []  # since the air last came into its window
        self._air_seen: list[float] = []
        self._board_seen: dict[str, set[float]] = {}

    def add(self, at_s: float, air_c: float | None, board_c: Mapping[str, float]) -> None:
        board_c = {sensor: celsius for sensor, celsius in board_c.items() if math.isfinite(celsius)}
        for sensor, celsius in board_c.items():
            self._board_seen.setdefault(sensor, set()).add(float(celsius))
        if air_c is not None:
            self._air_seen.append(air_c)
        if air_c is None or abs(air_c - self._target_c) <= self._spec.window_c:
            self._held.append(SoakReading(at_s, air_c, board_c))
        else:
            self.restart_hold()

    def restart_hold(self) -> None:
        self._held.clear()

    def air_is_coming(self, readings: int) -> bool:
        """True if the air is in its window, or has come one window's width nearer in the last `readings`."""
        gaps_c = [abs(air_c - self._target_c) for air_c in self._air_seen[-readings:]]
        return bool(self._held) or gaps_c[0] - gaps_c[-1] >= self._spec.window_c

    @property
    def stuck(self) -> list[str]:
        """The sensors that did not follow the air: broken ones, or those of a board outside the chamber."""
        moved_c = _spread(self._air_seen)
        if moved_c < STUCK_AFTER_C:
            return []
        return [name for name, seen in self._board_seen.items() if _spread(seen) < FOLLOWS * moved_c]

    @property
    def board_c(self) -> dict[str, float]:
        """What each sensor reads now, except one that is frozen at a single value."""
        last = self._held[-LAST_READINGS:]
        frozen = [name for name in self.stuck if len(self._board_seen[name]) == 1]
        sensors = [name for name in last[-1].board_c if name not in frozen] if last else []
        return {name: fmean(r.board_c[name] for r in last if name in r.board_c) for name in sensors}

    def waiting_for(self) -> str | None:
        """What keeps the soak from ending, or None if it has ended."""
        spec = self._spec
        if not self._held:
            return f"the air is not within {spec.window_c:g} °C of the set point"
        if not self._span(1):
            return "the hold is not over"
        for sensor, seen in self._board_seen.items():
            holds = COARSE_HOLDS if len(seen) == 1 or all(value.is_integer() for value in seen) else 1
            if not (span := self._span(holds)):
                return f"the hold is longer, since the sensor {sensor} shows no small change"
            values = [reading.board_c[sensor] for reading in span if sensor in reading.board_c]
            if len(values) >= LAST_READINGS and abs(moved_c := _trend(values)) > spec.drift_c * holds:
                return f"the sensor {sensor} moved by {moved_c:+.1f} °C over the hold"
        return None

    def _span(self, holds: int) -> list[SoakReading]:
        """The latest readings that span `holds` hold times. Empty if the air has not been in its window so long."""
        held, spec = self._held, self._spec
        for first in range(len(held) - holds * spec.min_readings, -1, -1):
            if held[-1].at_s - held[first].at_s >= holds * spec.hold_s:
                return held[first:]
        return []


def _trend(values: list[float]) -> float:
    """How far a straight line through evenly spaced readings moves from the first to the last."""
    return linear_regression(range(len(values)), values).slope * (len(values) - 1)


def _spread(values: Collection[float]) -> float:
    return max(values, default=0) - min(values, default=0)
