"""A run's void figures, folded by reason: one fault voids many."""

from collections.abc import Iterable
from dataclasses import dataclass

from harness.results.catalogue import Catalogue
from harness.results.measurement import Measurement
from reports import names


@dataclass(frozen=True)
class VoidGroup:
    reason: str
    figures: list[tuple[str, Measurement]]  # each with its name

    @property
    def title(self) -> str:
        return void_count(len(self.figures))


def void_count(count: int) -> str:
    return f"{names.count(count, 'figure')} {'is' if count == 1 else 'are'} void"


def void_groups(measurements: Iterable[Measurement], metrics: Catalogue) -> list[VoidGroup]:
    groups: dict[str, VoidGroup] = {}
    for m in sorted(
        (m for m in measurements if m.void),
        key=lambda m: (
            metrics[m.metric].display.swept,
            metrics.order(m.metric),
            names.platform_order(m.platform),
            names.conditions_order(m.conditions),
        ),
    ):
        name = names.series_name(metrics[m.metric], m)
        groups.setdefault(reason := m.void or "", VoidGroup(reason, [])).figures.append((name, m))
    return list(groups.values())
