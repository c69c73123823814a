"""The data sheet for a spreadsheet or a program: numbers in SI units, with every digit."""

import csv
import io
import math
from collections.abc import Iterator
from pathlib import Path

from harness.formats.table import as_text
from harness.formats.workbook import Cell, ShownNumber, Worksheet, write_workbook
from harness.results.export import iso
from reports import names
from reports.datasheet import axes, sections, spread
from reports.datasheet.parameters import Parameter, tally
from reports.datasheet.printed import counts_text, gaps_text
from reports.datasheet.sheet import DataSheet, Product

COLUMNS = (
    "platform", "dut", "parameter", "metric", "conditions", "min", "typical", "max", "unit",
    "min_bound", "typical_bound", "max_bound", "limit_low", "limit_high", "margin", "margin_bound", "uncertainty",
    "worst_corner", "worst_value", "worst_low", "worst_high", "verdict", "rule", "simulated",
    "figures", "units", "corners", "failed", "inconclusive", "void", "covered", "campaign", "remarks",
)  # fmt: skip
_FIGURE_FIELDS = ("value", "unit", "low", "high", "limit_low", "limit_high", "verdict", "rule", "void")
_FIGURE_SOURCE = ("expected", "origin", "simulated", "run", "bench", "firmware", "calibration", "note")
_RELATIONS = {"≥": ">=", "≤": "<=", "": None}


def csv_text(sheet: DataSheet) -> str:
    out = io.StringIO()
    writer = csv.writer(out)
    writer.writerow(COLUMNS)
    writer.writerows(map(_csv_cell, row) for row in _rows(sheet))
    return out.getvalue()


def write_xlsx(sheet: DataSheet, path: Path) -> None:
    about: list[tuple[str, str]] = [("Title", sheet.title)]
    about += [("Simulated", sections.SIMULATED)] * sheet.simulated
    about += [("Result", f"{sheet.result.capitalize()}. {sheet.statement}")]
    about += [("Caution", caution) for caution in sheet.cautions()]
    about += [*sections.facts(sheet).items(), *sections.method(sheet).items()]
    listings = [*sections.before_the_results(sheet), *sections.after_the_results(sheet)]
    write_workbook(
        path,
        [
            Worksheet("Data sheet (simulated)" if sheet.simulated else "Data sheet", COLUMNS, _rows(sheet)),
            Worksheet("About", ["Item", "Statement"], about),
            *(Worksheet(listing.title, listing.header, listing.rows) for listing in listings),
            _every_figure(sheet),
        ],
    )


def _rows(sheet: DataSheet) -> Iterator[list[Cell]]:
    for product in sheet.products:
        for parameter in product.parameters:
            cells = _cells(parameter, product, sheet)
            yield [cells.get(name) for name in COLUMNS]


def _cells(parameter: Parameter, product: Product, sheet: DataSheet) -> dict[str, Cell]:
    first, counts = parameter.first, tally(parameter.figures)
    valid = [figure for figure in parameter.figures if not figure.measurement.void]
    remarks = [gaps_text(parameter, product), counts_text(parameter)]
    remarks += ["limits differ between corners"] * parameter.limits_vary
    cells: dict[str, Cell] = {
        **{
            name: getattr(first, name)
            for name in ("platform", "dut", "metric", "unit", "simulated", "campaign")
        },
        "parameter": parameter.metric.title,
        "conditions": names.conditions_text(parameter.conditions),
        "limit_low": parameter.limits[0],
        "limit_high": parameter.limits[1],
        "uncertainty": _shown(max(parameter.reach), first.unit) if parameter.reach else None,
        "worst_corner": axes.corner_text(parameter.worst_corner),
        "verdict": parameter.result,
        "rule": ", ".join(parameter.rules),
        "figures": len(valid),
        "units": len({figure.serial for figure in valid if figure.serial}) or None,
        "corners": axes.count_corners(valid, sheet.spanned),
        "failed": counts["fail"],
        "inconclusive": counts["inconclusive"],
        "void": counts["void"],
        "covered": axes.coverage_text(parameter.covered),
        "remarks": "; ".join(filter(None, remarks)),
    }
    for name in ("min", "typical", "max", "margin"):
        if stated := getattr(parameter, name):
            cells[name] = _shown(stated.number, first.unit, stated.relation)
            cells[f"{name}_bound"] = _RELATIONS[stated.relation]
    if parameter.worst:
        m = parameter.worst.measurement
        low, high = spread.known_range(m)
        worst = {"worst_value": low if low == high else None, "worst_low": m.low, "worst_high": m.high}
        cells |= {name: _shown(number, first.unit) for name, number in worst.items() if number is not None}
    return cells


def _shown(number: float, unit: str, mark: str = "") -> ShownNumber:
    """To two decimals in dB, and otherwise to at least four digits."""
    if unit.startswith("dB"):
        return ShownNumber(number, "0.00", mark)
    if number % 1 == 0 or abs(number) >= 1000:
        return ShownNumber(number, "0", mark)
    decimals = 3 - math.floor(math.log10(abs(number)))
    return ShownNumber(number, f"0.{'0' * decimals}" if abs(number) >= 1e-3 else "0.000E+00", mark)


def _every_figure(sheet: DataSheet) -> Worksheet:
    figures = [(p, figure) for product in sheet.products for p in product.parameters for figure in p.figures]
    spanned = list(axes.coverage(sheet.basis.figures, sheet.spanned))
    header = ["platform", "dut", "metric", "conditions", *spanned, *_FIGURE_FIELDS, *_FIGURE_SOURCE, "taken"]

    def rows() -> Iterator[list[Cell]]:
        for parameter, figure in figures:
            m, corner = figure.measurement, axes.corner_of(figure, spanned)
            yield [
                *(m.platform, m.dut, m.metric, names.conditions_text(parameter.conditions)),
                *map(corner.get, spanned),
                *(getattr(m, name) for name in (*_FIGURE_FIELDS, *_FIGURE_SOURCE)),
                iso(m.taken or m.started),
            ]

    return Worksheet("Every figure", header, rows())


def _csv_cell(cell: Cell) -> object:
    if isinstance(cell, bool):
        return str(cell).lower()
    if isinstance(cell, ShownNumber):
        return cell.number
    return as_text(cell) if isinstance(cell, str) else cell
