"""A limit set's file: a standard's limits, each with its source, and the conditions under which they hold."""

from collections.abc import Iterator
from difflib import get_close_matches
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from harness.config.axis_names import KNOWN_AXES
from harness.config.limits import CONDITIONS, Between, Limit, Quantity, check_limit, criteria_for, listed
from harness.errors import InputError, collecting_errors, suggest
from harness.formats.quantities import Hertz
from harness.formats.toml import Table, read_toml, validate
from harness.results.catalogue import installed_metrics
from harness.stats.verdict import Rule

OWN_CONDITIONS = ("interferer", "offset_hz", "order", "level_dbm", "gain_db")
INTERFERERS = ("cw", "modulated")


class HertzRange(Table):
    """A range that includes its ends. One frequency stands for a range of no width."""

    min_hz: Hertz = Field(0, ge=0)
    max_hz: Hertz = Field(1e15, ge=0)

    @model_validator(mode="before")
    @classmethod
    def _from_one(cls, written: Any) -> Any:
        return {"min": written, "max": written} if isinstance(written, str | int | float) else written

    @model_validator(mode="after")
    def _rises(self) -> Self:
        if self.min_hz > self.max_hz:
            raise ValueError("min is above max")
        return self


class ForPhys(Table):
    phys: list[str] = Field(default_factory=list)
    """The PHYs that it is for. By default, all."""

    def is_for(self, phy: str | None) -> bool:
        return not self.phys or phy in self.phys


class SourcedLimit(ForPhys):
    when: dict[str, str | float | bool | Between] = Field(default_factory=dict)
    """As in a profile's limits."""
    apart: HertzRange | None = None
    """How far the interferer is from the link's frequency, on either side."""
    interferer_at: HertzRange | None = None
    """The interferer's own frequency."""
    min: Quantity | None = None
    max: Quantity | None = None
    rule: Rule | None = None
    """As in a profile's limits."""
    source: str | None = None
    """A key of `sources`. Without one, each figure that the limit judges says that it is unchecked."""

    @model_validator(mode="after")
    def _judges_something(self) -> Self:
        if self.min is None and self.max is None:
            raise ValueError("a limit needs min or max")
        if sum(map(bool, (self.apart, self.interferer_at, "offset_hz" in self.when))) > 1:
            raise ValueError("give only one of apart, interferer_at and when.offset_hz")
        return self

    def as_limits(self, link_hz: float) -> list[Limit]:
        """In a profile's terms, for a link at that frequency."""
        spans = []
        if apart := self.apart:
            spans = [(-apart.max_hz, -apart.min_hz), (apart.min_hz, apart.max_hz)]
        elif at := self.interferer_at:
            spans = [(at.min_hz - link_hz, at.max_hz - link_hz)]
        whens = [self.when | {"offset_hz": Between(min=low, max=high)} for low, high in spans]
        return [Limit(when=when, min=self.min, max=self.max) for when in whens or [self.when]]


class SetConditions(ForPhys):
    """Keys of a profile's tables. A later entry overrides an earlier one."""

    rf_rx: dict[str, Any] = Field(default_factory=dict)
    rf_tx: dict[str, Any] = Field(default_factory=dict)
    survey: dict[str, Any] = Field(default_factory=dict)


class LimitSetSpec(Table):
    title: str = Field(min_length=1)
    frequencies: HertzRange = Field(default_factory=HertzRange)
    """The link frequencies that the set is for."""
    phys: list[str] = Field(default_factory=list)
    """The PHYs that the set is for. If a profile declares no PHY, the first is used."""
    target_per: float | None = Field(None, gt=0, lt=1)
    sources: dict[str, str] = Field(default_factory=dict)
    limits: dict[str, Annotated[list[SourcedLimit], BeforeValidator(listed)]] = Field(min_length=1)
    conditions: list[SetConditions] = Field(default_factory=list)


def read_limit_set(path: Path) -> LimitSetSpec:
    """Raises one InputError for all that is wrong, and for each limit that would apply to nothing."""
    spec = validate(LimitSetSpec, read_toml(path), path)
    problems = [
        f"conditions.{at}.{text}"
        for at, entry in enumerate(spec.conditions)
        for text in _bad_phys(spec, entry.phys)
    ]
    for metric, limit in ((metric, limit) for metric, some in spec.limits.items() for limit in some):
        problems += (f"limits.{metric}.{text}" for text in _mistakes(spec, limit))
        with collecting_errors(problems):
            _check_figures(metric, limit)
    if problems:
        raise InputError("\n".join(f"{path}, {text}" for text in dict.fromkeys(problems)))
    return spec


def _bad_phys(spec: LimitSetSpec, phys: list[str]) -> Iterator[str]:
    for phy in (phy for phy in phys if phy not in spec.phys):
        yield f"phys: {phy!r} is not among the set's own phys. {suggest(phy, spec.phys)}"


def _mistakes(spec: LimitSetSpec, limit: SourcedLimit) -> Iterator[str]:
    yield from _bad_phys(spec, [*limit.phys, *([str(limit.when["phy"])] if "phy" in limit.when else [])])
    if limit.source is not None and limit.source not in spec.sources:
        yield f"source: [sources] has no {limit.source!r}. {suggest(limit.source, spec.sources)}"
    known = [*OWN_CONDITIONS, *CONDITIONS, *KNOWN_AXES]
    for key in (key for key in limit.when if key not in known):  # it may be an axis of the user's
        for near in get_close_matches(key, known, n=1, cutoff=0.75):
            yield f"when.{key}: unknown condition. Did you mean {near!r}?"
    if limit.when.get("interferer", "cw") not in INTERFERERS:
        yield f"when.interferer: {suggest(str(limit.when['interferer']), INTERFERERS)}"


def _check_figures(metric: str, limit: SourcedLimit) -> None:
    metrics = installed_metrics()
    if metric not in metrics and (near := get_close_matches(metric, metrics, n=1, cutoff=0.85)):
        raise InputError(f"limits.{metric}: nothing measures that. Did you mean {near[0]!r}?")
    check_limit(metric, Limit(when=limit.when, min=limit.min, max=limit.max))
    if metric in metrics:
        criteria_for([{metric: [Limit(min=limit.min, max=limit.max)]}], metric, {}, metrics[metric].unit)
