"""Collects what is known before a search: the likely crossing, the curve's shape, bursts and wander.

It comes from the recorded figures of this run and of earlier nights. Void figures are never used.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from harness.config.axis_names import CHANNEL, FREQUENCY, IMAGE, SCENARIO, SERIAL, SUPPLY, TEMPERATURE
from harness.results.measurement import Conditions, Measurement
from harness.stats.fades import learnt_least_s
from harness.stats.sensitivity import is_shape
from harness.stats.wander import wander_in_nights, wander_in_readings

if TYPE_CHECKING:
    from harness.measure.link import Link

# The axes that move a crossing little, each with a change that counts as one step away. 0: any change does.
NEAR_AXES = {FREQUENCY: 100e6, CHANNEL: 20, TEMPERATURE: 20, SUPPLY: 0.5, SERIAL: 0, IMAGE: 0}
AGREES_DB = 1.5  # a hint that is further than this from tonight's curve is out of date
RECENT = 5  # nights for which bursts and fades are remembered


@dataclass(frozen=True)
class Foreknowledge:
    """The hints for one search. All fields fit in JSON, because --resume must search with the same hints."""

    near: float | None = None
    near_from: str | None = None
    shape: Sequence[float] | None = None
    burst: float = 1.0
    min_seconds: float = 0.0
    wander_db: float = 0.0
    wander_from: str | None = None


def foreknowledge(
    link: "Link", metric: str, target: float, own: Conditions, *, by_model: float | None = None
) -> Foreknowledge:
    """The hints for a search for this metric, in the present corner. `own` are the figure's own conditions."""
    wanted = _Wanted(link, target, own)
    figures = link.memory.figures
    tonight = [m for m in figures.tonight(metric) if wanted.fits(m)] if figures else []
    tonight = sorted((m for m in tonight if wanted.steps_to(m.conditions) < math.inf), key=wanted.nearness)
    nights = figures.nights(metric, lambda conditions: not wanted.steps_to(conditions)) if figures else []
    nights = [m for m in nights if wanted.fits(m)]
    curve = [m for m in figures.tonight("per") if wanted.is_on_curve(m)] if figures else []
    by_curve = _crossing_of(curve, target) if metric == "sensitivity" and not link.route_name else None

    hints = [
        *((m.value, "this run") for m in tonight[:1]),
        *((m.value, "an earlier run") for m in nights[-1:]),
        (by_model, "the model"),
        (by_curve, "the curve"),
    ]
    usable = ((db, source) for db, source in hints if db is not None)
    near, near_from = next(
        (hint for hint in usable if by_curve is None or abs(hint[0] - by_curve) <= AGREES_DB), (None, None)
    )
    # New firmware may change the coding or the gain control, and with them the shape and the bursts.
    alike = [m for m in [*tonight, *nights[::-1][:RECENT]] if m.firmware == link.dut.firmware]
    shape = next((m.details["shape"] for m in alike if is_shape(m.details.get("shape"))), None)
    burst = link.burst if link.memory.has_bursts else max([link.burst, *_numbers(alike, "curve_burst")[:1]])
    fade = max(_numbers(alike, "fade_packets"), default=0.0)
    least_s = learnt_least_s(fade, target, link.spec.packet_rate_hz)
    return Foreknowledge(near, near_from, shape, burst, least_s, *_wander(link, nights))


