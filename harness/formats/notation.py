"""Numbers and dates as spreadsheets write them.

A cell such as 1,234 or 01/02/2026 can be read in two ways. The file's other cells usually show which is meant.
"""

import math
import re
import unicodedata
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from typing import Literal

Mark = Literal["point", "comma"]
Order = Literal["dmy", "mdy"]
MAX_LENGTH = 400
_GROUPED = {
    "point": re.compile(r"[-+]?(\d*|[1-9]\d{0,2}([, '’]\d{3})+)(\.\d*)?([eE][-+]?\d{1,3})?"),
    "comma": re.compile(r"[-+]?(\d*|[1-9]\d{0,2}([. '’]\d{3})+)(,\d*)?([eE][-+]?\d{1,3})?"),
}
_YEAR_LAST = re.compile(r"(\d\d?)([-/.])(\d\d?)\2(\d{4}|\d\d)\b")
_YEAR_FIRST = re.compile(r"(\d{4})([-/.])(\d\d?)\2(\d\d?)")
_DAY_NAME = re.compile(r"(?P<day>\d\d?)\.?[- ](?P<month>[a-z]{3})[a-z]*\.?[- ](?P<year>\d{4}|\d\d)\b")
_NAME_DAY = re.compile(r"(?P<month>[a-z]{3})[a-z]*\.? (?P<day>\d\d?),? (?P<year>\d{4})\b")
_TIME = re.compile(
    r"(?:[t, ]+(\d\d?)(:\d\d(?::\d\d(?:[.,]\d+)?)?) ?([ap]m)?)? ?(?:z|utc|gmt)?([-+]\d\d(?::?\d\d)?)?"
)
_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_SPREADSHEET_EPOCH = datetime(1899, 12, 30, tzinfo=UTC)


def readings(cell: str) -> dict[str, float]:
    """The cell's value under each decimal mark with which it is a number."""
    text = _normalised(cell)
    found = {}
    for mark, pattern in _GROUPED.items():
        if len(text) <= MAX_LENGTH and pattern.fullmatch(text):
            digits = re.sub("[, '’]" if mark == "point" else "[. '’]", "", text).replace(",", ".")
            with suppress(ValueError):
                found[mark] = float(digits)
    return found


class Habits:
    """What a file's cells show about its decimal mark and its dates. It keeps none of the cells."""

    def __init__(self) -> None:
        self._marks: set[str] = set()  # decimal marks that some cell proves, as 0,25 proves the comma
        self._fractions: set[str] = set()  # decimal marks that would make an ambiguous cell a fraction
        self._orders: set[Order] = set()

    def see_number(self, cell: str) -> None:
        found = readings(cell)
        if len(found) == 1:
            self._marks.update(found)
        elif found and found["point"] != found["comma"]:
            self._fractions.add(min(found, key=lambda mark: abs(found[mark])))

    def see_date(self, cell: str) -> None:
        if (found := _YEAR_LAST.match(_normalised(cell))) and (order := _proved_order(found)):
            self._orders.add(order)

    def decimal_mark(self, separator: str) -> Mark | None:
        """The mark that the cells prove, or else the usual one for this separator. None if it stays ambiguous."""
        if self._marks:
            return None if len(self._marks) > 1 else "point" if "point" in self._marks else "comma"
        if separator == ";":
            return None if "point" in self._fractions else "comma"
        return None if "comma" in self._fractions else "point"

    def date_order(self) -> Order | None:
        return next(iter(self._orders)) if len(self._orders) == 1 else None


def parse_number(cell: str, mark: Mark | None) -> float:
    found = readings(cell)
    values = {found[mark]} if mark in found else set(found.values())
    if len(values) > 1:
        low, high = sorted(values, key=abs)
        raise ValueError(
            f"{cell!r} may be {low:g} or {high:g}. Say which with --decimal point or --decimal comma"
        )
    if not values or not math.isfinite(value := values.pop()):
        raise ValueError(f"{cell[:60]!r} is not a number")
    return value


def parse_moment(cell: str, order: Order | None) -> datetime:
    """In UTC. A time with no zone is taken to be in UTC already."""
    text = _normalised(cell)[:MAX_LENGTH]
    iso = _as_iso(text.lower(), order) or text
    with suppress(ValueError, OverflowError):
        if re.fullmatch(r"[3-6]\d{4}([.,]\d+)?", text):  # a spreadsheet's count of days
            return _SPREADSHEET_EPOCH + timedelta(seconds=round(float(text.replace(",", ".")) * 86_400))
        if re.fullmatch(r"[12]\d{9}(\.\d+)?", text):
            return datetime.fromtimestamp(float(text), UTC)
        moment = datetime.fromisoformat(iso)
        moment = moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)
        if 1900 < moment.year < 3000:
            return moment
    raise ValueError(f"{cell[:60]!r} is not a date. Write it as 2026-01-31 or 2026-01-31T02:00:00Z")


def _proved_order(date: re.Match[str]) -> Order | None:
    """The order that this date proves: a number above 12 is the day, and dots mean that the day is first."""
    if int(date[3]) > 12:
        return "mdy"
    return "dmy" if int(date[1]) > 12 or date[2] == "." else None


def _as_iso(text: str, order: Order | None) -> str | None:
    if found := _YEAR_FIRST.match(text):
        year, _, month, day = found.groups()
    elif found := _YEAR_LAST.match(text):
        day, _, month, year = found.groups()
        if order and max(int(day), int(month)) > 12 and _proved_order(found) != order:
            raise ValueError(
                f"{found[0]} is not a date with the {'day' if order == 'dmy' else 'month'} first"
            )
        if (order := order or _proved_order(found)) is None and int(day) != int(month):
            raise ValueError(
                f"the file does not show whether {found[0]} has its day or its month first. "
                "Say which with --dates dmy or --dates mdy"
            )
        day, month = (month, day) if order == "mdy" else (day, month)
    elif (found := _DAY_NAME.match(text) or _NAME_DAY.match(text)) and found["month"] in _MONTHS:
        year, month, day = found["year"], str(_MONTHS.index(found["month"]) + 1), found["day"]
    else:
        return None
    if not (time := _TIME.fullmatch(text, found.end())):
        return None
    hour, rest, half, offset = time.groups("")
    hours = int(hour) % 12 + 12 * (half == "pm") if half and int(hour) <= 12 else int(hour or 0)
    return f"{year if year[2:] else '20' + year}-{month:0>2}-{day:0>2}T{hours:02}{rest or ':00'}{offset}"


def _normalised(cell: str) -> str:
    """NFKC would turn 10² into 102, so only spaces and full-width forms go through it."""
    if not cell.isascii():
        cell = re.sub(r"[\s\uff01-\uff5e]", lambda wide: unicodedata.normalize("NFKC", wide[0]), cell)
    return cell.replace("−", "-").strip()
