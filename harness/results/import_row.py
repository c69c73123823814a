"""One imported row as a measurement. Radiorack's own rows are kept as they are; users' are tidied."""

import json
import math
import re
import sys
import unicodedata
from collections.abc import Mapping
from dataclasses import replace
from datetime import datetime
from decimal import Decimal
from functools import lru_cache
from typing import Any

from harness import registry
from harness.formats.notation import parse_moment, parse_number, readings
from harness.results.export import ADDED, FIELDS, FORMAT
from harness.results.import_files import (
    CONDITIONS,
    NUMERIC_CONDITIONS,
    REQUIRED,
    Dialect,
    is_nested_too_deeply,
    load_json,
)
from harness.results.import_units import stored_unit
from harness.results.measurement import READING, Conditions, Measurement
from harness.results.schema import NUMBERS
from harness.results.storable import plain, text
from harness.stats.verdict import PROVEN, RULES, Rule, Verdict, judge

_CAMPAIGNS = {  # so that imported history joins the series that the shipped campaigns write
    **dict.fromkeys(("per", "sensitivity", "sensitivity_dbm", "sensitivity_nominal_dbm"), "per"),
    "tx_power": "levels",
    **dict.fromkeys(("current", "power", "energy_per_packet", "battery_life"), "power"),
    "latency": "latency",
    "fpga": "fpga",
}
_WORDS: dict[str, dict[str, Any]] = {
    "simulated": {"true": True, "false": False, "yes": True, "no": False, "1": True, "0": False},
    "verdict": {
        "pass": "pass",
        "fail": "fail",
        "inconclusive": "inconclusive",
        "passed": "pass",
        "failed": "fail",
    },
    "origin": {name: name for name in ("model", "published", "baseline")},
    "rule": {name: name for name in RULES},
}
_KNOWN = frozenset((*FIELDS, *CONDITIONS))
_KNOWN_IN_USERS_ROWS = _KNOWN - set(ADDED)  # a user's own column "taken" or "rule" may mean anything
_IDENTIFIERS = ("serial", "image")
_WHOLE_NUMBER = re.compile(r"0|[1-9]\d{0,14}")
_NOT_VOID = ("", "false", "no", "none", "null", "n/a", "-")
_moment = lru_cache(maxsize=64)(parse_moment)