@dataclass(frozen=True)
class _Wanted:
    link: "Link"
    target: float
    own: Conditions

    def fits(self, m: Measurement) -> bool:
        """True if the figure has a value for this scenario, target and route. A script's may say so only in details."""
        known = {SCENARIO: "los", "target_per": self.link.spec.target_per, **m.details, **m.conditions}
        is_same = (known[SCENARIO], known["target_per"]) == (self.link.scenario, self.target)
        return is_same and m.value is not None and known.get("over") == self.link.route_name

    def is_on_curve(self, m: Measurement) -> bool:
        conditions = {name: value for name, value in m.conditions.items() if name != "attenuation_db"}
        is_here = conditions.get(SCENARIO) == self.link.scenario and not self.steps_to(conditions)
        return is_here and _are_numbers([m.value, m.conditions.get("attenuation_db")])

    def steps_to(self, conditions: Conditions) -> float:
        """The distance to another corner: 0 for the same one, and infinite for one that gives no hint."""
        here, steps = {**self.link.dut.corner, **self.own}, 0.0
        for name in (here.keys() | conditions.keys()) - {SCENARIO, "target_per"}:
            if (ours := here.get(name)) == (theirs := conditions.get(name)):
                continue
            if name not in NEAR_AXES:
                return math.inf
            is_scaled = NEAR_AXES[name] and _are_numbers([ours, theirs])
            steps += abs(float(ours or 0) - float(theirs or 0)) / NEAR_AXES[name] if is_scaled else 1
        return steps

    def nearness(self, m: Measurement) -> float:
        return self.steps_to(m.conditions)


def _crossing_of(curve: Sequence[Measurement], target: float) -> float | None:
    """Interpolates where the curve passes the target. It extrapolates a little, and returns None beyond that."""
    points = sorted(
        (float(m.details.get("corrected_attenuation_db", m.conditions["attenuation_db"])), math.log(m.value))
        for m in curve
        if m.value
    )
    if len(points) < 2:
        return None
    above = next((at for at, (_, log) in enumerate(points) if log >= math.log(target)), len(points) - 1)
    (strong_db, low), (weak_db, high) = points[max(above, 1) - 1 :][:2]
    if high <= low or abs(math.log(target) - low) > 3 * (high - low):
        return None
    return strong_db + (weak_db - strong_db) * (math.log(target) - low) / (high - low)


def _wander(link: "Link", nights: Sequence[Measurement]) -> tuple[float, str | None]:
    """The largest of what is declared and what is learnt, and where it comes from."""
    series = defaultdict[object, list[Measurement]](list)
    for m in nights:
        if m.u_random:
            series[m.campaign, *sorted(m.conditions)].append(m)
    nights = max(series.values(), key=len, default=[])
    read = [m for m in nights if _are_numbers(pair := m.details.get("reference_db")) and len(pair or ()) == 2]
    # A plate stands a little differently each night. The model is moved for that, so it is not wander.
    if link.scenario != "los":
        nights = []
    readings = link.memory.reference_readings(2 * link.route.max_drift_db)
    sources = {
        "as declared": link.spec.wander_db,
        f"learnt from {len(readings)} readings of the reference point": wander_in_readings(
            [value for value, _ in readings], [u for _, u in readings]
        ),
        f"learnt from the reference point in {len(read)} earlier runs": _over_nights(
            read, [m.details["reference_db"] for m in read]
        ),
        f"learnt from this figure in {len(nights)} earlier runs": _over_nights(
            nights, [(m.value, _counted_u(m)) for m in nights]
        ),
    }
    source = max(sources, key=sources.__getitem__)
    return (round(sources[source], 3), source) if sources[source] else (0.0, None)


def _over_nights(nights: Sequence[Measurement], readings: Sequence[Sequence[Any]]) -> float:
    setups = [(m.firmware, m.calibration) for m in nights]
    return wander_in_nights([value for value, _ in readings], [u for _, u in readings], setups)


def _counted_u(m: Measurement) -> float:
    """The figure's uncertainty from its packet counts alone. The wander is taken out, so it can be learnt again."""
    return math.sqrt(max(0.0, (m.u_random or 0.0) ** 2 - sum(_numbers([m], "wander_db")) ** 2))


def _numbers(figures: Sequence[Measurement], key: str) -> list[float]:
    return [m.details[key] for m in figures if _are_numbers([m.details.get(key)]) and m.details[key] > 0]


def _are_numbers(values: object) -> bool:
    """True for a list of finite numbers. Details may be imported or a user's own, so they can hold anything."""
    return isinstance(values, list | tuple) and all(
        isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value)
        for value in values
    )
