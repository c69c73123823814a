"""The limits of time and packets on a link's searches and curves. A run and its forecast both take them from here."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from harness.config.link_spec import LinkSpec
from harness.stats.bursts import dispersion
from harness.stats.fades import SEARCH_DWELLS
from harness.stats.sweep_time import SweepTime
from harness.stats.time_costs import checked_costs

if TYPE_CHECKING:
    from harness.measure.link import Link

DEFAULT_LIMIT_S = {"smoke": 10 * 60.0, "nightly": 2 * 3600.0, "full": 12 * 3600.0}
SCENARIOS = 3  # of a chamber with plates. They share the default at smoke, which is to end within an hour
CURVE_DWELLS = 6  # a curve's default limit has room for this many times ROOM points of the least time
CHECKS = 4  # a search for the reference point gets 1/CHECKS of the time of a search for a figure
ROOM = 4  # a default limit is at least this many times what the profile makes unavoidable
SEARCH_POINTS = 3  # a search may send as many packets as this many points of a curve
SEARCH_ERRORS = 25  # expected at the target: with fewer, a search could give no verdict
FLOOR_PACKETS = 12  # to measure down to a rate, a point needs about this many packets divided by that rate
HIGHEST_FLOOR = 0.1


def limit_s(spec: LinkSpec, depth: str, *, has_plates: bool = False, dwells: int = 1) -> float:
    """The time limit of one search or one curve: the profile's, or else the depth's default.

    The default has room for `dwells` times the profile's `min_time`.
    """
    if stated_s := next((most_s for name, most_s in spec.max_time_s.items() if name == depth), None):
        return stated_s
    shares = SCENARIOS if has_plates and depth == "smoke" else 1
    return max(DEFAULT_LIMIT_S[depth] / shares, ROOM * dwells * spec.min_time_s, ROOM * spec.shortest_limit_s)


def check_limit_s(spec: LinkSpec, depth: str) -> float:
    """The time limit of a search for the reference point, which a run makes several times."""
    return max(limit_s(spec, depth) / CHECKS, spec.shortest_limit_s)


@dataclass(frozen=True)
class LinkLimits:
    """The costs and limits of one link at one depth. Nothing here touches a device."""

    spec: LinkSpec
    depth: str
    has_plates: bool = False

    @classmethod
    def of(cls, link: "Link") -> "LinkLimits":
        return cls(link.spec, link.depth, link.route.path == "chamber" and link.dut.bench.chamber.has_plates)

    @property
    def min_packets(self) -> int:
        """The fewest packets in one batch."""
        return math.ceil(self.spec.min_dwell_s * self.spec.packet_rate_hz)

    @property
    def move_cost(self) -> float:
        """The bench time of a change of level, in packets."""
        return self.spec.settle_packets + self.spec.move_time_s * self.spec.packet_rate_hz

    @property
    def relock_cost(self) -> float:
        """The bench time that the receiver takes to lock again, in packets."""
        return self.spec.lock_packets + self.move_cost

    @property
    def point_packets(self) -> int | None:
        """The most packets for one point of a curve, if the profile limits them."""
        return next((most for depth, most in self.spec.max_packets.items() if depth == self.depth), None)

    @property
    def search_packets(self) -> int | None:
        """The most packets for a whole search, if the profile limits those of a point."""
        spec, most = self.spec, self.point_packets
        least = SEARCH_DWELLS * spec.min_time_s * spec.packet_rate_hz
        return most and math.ceil(max(SEARCH_POINTS * most, SEARCH_ERRORS / spec.target_per, least))

    def timing(self, dwells: int = 1) -> dict[str, Any]:
        """The costs and the time limit, as keywords of `measure_error_rate` and `find_sensitivity`."""
        spec = self.spec
        return {
            "packet_rate_hz": spec.packet_rate_hz,
            "call_s": spec.call_s,
            "move_s": spec.move_s,
            "min_seconds": spec.min_time_s,
            "max_seconds": limit_s(spec, self.depth, has_plates=self.has_plates, dwells=dwells),
        }

    def search_keywords(self) -> dict[str, Any]:
        """Every keyword of `find_sensitivity` that follows from the profile alone."""
        return self.timing() | {
            "target": self.spec.target_per,
            "burst": self.spec.burst,
            "max_packets": self.search_packets,
            "min_packets": self.min_packets,
            "relock_cost": self.relock_cost,
        }

    def curve_time(self) -> SweepTime:
        """A new time budget for one curve."""
        costs = checked_costs(**self.timing(CURVE_DWELLS))
        return SweepTime(costs, self.relock_cost / self.spec.packet_rate_hz)

    def curve_floor(self, wanted: float) -> float:
        """The lowest error rate of a curve: `wanted`, or a higher one if a point may not send enough packets."""
        in_time = self.curve_time().point_packets
        most = min(self.point_packets or in_time, in_time)
        return max(wanted, min(FLOOR_PACKETS / most, HIGHEST_FLOOR))

    def packets_to_prove(self, burst: float, confidence: float) -> int:
        """How many packets must arrive with no loss to prove that the error rate is under the target.

        One more error's worth is added as a margin. A slow link gets only what fits in a share of its time limit.
        """
        errors = 1 - math.log((1 - confidence) / 2)
        affordable = self.timing()["max_seconds"] / ROOM * self.spec.packet_rate_hz
        needed = errors * dispersion(burst) / self.spec.target_per
        return max(self.min_packets, math.ceil(min(needed, affordable)))
