"""The most that each part of a route could get from all its sources together, with the attenuator at its minimum."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import TYPE_CHECKING

from harness.errors import Unavailable

if TYPE_CHECKING:
    from harness.config.route import Part, Route

PLATE_GAIN_DB = 6.0  # the most that one reflection can add
SILENT_DBM = -math.inf

LossOf = Callable[["Part"], float]


@dataclass(frozen=True)
class Interference:
    frequency_hz: float
    peak_dbm: float  # at its source


def overdriven_parts(route: "Route", link_hz: float, interference: Interference | None) -> Iterator[str]:
    """A sentence for each part, receiver, analyser or source's output that could get more than it takes."""
    link_loss = other_loss = _least_loss(link_hz)
    wanted_dbm = _along(route.parts, route.tx_peak_power_dbm, link_loss)
    other_dbm = [SILENT_DBM] * len(wanted_dbm)
    if (branch := route.interferer) and interference:
        before, after = route.parts[: route.interferer_index], route.parts[route.interferer_index :]
        own_loss = _least_loss(interference.frequency_hz)
        other_loss = _least_loss(interference.frequency_hz, known_hz=link_hz)
        joining_dbm = _along(branch.parts, interference.peak_dbm, own_loss)
        other_dbm = _backwards(before, joining_dbm, branch.isolation_db, other_loss)[:-1]
        other_dbm += _along(after, joining_dbm[-1], own_loss)
        fed_back_dbm = _backwards(branch.parts, wanted_dbm[: len(before) + 1], branch.isolation_db, link_loss)
        yield from _too_strong(
            "interferer's output", branch.max_reverse_power_dbm, fed_back_dbm[0], SILENT_DBM
        )
        for at, part in enumerate(branch.parts):
            levels_dbm = max(fed_back_dbm[at : at + 2]), joining_dbm[at]
            yield from _too_strong(f"interferer's {part.name}", part.max_input_dbm, *levels_dbm)
    for at, part in enumerate(route.parts):
        entering_dbm = max(other_dbm[at : at + 2]) if at < route.interferer_index else other_dbm[at]
        yield from _too_strong(part.name, part.max_input_dbm, wanted_dbm[at], entering_dbm)
    yield from _too_strong("receiver", route.rx_max_input_dbm, wanted_dbm[-1], other_dbm[-1])
    if analyser := route.analyser:
        inputs = [(f"analyser's {part.name}", part.max_input_dbm) for part in analyser.parts]
        for (name, most_dbm), own_dbm, added_dbm in zip(
            [*inputs, ("analyser", analyser.max_input_dbm)],
            _along(analyser.parts, wanted_dbm[route.analyser_index], link_loss),
            _along(analyser.parts, other_dbm[route.analyser_index], other_loss),
            strict=True,
        ):
            yield from _too_strong(name, most_dbm, own_dbm, added_dbm)


def _least_loss(frequency_hz: float, known_hz: float | None = None) -> LossOf:
    """With `known_hz`, a part that was not measured at the frequency loses nothing, and keeps the gain it has there."""

    def loss_db(part: "Part") -> float:
        try:
            return part.loss_at(frequency_hz) - (PLATE_GAIN_DB if part.distance_m else 0.0)
        except Unavailable:
            if known_hz is None:
                raise
            return min(0.0, part.loss_at(known_hz))

    return loss_db


def _along(parts: Sequence["Part"], level_dbm: float, loss_db: LossOf) -> list[float]:
    """The level at each part's input, and then at the last one's output."""
    return list(accumulate((-loss_db(part) for part in parts), initial=level_dbm))


def _backwards(
    parts: Sequence["Part"], other_arm_dbm: Sequence[float], isolation_db: float, loss_db: LossOf
) -> list[float]:
    """As `_along`, for what comes back down one arm of a combiner from the other. Each arm ends in the combiner.

    A resistive combiner gives its other input as much as its output, so its own loss is not counted twice.
    """
    joined_dbm = other_arm_dbm[-1]
    crossed_dbm = min(joined_dbm, max(other_arm_dbm[-2:]) - isolation_db)
    if not parts or parts[-1].distance_m:
        return _along(parts[::-1], crossed_dbm, loss_db)[::-1]
    return [*_along(parts[-2::-1], crossed_dbm, loss_db)[::-1], joined_dbm]


def _too_strong(name: str, most_dbm: float | None, wanted_dbm: float, other_dbm: float) -> Iterator[str]:
    """The two signals' amplitudes add, as they do at a peak."""
    weaker_dbm, stronger_dbm = sorted((wanted_dbm, other_dbm))
    level_dbm = stronger_dbm + 20 * math.log10(1 + 10 ** ((weaker_dbm - stronger_dbm) / 20))
    if most_dbm is None or level_dbm <= most_dbm + 1e-9:
        return
    shares, advice = "", f"Add a pad of {math.ceil(level_dbm - most_dbm)} dB or more before it"
    if level_dbm - wanted_dbm > 0.05:
        shares = f" ({wanted_dbm:.1f} from the transmitter and {other_dbm:.1f} from the interferer)"
        advice += ", or lower the interferer's max_level" * (wanted_dbm < most_dbm)
    yield (
        f"with the attenuator at its minimum, the {name} could get {level_dbm:.1f} dBm{shares}, and its "
        f"maximum input is {most_dbm:g} dBm. {advice}."
    )
