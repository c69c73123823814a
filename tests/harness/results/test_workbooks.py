import json
import zipfile
from datetime import datetime

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from harness.formats import workbook
from harness.formats.workbook import Worksheet, write_workbook
from harness.formats.workbook_reading import open_workbook
from harness.results.run import Outcome

HEADER = ["Run", "Date", "Platform", "Metric", "Value", "Unit"]
ROW = ["r1", datetime(2026, 2, 1), "lola", "power", 1.234, "mW"]


@pytest.fixture
def bring(radiorack, tmp_path):
    """Imports a workbook, or else sheets of rows. Gives the command's result, with the stored rows."""

    def call(book=None, *options, **sheets):
        if book is not None or sheets:
            (book or made(**sheets)).save(tmp_path / "in.xlsx")
        done = radiorack("import", tmp_path / "in.xlsx", "--results", tmp_path / "new", *options)
        done.rows = list(
            map(json.loads, radiorack("export", "--results", tmp_path / "new").stdout.splitlines())
        )
        return done

    return call


def made(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        page = book.create_sheet(title)
        for row in rows:
            page.append(row)
    return book


def test_a_round_trip_loses_nothing_though_a_cell_and_a_sheet_overflow(
    local, make_run, measured, radiorack, bring, tmp_path, monkeypatch
):
    monkeypatch.setattr(workbook, "MAX_ROWS", 3)
    local.save_run(make_run(status="complete"))
    for number in range(100):
        local.save_outcome(
            Outcome(
                run="r0", test=f"t{number}", platform=None, campaign="c", result="error", message="µ" * 400
            )
        )
    for metric in ("=1+1", "#N/A", "007", "TRUE", "2026-01-31"):
        odd = {"note": " '=a\r\n\x1b_x000D_", "firmware": "1.10", "conditions": {"serial": "007"}}
        local.add(
            measured(0, 0.1 + 0.2, metric=metric, taken=make_run().started.replace(microsecond=7), **odd)
        )
    assert radiorack("export", "--results", tmp_path, "-o", tmp_path / "in.xlsx").returncode == 0
    book = openpyxl.load_workbook(tmp_path / "in.xlsx")
    assert book.sheetnames == ["Measurements", "Measurements 2", "Measurements 3", "Long texts"]
    first = {heading.value: cell for heading, cell in zip(*book.worksheets[0][1:2], strict=True)}
    assert (first["value"].value, first["metric"].value, first["metric"].data_type) == (
        0.1 + 0.2,
        "=1+1",
        "s",
    )
    assert bring().rows == list(
        map(json.loads, radiorack("export", "--results", tmp_path).stdout.splitlines())
    )
    assert "added 0, replaced 0, already there 5" in bring().stdout


@settings(max_examples=15)
@given(
    st.lists(
        st.text(min_size=1)
        | st.text("_x0Dd5F", min_size=1)
        | st.floats(allow_nan=False, allow_infinity=False),
        min_size=1,
        max_size=30,
    )
)
def test_any_text_and_number_comes_back(tmp_path, cells):
    write_workbook(tmp_path / "a.xlsx", [Worksheet("A", ["a"], [[cell] for cell in cells])])
    with (tmp_path / "a.xlsx").open("rb") as file, open_workbook(file, "a") as book:
        assert [row[0] for _, row in book.rows("A")] == ["a", *cells]


def test_export_names_its_format_by_its_file_and_keeps_a_workbook_off_the_terminal(
    local, measured, radiorack, tmp_path
):
    local.add(measured())
    export = ("export", "--results", tmp_path)
    assert "-o results.xlsx" in radiorack(*export, "--format", "xlsx").stderr
    assert "but --format is csv" in radiorack(*export, "--format", "csv", "-o", tmp_path / "a.xlsx").stderr
    assert "would overwrite" in radiorack(*export, "-o", tmp_path / "results.db").stderr
    radiorack(*export, "-o", tmp_path / "more" / "a.csv")
    assert (tmp_path / "more" / "a.csv").read_bytes().decode() == radiorack(*export, "--format", "csv").stdout


def test_a_users_workbook_is_read_as_its_user_sees_it(bring):
    rows = [
        ["Lab log"],
        [],
        [None, *HEADER, "State", "limit_high"],
        [None, *ROW, "rx", 2],
        [None, None, None, "lola", "current", "0,5", "A"],
        [None, 2, "30.01.2026", "lola", "per", 0.004, 1],
        [None, 3, datetime(2026, 2, 3, 14, 30), "lola", "per", 0.004, "%"],
    ]
    book = made(Cover=[["Notes"]], Log=rows, More=[HEADER, ["r9", *ROW[1:]]], Old=[HEADER, ["old", *ROW[1:]]])
    book["Old"].sheet_state = "hidden"
    for merged in ("A1:F1", "B4:B5", "C4:C5", "H4:H5"):
        book["Log"].merge_cells(merged)
    for cell in ("F6", "F7", "I6"):
        book["Log"][cell].number_format = "0.0%"
    done = bring(book)
    assert [(r["run"], r["started"][5:16], r["value"], r["conditions"], r["verdict"]) for r in done.rows] == [
        ("2", "01-30T00:00", 0.004, {}, None),
        ("r1", "02-01T00:00", 0.001234, {"state": "rx"}, "pass"),
        ("r1", "02-01T00:00", 0.5, {"state": "rx"}, None),
        ("r9", "02-01T00:00", 0.001234, {}, None),
        ("3", "02-03T14:30", 0.004, {}, None),
    ]
    assert "sheet 'Cover': no header" in done.stderr and "sheet 'Old', which is hidden" in done.stderr


@pytest.mark.parametrize(
    ("rows", "said"),
    [
        ([HEADER, ROW, [*ROW[:4], "#DIV/0!", "W"]], "sheet 'Log', row 3: value: '#DIV/0!' is not a number"),
        (
            [[*HEADER, "limit_high"], [*ROW, "=2*3"]],
            "cell G2: the file holds this formula, but not its result",
        ),
        ([HEADER[:5], ROW[:5]], "sheet 'Log', row 1: the header lacks unit"),
        ([HEADER, [*ROW[:4], datetime(2026, 3, 1), "W"]], "row 2: value: '2026-03-01' is not a number"),
        ([HEADER, [*ROW, 5]], "row 2: it has more cells than the header's 6"),
    ],
)
def test_a_bad_sheet_is_refused_with_its_place_and_cause(bring, rows, said):
    done = bring(Cover=[["Notes"]], Log=rows)
    assert done.returncode == 2 and said in done.stderr and not done.rows


@pytest.mark.parametrize(
    ("part", "said"), [("content.xml", "OpenDocument"), ("xl/workbook.bin", ".xlsb"), ("a.csv", "unpack it")]
)
def test_another_archive_is_named_for_what_it_is(bring, tmp_path, part, said):
    with zipfile.ZipFile(tmp_path / "in.xlsx", "w") as archive:
        archive.writestr(part, "")
    assert said in bring().stderr


def test_a_workbook_that_is_cut_short_or_packs_too_much_is_refused(bring, tmp_path, monkeypatch):
    made(Log=[HEADER, ROW]).save(path := tmp_path / "in.xlsx")
    with monkeypatch.context() as patch:
        patch.setattr("harness.formats.workbook_reading.MAX_UNPACKED", 1000)
        assert "too large" in bring().stderr
    path.write_bytes(path.read_bytes()[:-200])
    assert "damaged or cut short" in bring().stderr
    path.write_bytes(b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1")
    assert "(.xls), or a workbook with a password" in bring().stderr
