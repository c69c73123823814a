"""Runs a search on a link, with the link's costs and time limit, and with the hints that the run has."""

import math
from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import TYPE_CHECKING, Any

from harness.measure.foreknowledge import Foreknowledge, foreknowledge
from harness.measure.time_limits import ROOM, LinkLimits
from harness.results.measurement import Conditions
from harness.stats import arguments
from harness.stats.counts import SendAt
from harness.stats.fades import met_fades
from harness.stats.sensitivity import Sensitivity, find_sensitivity

if TYPE_CHECKING:
    from harness.measure.link import Link


def recall(
    link: "Link", metric: str, target: float, own: Conditions, *, by_model: float | None = None
) -> Foreknowledge:
    """The hints for this figure's search. They are stored, so that --resume replays the search with the same ones."""

    def take() -> list[Any]:
        return [asdict(foreknowledge(link, metric, target, own, by_model=by_model))]

    (known,) = link.journal.answer(["known", metric, target, dict(own)], take) if link.journal else take()
    return Foreknowledge(**known)


def search(
    link: "Link", send_at: SendAt, levels: Sequence[float], known: Foreknowledge, **options: Any
) -> Sensitivity:
    """`options` are keywords of `find_sensitivity`. One that is None leaves the choice to the link.

    The result's details hold what the search began with, and what a later one can learn from it.
    """
    spec = link.spec
    given = {name: value for name, value in options.items() if value is not None}
    if "max_seconds" in given:
        arguments.positive("max_seconds", given["max_seconds"])
    if "max_packets" in given:
        arguments.whole("max_packets", given["max_packets"], 1)
    keywords: dict[str, Any] = LinkLimits.of(link).search_keywords() | {
        "burst": max(spec.burst, known.burst),
        "near": None if known.near is None else min(max(known.near, levels[0]), levels[-1]),
        "shape": known.shape,
        "wander": max(spec.wander_db, known.wander_db),
    }
    keywords |= given
    # A least time that was learnt from earlier fades must fit within the limits of time and packets.
    packets_s = (keywords["max_packets"] or math.inf) / spec.packet_rate_hz
    room_s = min(keywords["max_seconds"], packets_s) / ROOM
    keywords["min_seconds"] = max(keywords["min_seconds"], min(known.min_seconds, room_s))
    found = find_sensitivity(send_at, levels, **keywords)

    reference = link.memory.reference_readings(2 * link.route.max_drift_db)[-1:]
    details = {
        "target_per": keywords["target"],
        "scenario": link.scenario,
        "over": link.route_name,
        "near": keywords["near"],
        "near_from": "the caller" if "near" in given else known.near_from,
        "min_seconds": keywords["min_seconds"] or None,
        "wander_db": found.wander or None,
        "wander_from": known.wander_from,
        "shape": found.shape and list(found.shape),
        "curve_burst": link.memory.usual_burst() if link.memory.has_bursts else None,
        "fade_packets": found.burst if met_fades(found.burst, keywords["burst"]) else None,
        "reference_db": list(reference[0]) if reference else None,
    }
    return replace(found, details={name: value for name, value in details.items() if value is not None})
