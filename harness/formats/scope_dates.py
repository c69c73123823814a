"""Dates and times of day in a capture's rows, as seconds from its first row."""

import re
from collections.abc import Sequence
from functools import cache

import numpy as np
from numpy.typing import NDArray

from harness.formats.notation import Order, parse_moment

DAY_S = 86_400
_DATE = (
    r"\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.](?:\d{4}|\d\d)"
    r"|\d\d?\.?[- ][a-z]{3,9}\.?[- ](?:\d{4}|\d\d)|[a-z]{3,9}\.? \d\d?,? \d{4}"
)
DATE = re.compile(_DATE, re.IGNORECASE | re.ASCII)
TIME_OF_DAY = re.compile(  # with or without its date
    rf"(?:(?P<date>{_DATE})[t, ]+)?(?P<hours>\d{{1,3}}):(?P<minutes>[0-5]\d)"
    r"(?::(?P<seconds>[0-5]\d|60)(?:[.,:](?P<fraction>\d{1,18}))?)? ?(?P<half>[ap]m)?"
    r" ?(?:z|utc|gmt)?(?P<zone>[-+]\d\d(?::?\d\d)?)?",
    re.IGNORECASE | re.ASCII,
)


class BadTime(ValueError):
    def __init__(self, row: int) -> None:
        self.row = row


def is_moment(cell: str) -> bool:
    return bool(TIME_OF_DAY.fullmatch(cell) or DATE.fullmatch(cell))


def elapsed_s(cells: Sequence[str]) -> tuple[NDArray[np.float64], str | None]:
    """Each cell's seconds after the first, and a warning if the order of day and month had to be chosen.

    Raises BadTime, with the row's index, for a cell that is no date and time.
    """
    dates, whole_s, fractions_s = [], np.empty(len(cells)), np.empty(len(cells))
    for row, cell in enumerate(cells):
        if not (found := TIME_OF_DAY.fullmatch(cell)):
            raise BadTime(row)
        hours = int(found["hours"])
        if found["half"] and hours <= 12:
            hours = hours % 12 + 12 * (found["half"].lower() == "pm")
        dates.append((found["date"] or "", found["zone"] or ""))
        if bool(dates[-1][0]) != bool(dates[0][0]):
            raise BadTime(row)
        whole_s[row] = 3600 * hours + 60 * int(found["minutes"]) + int(found["seconds"] or 0)
        fractions_s[row] = float(f"0.{found['fraction'] or 0}")
    if dates[0][0]:
        midnights_s, warning = _midnights_s(dates)
    else:  # a long step back is the next day
        midnights_s, warning = (
            DAY_S * np.cumsum(np.diff(whole_s, prepend=0.0) < -DAY_S / 2, dtype=float),
            None,
        )
    whole_s += midnights_s
    # The fractions are added last, because a date in seconds leaves a float no room for nanoseconds.
    return (whole_s - whole_s[0]) + (fractions_s - fractions_s[0]), warning


def _midnights_s(dates: Sequence[tuple[str, str]]) -> tuple[NDArray[np.float64], str | None]:
    """When each row's day began, from the first row's. If both orders are dates, the shorter capture wins."""
    readings, furthest = [], 0
    orders: tuple[Order, ...] = ("dmy", "mdy")
    for order in orders:
        try:
            readings.append(_in_order(dates, order))
        except BadTime as error:
            furthest = max(furthest, error.row)
    if not readings:
        raise BadTime(furthest)
    shortest, *others = sorted(readings, key=np.ptp)
    if not others or np.array_equal(shortest, others[0]):
        return shortest, None
    first = "day" if shortest is readings[0] else "month"
    return shortest, (
        f"its dates, such as {dates[-1][0]}, do not show whether the day or the month comes first. They are "
        f"read with the {first} first, which gives the shorter capture. To be sure, write them as 2026-01-31."
    )


def _in_order(dates: Sequence[tuple[str, str]], order: Order) -> NDArray[np.float64]:
    midnight_s = cache(lambda date, zone: parse_moment(f"{date} 00:00{zone}", order).timestamp())
    midnights_s = np.empty(len(dates))
    for row, date in enumerate(dates):
        try:
            midnights_s[row] = midnight_s(*date)
        except ValueError:
            raise BadTime(row) from None
    return np.asarray(midnights_s - midnights_s[0])
