"""What `radiorack compare` finds between a bench's last two runs, for a page that has found no trend."""

from collections.abc import Sequence

from harness.results import units
from harness.results.compare import compare_figures
from reports import names
from reports.archive import Archive


def moved_since_previous(archive: Archive, places: Sequence[int]) -> str:
    """A sentence, or "" if nothing moved. The previous run is the last that shares a figure with the newest."""
    last = places[-1]
    earlier = [int(h.run[-2]) for h in archive.histories if len(h.run) > 1 and h.run[-1] == last]
    if not earlier:
        return ""
    pair = max(earlier), last
    before, after = (archive.measurements(place).values() for place in pair)
    found = compare_figures((archive.runs[pair[0]], archive.runs[last]), before, after)
    if not found.moved:
        return ""
    old, new = min(
        found.moved,
        key=lambda pair: (
            archive.metrics[pair[1].metric].display.swept,
            found.direction_of(*pair) != "worse",
            archive.metrics.order(pair[1].metric),
        ),
    )
    figure = names.figure_name(archive.metrics[new.metric], new.conditions)
    step = (
        None if old.value is None or new.value is None else units.difference(old.value, new.value, new.unit)
    )
    change = ", ".join(filter(None, [step, found.direction_of(old, new)])) or "a value in only one of the two"
    count = len(found.moved)
    return (
        f"Since the run of {names.moment(found.before.started)}, {names.count(count, 'figure')} moved by more than "
        f"{'its uncertainty:' if count == 1 else 'their uncertainty, such as'} "
        f"{names.platform_name(new.platform, new.dut)} · {figure} ({change})."
    )
