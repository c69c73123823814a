"""Levels stronger than the sensitivity at which a link misses its target, as where gain control switches."""

from collections.abc import Iterator

from harness.measure.link import Link
from harness.stats.binomial import fixed_interval
from harness.stats.counts import PacketCount
from harness.stats.estimates import Estimate
from harness.stats.sensitivity import Sensitivity


def hump_rates(link: Link, found: Sensitivity) -> Iterator[tuple[float, Estimate]]:
    """Yields the set attenuation and the error rate of each such level. The search has proved that each fails."""
    for level_db, packets, errors in found.humps:
        low, high = fixed_interval(PacketCount(packets, errors), found.burst, 0.95)
        set_db = min(
            link.require_attenuator().levels, key=lambda db: abs(link.levels.steps.corrected(db) - level_db)
        )
        note = f"The link misses its target PER at {set_db:g} dB of attenuation"
        if found.value is not None:
            note += f", where the signal is {found.value - level_db:.1f} dB above the sensitivity"
        note += ". Look at the receiver's gain control."
        details = {"packets": packets, "errors": errors}
        yield set_db, Estimate(errors / packets, low, high, details=details, note=note, verdict="fail")
