"""Divides a route into stretches that a power sensor can measure. The whole loss is beyond a sensor's range."""

import math
from dataclasses import dataclass

from harness.config.overdrive import Interference, overdriven_parts
from harness.config.route import Part, Route

ABOVE_FLOOR_DB = 5.0  # nearer to its floor, a sensor reads mostly its own zero error


@dataclass(frozen=True)
class Stretch:
    start: int
    stop: int
    measured: bool  # or else no hookup can measure it, and its stated loss stands


@dataclass(frozen=True)
class MeterSetup:
    frequency_hz: float
    source_dbm: float
    floor_dbm: float
    depth_db: float  # of the attenuator
    per_stretch_db: float  # the standard uncertainty that each further stretch adds


def zero_error_db(level_dbm: float, floor_dbm: float) -> float:
    """The standard uncertainty from a sensor's zero, which is assumed to be within half of its lowest power."""
    return 10 * math.log10(1 + 0.5 * 10 ** ((floor_dbm - level_dbm) / 10)) / math.sqrt(3)


def plan_stretches(route: Route, *setups: MeterSetup) -> list[Stretch]:
    """Chooses the stretches that give the least uncertainty, and overdrive no part.

    There is one setup for each frequency. The same stretches are used at all of them.
    """
    if not route.parts or (route.attenuator and route.attenuator_index() is None):
        return [Stretch(0, len(route.parts), True)]
    cuts = [0, *(at for at in range(1, len(route.parts)) if _can_cut(*route.parts[at - 1 : at + 1]))]
    best: dict[int, tuple[float, list[Stretch]]] = {0: (0.0, [])}
    for stop in [*cuts[1:], len(route.parts)]:
        options = []
        for start, (variance, before) in best.items():
            u_db = max(_uncertainty_db(route, start, stop, setup) for setup in setups)
            stretch = Stretch(start, stop, math.isfinite(u_db))
            # Whatever can be measured is, since a stated loss says nothing of today's cable.
            cost = u_db**2 if stretch.measured else 100 * (stop - start)
            options.append((variance + cost, [*before, stretch]))
        best[stop] = min(options, key=lambda option: option[0])
    return best[len(route.parts)][1]


def _can_cut(before: Part, after: Part) -> bool:
    """True if a sensor can be connected between these parts. It cannot between an antenna and the air."""

    def is_air_and_antenna(air: Part, other: Part) -> bool:
        return bool(air.distance_m) and ("antenna" in other.name.lower() or (other.loss_db or 0) < 0)

    return not (is_air_and_antenna(before, after) or is_air_and_antenna(after, before))


def _overdrives(route: Route, start: int, stop: int, frequency_hz: float) -> bool:
    """True if the transmitter, connected directly to this stretch, would overdrive a part or a branch of it."""
    analyser = route.analyser if start <= route.analyser_index <= stop else None
    interferer = route.interferer if start <= route.interferer_index <= stop else None
    if analyser and route.analyser_index == start:
        analyser = analyser.model_copy(update={"after": None})
    if interferer and route.interferer_index == stop:
        interferer = interferer.model_copy(update={"before": None})
    branches = {"analyser": analyser, "interferer": interferer}
    stretch = route.model_copy(
        update={"parts": route.parts[start:stop], "rx_max_input_dbm": math.inf} | branches
    )
    return any(overdriven_parts(stretch, frequency_hz, Interference(frequency_hz, -math.inf)))


def _uncertainty_db(route: Route, start: int, stop: int, setup: MeterSetup) -> float:
    """The standard uncertainty of the stretch's measured loss. Infinite if it cannot be measured."""
    parts, least_dbm = route.parts[start:stop], setup.floor_dbm + ABOVE_FLOOR_DB
    level_dbm = setup.source_dbm - sum(part.loss_at(setup.frequency_hz) for part in parts)
    if level_dbm < least_dbm or _overdrives(route, start, stop, setup.frequency_hz):
        return math.inf
    lost_steps_db = 0.0
    if route.attenuator_index() in range(start, stop):
        lost_steps_db = max(0.0, least_dbm - (level_dbm - setup.depth_db))
        level_dbm += lost_steps_db - setup.depth_db
    return math.hypot(setup.per_stretch_db, zero_error_db(level_dbm, setup.floor_dbm), 0.1 * lost_steps_db)
