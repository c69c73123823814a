"""Looks for a stuck attenuator bit with packets alone, for a receiver that reports no level.

Near the sensitivity, a stuck bit can make more packets arrive at the next higher attenuation. That proves a fault.
If it does not happen, the bit may still be stuck: on more than half of all links, the sensitivity does not lie
where a given bit would show.
"""

import bisect
from collections.abc import Iterable
from typing import TYPE_CHECKING

from harness.config.link_spec import LinkSpec
from harness.measure.attenuator_bits import bit_check, places_of
from harness.measure.path_faults import PathFault
from harness.measure.time_limits import LinkLimits

if TYPE_CHECKING:
    from harness.measure.link import Link

LEAST_PACKETS = 100  # in one batch
USUAL_BATCHES = 16  # of a look that finds nothing
LONGEST_S = 120.0  # of air time; a slower link is not checked
WATERFALL = 0.25  # the error rate from which a level counts as lossy
RECOVERED = 1 / 3  # of that level's error rate: at most this much at the next shows that packets came back
TURNS = 4  # between the two levels, so that a burst or a fade cannot pass for a fault


def batch_packets(limits: LinkLimits, burst: float) -> int:
    """The packets in each batch of the check."""
    return max(LEAST_PACKETS, round(20 * burst), limits.min_packets)


def can_afford(spec: LinkSpec, batch: int) -> bool:
    """False if the link is so slow that the check would take too long."""
    packets = USUAL_BATCHES * (batch + spec.lock_packets + 2 * spec.settle_packets)
    return packets / spec.packet_rate_hz <= LONGEST_S


def require_no_reversal(link: "Link", pairs: Iterable[tuple[float, float]]) -> None:
    """Raises PathFault if one of these bits, as it switches in, lets more packets through."""
    attenuator = link.require_attenuator()
    levels, count = attenuator.levels, len(attenuator.levels)
    batch = batch_packets(LinkLimits.of(link), link.burst)

    def loss(index: int) -> float:
        counted = link.count_errors_at(levels[index], batch)
        return counted.errors / counted.packets

    def comes_back(index: int) -> bool:
        return (before := loss(index - 1)) >= WATERFALL and loss(index) <= RECOVERED * before

    # An overloaded receiver also loses less with more attenuation, so only levels beyond a clean one count.
    clean = next((at for at in (0, count // 4, count // 2) if loss(at) < WATERFALL), None)
    if clean is None:
        return
    edge = bisect.bisect_left(range(count), True, clean + 1, key=lambda at: loss(at) >= WATERFALL)
    for pair in sorted(pairs, key=lambda pair: pair[0] - pair[1]):  # a large bit's carry is no small one's
        for start, end in places_of(attenuator.device, pair):
            is_near = start <= edge < min(2 * end - start, count) and end - 1 > max(start, clean)
            if is_near and all(comes_back(end) for _ in range(TURNS)):
                device = f"instruments.{link.route.attenuator}"
                raise PathFault(
                    f"{device}: more packets arrive at {levels[end]:g} dB than at {levels[end - 1]:g} dB, so "
                    f"its {pair[1] - pair[0]:g} dB bit is stuck. Check its control lines.",
                    device,
                    [bit_check(*pair)],
                )
