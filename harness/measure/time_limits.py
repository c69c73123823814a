"""How long a search or a curve may take in a run, and what a link's packets, batches and moves cost."""

from typing import TYPE_CHECKING, Any

from harness.config.link_spec import LinkSpec
from harness.stats.sweep_time import SweepTime
from harness.stats.time_costs import checked_costs

if TYPE_CHECKING:
    from harness.measure.link import Link

DEFAULT_LIMIT_S = {"smoke": 10 * 60.0, "nightly": 2 * 3600.0, "full": 12 * 3600.0}
SCENARIOS = 3  # of a chamber with plates. They share the default at smoke, which is to end within an hour
CURVE_DWELLS = 6  # a curve's default limit has room for this many times ROOM points of the least time
CHECKS = 4  # so many searches for the reference point take as long as one for a figure
ROOM = 4  # a default limit is at least this many times what the profile makes unavoidable


def limit_s(spec: LinkSpec, depth: str, *, has_plates: bool = False, dwells: int = 1) -> float:
    """For one search, and for one curve: the profile's, or else the depth's default.

    The default has room for so many `dwells` of the least measuring time.
    """
    if stated_s := next((most_s for name, most_s in spec.max_time_s.items() if name == depth), None):
        return stated_s
    shares = SCENARIOS if has_plates and depth == "smoke" else 1
    return max(DEFAULT_LIMIT_S[depth] / shares, ROOM * dwells * spec.min_time_s, ROOM * spec.shortest_limit_s)


def check_limit_s(spec: LinkSpec, depth: str) -> float:
    """For the search that stands in for a level reading at the reference point. A run makes several."""
    return max(limit_s(spec, depth) / CHECKS, spec.shortest_limit_s)


def timing(link: "Link", dwells: int = 1) -> dict[str, Any]:
    """The link's costs and limits, as the keywords of `measure_error_rate` and `find_sensitivity`."""
    spec, has_plates = link.spec, link.route.path == "chamber" and link.dut.bench.chamber.has_plates
    return {
        "packet_rate_hz": spec.packet_rate_hz,
        "call_s": spec.call_s,
        "move_s": spec.move_s,
        "min_seconds": spec.min_time_s,
        "max_seconds": limit_s(spec, link.depth, has_plates=has_plates, dwells=dwells),
    }


def curve_time(link: "Link") -> SweepTime:
    return SweepTime(checked_costs(**timing(link, CURVE_DWELLS)), link.relock_cost / link.spec.packet_rate_hz)
