import io
from contextlib import suppress
from datetime import UTC, datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from harness.errors import InputError
from harness.formats.notation import Habits, parse_moment, parse_number
from harness.formats.table import as_text, from_text, read_table


def decimal_mark(cells, separator):
    habits = Habits()
    for cell in cells:
        habits.see_number(cell)
    return habits.decimal_mark(separator)


def date_order(cells):
    habits = Habits()
    for cell in cells:
        habits.see_date(cell)
    return habits.date_order()


@pytest.mark.parametrize(
    ("cells", "separator", "values"),
    [
        (["0,436", "3,250", "1.011"], ";", [0.436, 3.25, 1011]),
        (["0.436", "3.250", "1,011"], ",", [0.436, 3.25, 1011]),
        (["3,250"], ";", [3.25]),
        (["3.250"], ",", [3.25]),
        (["1.234,5", "1\u202f234,5", "−4,1E-03"], "\t", [1234.5, 1234.5, -0.0041]),
        (["1'234.5", "１２.5"], ";", [1234.5, 12.5]),
    ],
)
def test_a_files_other_numbers_settle_an_ambiguous_one(cells, separator, values):
    assert [parse_number(cell, decimal_mark(cells, separator)) for cell in cells] == values


@pytest.mark.parametrize(
    ("cells", "separator"), [(["1.011"], ";"), (["1,011"], ","), (["1,011", "0.5", "0,5"], ";")]
)
def test_an_ambiguous_number_is_never_guessed(cells, separator):
    with pytest.raises(ValueError, match=r"may be 1\.011 or 1011.*--decimal"):
        parse_number(cells[0], decimal_mark(cells, separator))


@pytest.mark.parametrize(
    "cell", ["nan", "inf", "1e999", "#DIV/0!", "1_0", "10²", "1,2,3", "-", ".", "e5", "3 W"]
)
def test_what_is_not_a_number_is_refused(cell):
    with pytest.raises(ValueError, match="not a number"):
        parse_number(cell, "point")


@pytest.mark.parametrize(
    "cell",
    [
        *("2026-01-31T14:30:00Z", "2026-01-31 14:30", "2026-01-31T20:00:00+0530", "2026/1/31 14:30:00 UTC"),
        *("31.01.2026 14:30", "31/01/26 14:30", "1/31/2026 2:30:00 PM", "31-Jan-2026 14:30"),
        *("January 31, 2026 2:30 pm", "46053,6041667", "1769869800", "20260131T143000Z"),
    ],
)
def test_dates_as_spreadsheets_write_them(cell):
    assert parse_moment(cell, date_order([cell])) == datetime(2026, 1, 31, 14, 30, tzinfo=UTC)


def test_day_or_month_first_is_never_guessed():
    assert parse_moment("1/2/2026", date_order(["1/2/2026", "1/13/2026"])).month == 1
    with pytest.raises(ValueError, match="--dates"):
        parse_moment("1/2/2026", date_order(["1/2/2026", "3/2/2026"]))


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_any_float_reads_back_under_either_mark(value):
    assert parse_number(repr(value), "point") == parse_number(repr(value).replace(".", ","), "comma") == value


@given(st.text("0123456789-+/.,: Tzapme٣", max_size=25) | st.text())
def test_any_text_is_a_value_or_a_value_error(cell):
    with suppress(ValueError):
        assert parse_moment(cell, date_order([cell])).tzinfo is UTC
    with suppress(ValueError):
        assert abs(parse_number(cell, decimal_mark([cell], ";"))) < float("inf")


@given(st.text("'=+-@\t a1", max_size=5))
def test_a_formula_stays_text_and_comes_back(cell):
    assert not as_text(cell).lstrip(" ").startswith(("=", "+", "-", "@", "\t"))
    assert from_text(as_text(cell)) == cell


@given(st.text('ab1,;"\n #', max_size=40))
def test_any_table_is_read_or_refused_by_row(body):
    try:
        table = read_table(io.StringIO(f"a,b\n{body}", newline=None), "t", ["a", "b"], str)
        assert all(set(cells) <= {"a", "b"} for _, cells in table.rows)
    except InputError as error:
        assert str(error).startswith("t, row ")
