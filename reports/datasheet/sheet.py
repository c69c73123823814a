"""A data sheet's content, whatever the format: its products, their parameters, and the result."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

from harness.config.axis_names import KNOWN_AXES, SCENARIO, SERIAL
from harness.errors import InputError
from harness.results.catalogue import Catalogue
from harness.results.measurement import Conditions
from harness.results.run import UNFINISHED, Outcome, Run
from reports import names
from reports.datasheet import axes
from reports.datasheet.choice import Basis, UnitFigure, serial_text, unit_named_in
from reports.datasheet.parameters import Parameter, Result, parameters, result_of, tally


@dataclass(frozen=True)
class Product:
    """One device under test, as the bench file names it, with all its units."""

    platform: str
    name: str
    figures: Sequence[UnitFigure]
    parameters: Sequence[Parameter]
    covered: axes.Coverage

    @cached_property
    def has_scenarios(self) -> bool:
        """A bench with cables and no switch stores its one path as the scenario "los"."""
        return any(figure.measurement.conditions.get(SCENARIO, "los") != "los" for figure in self.figures)

    def worth_printing(self, conditions: Conditions) -> Conditions:
        return {name: v for name, v in conditions.items() if name != SCENARIO or self.has_scenarios}


@dataclass(frozen=True, kw_only=True)
class DataSheet:
    title: str
    basis: Basis
    metrics: Catalogue
    spanned: Sequence[str]  # the axes that a row spans
    products: Sequence[Product]
    unexplained: Sequence[Outcome]  # tests that did not pass, with no figure that shows why

    @property
    def simulated(self) -> bool:
        return self.basis.runs[0].simulated

    @property
    def all_axes(self) -> list[str]:
        return list(dict.fromkeys([*self.spanned, *KNOWN_AXES]))

    @property
    def result(self) -> Result:
        return _result(self.basis.figures, self.unexplained, self.basis.runs)

    def units(self, product: Product) -> dict[str | None, list[UnitFigure]]:
        """Each unit's figures. One that was tested and gave none is there too."""
        found: dict[str | None, list[UnitFigure]] = defaultdict(list)
        for figure in product.figures:
            found[figure.serial].append(figure)
        for outcome in self.unexplained:
            if outcome.platform == product.platform and (serial := self._unit_of(outcome)):
                found.setdefault(serial, [])
        return dict(sorted(found.items(), key=lambda item: item[0] or ""))

    def result_of_unit(self, product: Product, serial: str | None) -> Result:
        """A test that names no unit counts against each unit of its run."""
        figures = [figure for figure in product.figures if figure.serial == serial]
        ids = {figure.measurement.run for figure in figures}
        tests = [
            outcome
            for outcome in self.unexplained
            if outcome.platform in (None, product.platform)
            and (unit == serial if (unit := self._unit_of(outcome)) else outcome.run in ids)
        ]
        return _result(figures, tests, [run for run in self.basis.runs if run.id in ids])

    def _kind_of(self, outcome: Outcome) -> str:
        return "rack check" if (outcome.run, outcome.test) in self.basis.rack_checks else "test"

    def _unit_of(self, outcome: Outcome) -> str | None:
        return unit_named_in(outcome.test, self._serials)

    @cached_property
    def _serials(self) -> set[str]:
        named = {serial_text(serial) for run in self.basis.runs for serial in run.varied.get(SERIAL, ())}
        return named | {figure.serial for figure in self.basis.figures if figure.serial}

    @property
    def scope(self) -> str:
        """Such as: 3 units, 6 corners, 3 runs"""
        figures = self.basis.figures
        units = [serial for product in self.products for serial in self.units(product) if serial]
        corners = axes.count_corners(
            figures, [a for a in self.all_axes if a in (*axes.SPANNED, *self.spanned)]
        )
        counts = {"unit": len(units), "corner": corners, "run": len(self.basis.runs)}
        return ", ".join(names.count(number, noun) for noun, number in counts.items() if number)

    @property
    def statement(self) -> str:
        """Why the result is what it is."""
        counts = tally(self.basis.figures)
        judged = counts["pass"] + counts["fail"] + counts["inconclusive"]
        if not judged:
            said = ["No figure has a limit."]
        elif judged == counts["pass"]:
            said = ["The 1 judged figure passes." if judged == 1 else f"All {judged:,} judged figures pass."]
        else:
            parts = ", ".join(f"{counts[v]:,} {v}" for v in ("fail", "inconclusive", "pass") if counts[v])
            said = [f"Of {names.count(judged, 'judged figure')}: {parts}."]
        if counts["void"]:
            said.append(
                f"{names.count(counts['void'], 'figure')} {'is' if counts['void'] == 1 else 'are'} void."
            )
        for end, words in (
            ("failed", "failed"),
            ("inconclusive", "could not decide"),
            ("error", "gave no result"),
        ):
            kinds = Counter(self._kind_of(outcome) for outcome in self.unexplained if outcome.result == end)
            said += [f"{names.count(number, kind)} {words}." for kind, number in kinds.items()]
        said += [f"Run {run.id} did not finish." for run in self.basis.runs if run.status in UNFINISHED]
        return " ".join(said)

    def cautions(self) -> Iterator[str]:
        """What a reader must know before trusting min and max."""
        yield from self._unrelated_runs()
        if beyond := sum(figure.measurement.is_beyond for figure in self.basis.figures):
            yield f"Beyond a limit, but by too little to prove a fail: {names.count(beyond, 'figure')}."
        for product in self.products:
            versions = sorted({f.measurement.firmware or "" for f in product.figures} - {""})
            if len(versions) > 1 and not any("image" in p.conditions for p in product.parameters):
                yield f"The figures of {product.name} come from more than one firmware: {', '.join(versions)}."
        if replaced := [figure for figure in self.basis.replaced if not figure.measurement.void]:
            units = ", ".join(sorted({figure.serial for figure in replaced if figure.serial}))
            yield (
                f"Measured again: {units}. This leaves out {names.count(len(replaced), 'earlier figure')}, "
                f"of which {tally(replaced)['fail']:,} failed."
            )

    def _unrelated_runs(self) -> Iterator[str]:
        measured = defaultdict(set)
        for figure in self.basis.figures:
            measured[figure.measurement.run].add((figure.measurement.platform, figure.measurement.metric))
        if len(measured) > 1 and all(a.isdisjoint(b) for a, b in combinations(measured.values(), 2)):
            yield "The runs have nothing in common but their platform, so each row rests on one run."