class ImportRow:
    """Every problem is a ValueError that names the cell. `is_exported` says that Radiorack wrote the row."""

    def __init__(self, cells: Mapping[str, Any], dialect: Dialect) -> None:
        self.cells, self.dialect = cells, dialect
        self.is_exported = False
        version = self._number("format")
        if version not in (None, FORMAT):
            raise ValueError(
                f"format: this version reads format {FORMAT}, not {version:g}. Upgrade Radiorack"
            )
        self.is_exported = version is not None
        self.void = self._void_reason()
        known = _KNOWN if self.is_exported else _KNOWN_IN_USERS_ROWS
        self.extras = {
            name: cell
            for name, cell in cells.items()
            if name not in known and name not in dialect.conditions and cell is not None
        }
        if self.void:
            self.extras.pop("void", None)

    def measurement(self) -> Measurement:
        self._check_required()
        platform, metric = self._text("platform") or "", self._text("metric") or ""
        if not self.is_exported:
            platform = platform.lower() if platform.lower() in registry.installed("platforms") else platform
            metric = metric.lower() if metric.lower().partition(".")[0] in _CAMPAIGNS else metric
        unit, numbers = self._numbers(metric)
        found = Measurement(
            run=self._text("run") or "",
            started=self._time("started"),
            bench=self._text("bench") or self.dialect.bench,
            simulated=bool(self._word("simulated")),
            platform=platform,
            dut=self._text("dut") or platform,
            campaign=self._text("campaign") or _CAMPAIGNS.get(metric.partition(".")[0], metric),
            metric=metric,
            conditions=self._conditions(),
            unit=unit,
            origin=self._word("origin"),
            verdict=self._word("verdict") or (None if self.is_exported else _judged(numbers)),
            firmware=self._text("firmware"),
            calibration=self._text("calibration"),
            note=self._text("note"),
            details=_checked_json("details", self.extras | self.object("details")),
            taken=self._time("taken") if self.is_exported and self._text("taken") else None,
            rule=self._rule(),
            **numbers,
        )
        if self.void and any(getattr(found, name) is not None for name in READING):
            return found.voided(self.void)  # whoever marked the row left its number in it
        return replace(found, void=self.void) if self.void else found

    @property
    def written_unit(self) -> str:
        return self._text("unit") or ""

    def object(self, name: str) -> dict[str, Any]:
        cell = self.cells.get(name)
        try:
            found = load_json(cell) if isinstance(cell, str) else cell
        except ValueError as error:
            raise ValueError(f"{name}: {error}") from None
        if not isinstance(found, dict | None):
            raise ValueError(f'{name}: this must be a JSON object, such as {{"scenario": "los"}}')
        return found or {}

    def _rule(self) -> Rule | None:
        """None for a user's own verdict. Release 125e413 exported no rule, and always used `proven`."""
        if not self.is_exported:
            return None if self._word("verdict") else PROVEN
        rule: Rule | None = self._word("rule") if "rule" in self.cells else PROVEN
        return rule

    def _void_reason(self) -> str | None:
        """A number under "void" is some other quantity, such as the voids in a solder joint."""
        said = self._text("void") or ""
        if said.lower() in _NOT_VOID or readings(said) or "void" in self.dialect.conditions:
            return None
        if said.lower() in ("true", "yes", "x"):
            return "It was marked void in the imported file."
        return text(str(self.cells["void"])) if self.is_exported else said

    def _check_required(self) -> None:
        for name in REQUIRED:
            cell = self.cells.get(name)
            if cell is None or (isinstance(cell, str) and not cell.strip()):
                bounded = any(self.cells.get(other) is not None for other in ("low", "high", "published"))
                unknown = name == "value" and (
                    self.is_exported or bounded or self.void or not self.dialect.table
                )
                if name not in self.cells or not (unknown or (name == "unit" and self.is_exported)):
                    hint = ". A count or a ratio has the unit 1" if name == "unit" else ""
                    raise ValueError(f"{name} is missing{hint}")

    def _text(self, name: str) -> str | None:
        cell = self.cells.get(name)
        if cell is None:
            return None
        if isinstance(cell, dict | list):
            raise ValueError(f"{name}: this must be text")
        return sys.intern(text(str(cell) if self.is_exported and name == "note" else _tidy(str(cell))))

    def _time(self, name: str) -> datetime:
        try:
            return _moment(self._text(name) or "", self.dialect.dates)
        except ValueError as error:
            raise ValueError(f"{name}: {error}") from None

    def _word(self, name: str) -> Any:
        word = (self._text(name) or "").lower()
        if word and word not in _WORDS[name]:
            raise ValueError(f"{name}: {word[:60]!r} is none of {', '.join(_WORDS[name])}")
        return _WORDS[name].get(word)

    def _number(self, name: str) -> float | None:
        cell = self.cells.get(name)
        if cell is None or (type(cell) is float and math.isfinite(cell)):
            return cell
        try:
            return parse_number(str(cell), self.dialect.decimal)
        except ValueError as error:
            raise ValueError(f"{name}: {error}") from None

    def _numbers(self, metric: str) -> tuple[str, dict[str, Any]]:
        numbers, unit = {name: self._number(name) for name in NUMBERS}, self.written_unit
        if self.is_exported:
            return unit, numbers
        for below, above in (("low", "high"), ("limit_low", "limit_high")):
            if (low := numbers[below]) is not None and (high := numbers[above]) is not None and low > high:
                raise ValueError(f"{below} ({low:g}) is above {above} ({high:g})")
        unit, power = stored_unit(unit, metric)
        if power:
            numbers = {name: n and float(Decimal(repr(n)).scaleb(power)) for name, n in numbers.items()}
        return unit, numbers

    def _is_number(self, condition: str, cell: str) -> bool:
        """The serial number 007 and the image 1.10 would lose digits as numbers, so they stay text."""
        if condition in _IDENTIFIERS and not _WHOLE_NUMBER.fullmatch(cell):
            return False
        return condition in NUMERIC_CONDITIONS or (self.dialect.table and bool(readings(cell)))

    def _conditions(self) -> Conditions:
        found = {
            sys.intern(name): cell for name, cell in self.object("conditions").items() if cell is not None
        }
        for name in (*CONDITIONS, *self.dialect.conditions):
            if (cell := self.cells.get(name)) is not None:
                found[name] = self._number(name) if self._is_number(name, str(cell)) else self._text(name)
        for name, cell in found.items():
            if name in NUMERIC_CONDITIONS and isinstance(cell, str | bool):
                found[name] = self._numeric_condition(name, cell)
            if isinstance(cell, dict | list) or (isinstance(cell, float) and not math.isfinite(cell)):
                raise ValueError(f"conditions: {name} must be text, a finite number, true or false")
        return found

    def _numeric_condition(self, name: str, cell: str | bool) -> str | float:
        """Without a number, a point has no place on its curve. What a campaign once recorded still imports."""
        if isinstance(cell, str) and readings(cell):
            return parse_number(cell, self.dialect.decimal)
        if self.is_exported:
            return cell
        raise ValueError(f"conditions: {name} must be a number with no unit, and not {json.dumps(cell)[:60]}")


def _tidy(cell: str) -> str:
    return unicodedata.normalize("NFC", cell).replace("\xa0", " ").strip()


def _judged(numbers: Mapping[str, float | None]) -> Verdict | None:
    """A value with no interval is judged as exact."""
    bare = numbers["low"] is None and numbers["high"] is None
    low, high = (numbers["value" if bare else end] for end in ("low", "high"))
    return judge(low, high, numbers["limit_low"], numbers["limit_high"])


def _checked_json(name: str, found: dict[str, Any]) -> dict[str, Any]:
    if is_nested_too_deeply(found):
        raise ValueError(f"{name}: the JSON is nested too deeply")
    return dict(plain(found))
