"""What the campaign records of a design: each resource's use, and the most that it may be."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, get_args

from harness.config.design_spec import Resource, percent
from harness.errors import InputError
from harness.kits.fpga.designs import FpgaDesign
from harness.kits.fpga.reading import DesignReport
from harness.stats.estimates import Estimate


@dataclass(frozen=True)
class Figure:
    resource: str
    used: float | None  # None if it has a budget, and the report does not state it
    available: float | None
    budget: float | None
    growth: float | str
    details: Mapping[str, Any]

    @property
    def metric(self) -> str:
        return f"fpga.{self.resource}"

    @property
    def fits(self) -> bool:
        return self.available is None or (self.used or 0) <= self.available

    @property
    def result(self) -> float | Estimate | None:
        """What to record. More than the part has is a failure, whatever the limits say."""
        return self.used if self.fits else Estimate(self.used, self.used, self.used, verdict="fail")

    def ceiling(self, baseline: float | None) -> tuple[float | None, str | None]:
        """The lowest of capacity, budget and the growth allowed; and a sentence that names any that is exceeded."""
        ceilings = {"the part's capacity": self.available, "the budget": self.budget}
        if baseline is not None:
            room = percent(self.growth) * baseline if isinstance(self.growth, str) else self.growth
            ceilings[f"the baseline's {baseline:,.10g} and the growth allowed"] = baseline + room
        known = {name: most for name, most in ceilings.items() if most is not None}
        over = [f"{name} ({most:,.10g})" for name, most in known.items() if (self.used or 0) > most]
        remark = f"{self.metric} is over {' and over '.join(over)}." if over else None
        if self.used is None:
            remark = f"{self.metric} has a budget, but the report does not state it."
        return min(known.values(), default=None), remark


def figures(design: FpgaDesign, reading: DesignReport) -> list[Figure]:
    """One for each resource that the report states or that has a budget."""
    report = reading.report
    uses, found = {**report.other, **report.resources}, []
    for name in get_args(Resource):
        use, own = uses.get(name), design.table.budget.get(name)
        if use is None and own is None:
            continue
        used, available = (use.used, use.available) if use else (None, design.table.capacity.get(name))
        budget = design.profile.budget.get(name) if own is None else own
        if isinstance(own, str) and available is None:
            raise InputError(
                f"{design.place}.budget.{name}: the report does not say how many the part has. "
                f"Add capacity.{name}, or give the budget as a count."
            )
        if isinstance(budget, str):
            budget = None if available is None else round(percent(budget) * available, 6)
        modules = {module: counts[name] for module, counts in report.modules.items() if name in counts}
        details: dict[str, Any] = {"available": available, "budget": budget, "modules": modules}
        details |= {"tool": report.tool, "device": report.device, "stored": reading.stored}
        found.append(Figure(name, used, available, budget, design.table.growth, details))
    return found