def build(basis: Basis, by: Collection[str], title: str | None) -> DataSheet:
    _refuse_empty(basis)
    metrics, spanned = Catalogue(basis.runs), axes.spanned_axes(basis, by)
    groups: dict[tuple[str, str], list[UnitFigure]] = defaultdict(list)
    for figure in basis.figures:
        groups[figure.measurement.platform, figure.measurement.dut].append(figure)
    products = [
        Product(
            key[0],
            names.platform_name(*key),
            own,
            parameters(own, metrics, spanned),
            axes.coverage(own, spanned),
        )
        for key, own in sorted(
            groups.items(), key=lambda item: (names.platform_order(item[0][0]), item[0][1])
        )
    ]
    return DataSheet(
        title=title or ", ".join(product.name for product in products),
        basis=basis,
        metrics=metrics,
        spanned=spanned,
        products=products,
        unexplained=_unexplained(basis),
    )


def _result(figures: Sequence[UnitFigure], tests: Sequence[Outcome], runs: Sequence[Run]) -> Result:
    by_figures, ends = result_of(figures), {outcome.result for outcome in tests}
    if by_figures == "fail" or "failed" in ends:
        return "fail"
    if by_figures == "inconclusive" or "inconclusive" in ends:
        return "inconclusive"
    return "incomplete" if "error" in ends or any(run.status in UNFINISHED for run in runs) else by_figures


def _refuse_empty(basis: Basis) -> None:
    if any(not figure.measurement.void for figure in basis.figures):
        return
    runs = f"run{'s' * (len(basis.runs) > 1)} {', '.join(run.id for run in basis.runs)}"
    advice = "Measure again, or name other runs with --run."
    if not basis.figures:
        raise InputError(
            f"There is no figure of a device under test in {runs}, so there is no data sheet. {advice}"
        )
    reason = basis.figures[0].measurement.void
    raise InputError(f"Every figure of {runs} is void, so there is no data sheet. {reason}\n{advice}")


def _unexplained(basis: Basis) -> list[Outcome]:
    """A board that does not boot at −40 °C leaves no figure there, and must not pass for that."""
    shown = {
        (f.measurement.run, f.test, "error" if f.measurement.void else f.measurement.verdict)
        for f in (*basis.figures, *basis.replaced)
    }
    return [
        outcome
        for outcome in basis.outcomes
        if outcome.result != "passed"
        and (outcome.run, outcome.test, "fail" if outcome.result == "failed" else outcome.result) not in shown
    ]
