import csv
import math
from statistics import median

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from harness.results.run import Device
from reports.datasheet.spread import min_typical_max
from tests.reports.records import a_measurement, a_run, an_outcome, save

HOSTILE = '=1+1</style><script>alert(1)</script>"|'
METER = Device("instruments.meter", "keysight-u2000", "Keysight,U2000A,MY123,1.0")


@pytest.fixture
def add(store):
    """Stores one run. Each figure is (value, temperature) or (value, temperature, more fields)."""

    def call(night, serial, *figures, outcomes=(), **about):
        varied = {"serial": [serial]} if serial else {}
        run = a_run(night, **{"id": f"r{night}", "varied": varied, "devices": [METER]} | about)
        taken = []
        for value, celsius, *more in figures:
            fields = {"metric": "sensitivity_dbm", "unit": "dBm", "campaign": "per", "rule": "proven"}
            fields |= {
                "half": None if value is None else 0.5,
                "limit_high": -95.0,
                **(more[0] if more else {}),
            }
            corner = {"temperature_c": celsius} | ({"serial": serial} if serial else {})
            void, fields["conditions"] = fields.pop("void", None), corner | fields.get("conditions", {})
            m = a_measurement(run, value=value, **fields)
            taken.append(m.voided(void) if void else m)
        save(store, run, taken, [an_outcome(run, *each[:1], **each[1]) for each in outcomes])

    return call


@pytest.fixture
def write(radiorack, tmp_path):
    def call(suffix, *options):
        done = radiorack("datasheet", "--results", tmp_path, "-o", tmp_path / f"out.{suffix}", *options)
        done.path = tmp_path / f"out.{suffix}"
        return done

    return call


@pytest.fixture
def rows(write):
    def call(*options):
        done = write("csv", *options)
        assert done.returncode == 0, done.stderr
        return list(csv.DictReader(done.path.read_text("utf-8").splitlines()))

    return call


def numbers(row, *names):
    return [float(row[name]) for name in names]


def test_units_from_separate_runs_give_one_row_with_its_worst_corner(add, rows):
    add(0, "A", (-100.0, -40), (-99.0, 25), (-97.0, 85))
    add(1, "B", (-101.0, -40), (-98.5, 25), (-96.25, 85))
    [row] = rows()
    assert numbers(row, "min", "typical", "max", "margin", "uncertainty") == [-101, -98.75, -96.25, 1.25, 0.5]
    said = [row[name] for name in ("worst_corner", "verdict", "rule", "units", "corners", "simulated")]
    assert said == ["B, 85 °C", "pass", "proven", "2", "3", "false"]
    assert [numbers(row, "min", "max") for row in rows("--by", "serial")] == [[-100, -97], [-101, -96.25]]
    assert numbers(rows("--run", "r0", "--run", "previous")[0], "max", "figures") == [-97, 3]


def test_the_worst_corner_is_the_least_margin_where_limits_differ(add, rows, write):
    add(0, "A", (-98.0, 25, {"limit_high": -97.0}), (-96.0, 85, {"limit_high": -92.0}))
    [row] = rows()
    assert (row["worst_corner"], *numbers(row, "limit_high", "margin")) == ("A, 25 °C", -97, 1)
    assert "≤ −97.00†" in write("md").path.read_text("utf-8")


def test_modes_keep_their_own_rows_and_a_users_axis_does_not(add, rows):
    figures = [
        (level - angle / 90, 25, {"conditions": {"phy": phy, "angle_deg": angle}})
        for phy, level in (("1M", -99.0), ("2M", -96.0))
        for angle in (0, 90)
    ]
    add(0, None, *figures, nominal={"lola": {"angle_deg": 0}})
    assert [numbers(row, "min", "max") for row in rows()] == [[-100, -99], [-97, -96]]


def test_by_default_a_unit_counts_as_last_measured_and_its_earlier_failure_is_told(add, rows, write):
    add(0, "other-bench", (-80.0, 25), bench="chamber-2")
    add(1, "simulated", (-80.0, 25), simulated=True)
    add(2, None, (-80.0, 25))
    add(3, "A", (-90.0, 25), (-97.0, 85))
    add(4, "B", (-80.0, 85, {"firmware": "1.0"}))
    add(5, "B", (-98.0, 25, {"firmware": "1.1"}))
    add(6, "A", (-99.0, 25))
    add(7, "A", (-70.0, 25, {"void": "The relay stuck."}))
    add(8, None, (0.1, 25, {"platform": "rack", "metric": "drift"}))
    [row] = rows()
    assert (*numbers(row, "min", "max", "figures"), row["verdict"]) == (-99, -97, 3, "pass")
    assert "2 earlier figures, of which 2 failed" in write("md").path.read_text("utf-8")


def test_with_no_serial_the_default_is_the_last_run(add, rows, write):
    add(0, "A", (-90.0, 25))
    add(1, None, (-99.0, 25))
    assert numbers(rows()[0], "min", "max") == [-99, -99]
    done = write("md")
    assert "add: --run r0" in done.stderr and "| — | −99.00 | — | dBm |" in done.path.read_text("utf-8")


@pytest.mark.parametrize(
    ("value", "unit", "half", "limit", "printed"),
    [
        (0.436, "W", 0.014, 0.4795, "≤ 479.5"),
        (0.436, "W", 0.014, 0.4795123456, "≤ 480"),
        (2e-4, "1", 1e-4, 1.25e-3, "≤ 0.00125"),
        (2e-4, "1", 1e-4, 1e-3, "≤ 1.0×10⁻³"),
        (2.402e9, "Hz", None, 2.402075e9, "≤ 2.402075"),
        (-99.0, "dBm", 0.5, -95.125, "≤ −95.125"),
    ],
)
def test_a_limit_that_a_person_wrote_is_never_rounded(add, write, value, unit, half, limit, printed):
    add(0, "A", (value, 25, {"metric": "m", "unit": unit, "half": half, "limit_high": limit}))
    assert f"| {printed} |" in write("md").path.read_text("utf-8")


def test_no_corner_is_blamed_for_noise_and_a_gap_of_a_whole_topic_is_said_once(add, write):
    current = {"campaign": "power", "unit": "A", "half": 0.003, "limit_high": 0.3}
    figures = [
        (0.24 + celsius * 1e-7, celsius, current | {"metric": m}) for m in "ab" for celsius in (25, 85)
    ]
    add(0, "A", (-99.0, -40), (-98.0, 25), (-97.0, 85), *figures)
    text = write("md").path.read_text("utf-8")
    assert text.count("| all alike |") == 2 and "| 85 °C | pass |" in text
    assert text.count("only 25 °C, 85 °C") == 1 and "### Power (only 25 °C, 85 °C)" in text
    assert "In runs" not in text and "| Void |" not in text


def test_a_void_figure_is_in_no_number_and_leaves_no_pass(add, rows, write):
    add(0, "A", (-99.0, 25), (-77.77, 85, {"void": "The relay stuck."}))
    [row] = rows()
    assert (*numbers(row, "max", "void"), row["verdict"]) == (-99, 1, "incomplete")
    for suffix in ("html", "md"):
        text = write(suffix).path.read_text("utf-8")
        assert "77.77" not in text and "The relay stuck." in text and "Incomplete" in text
    book = openpyxl.load_workbook(write("xlsx").path)
    assert not any("77.77" in str(cell) for page in book for row in page.values for cell in row)


def test_a_bound_is_never_shown_as_a_value(add, rows, write):
    top = {"metric": "max_input", "limit_high": None, "limit_low": -20.0}
    clean = {"metric": "per", "unit": "1", "half": None, "low": 0.0, "high": 3e-4, "limit_high": 1e-3}
    add(0, "A", (-12.0, 25, top), (None, 85, top | {"low": -5.0}), (0.0, 25, clean))
    top, per = sorted(rows(), key=lambda row: row["metric"])
    assert [top[f"{name}_bound"] for name in ("min", "typical", "max")] == ["", ">=", ">="]
    assert numbers(top, "min", "typical", "max", "margin") == [-12, -8.5, -5, 8]
    assert (per["max_bound"], per["margin_bound"], per["worst_value"]) == ("<=", ">=", "")
    assert numbers(per, "max", "margin") == pytest.approx([3e-4, 7e-4])
    assert "| −12.00 | ≥ −8.50 | ≥ −5.00 | dBm |" in write("md").path.read_text("utf-8")


@given(st.lists(st.tuples(st.integers(-9, 9), st.sampled_from([-3, 0, 0, 3])), min_size=1, max_size=6))
def test_whatever_is_stated_is_true_of_the_values_behind_the_bounds(figures):
    def seen(true, off):
        bound = {"low" if off < 0 else "high": float(true + off)} if off else {}
        return a_measurement(a_run(), value=None if off else float(true), **bound)

    truth = [true for true, _ in figures]
    stated = min_typical_max([seen(*figure) for figure in figures])
    for said, true in zip(stated, (min(truth), median(truth), max(truth)), strict=True):
        if said:
            low, high = (
                said.number if said.relation != sign else far
                for sign, far in (("≤", -math.inf), ("≥", math.inf))
            )
            assert low <= true <= high
        else:
            assert {off for _, off in figures} >= {-3, 3}


@pytest.mark.parametrize(
    ("figure", "about", "said"),
    [
        ((-95.2, 85), {}, "Inconclusive. Of 2 judged figures: 1 inconclusive, 1 pass."),
        ((-94.8, 85), {}, "Beyond a limit, but by too little to prove a fail: 1 figure."),
        ((None, 85, {"verdict": "fail"}), {}, "Fail. Of 2 judged figures: 1 fail, 1 pass."),
        ((-99.0, 85), {"status": "aborted"}, "Incomplete. All 2 judged figures pass. Run r0 did not finish."),
        ((-99.0, 85), {"outcomes": [("error", {})]}, "Incomplete. All 2 judged figures pass. 1 test gave no"),
        ((-99.0, 85), {"outcomes": [("skipped", {})]}, "Pass. All 2 judged figures pass."),
    ],
)
def test_the_result_is_a_pass_only_when_all_is_known(add, write, figure, about, said):
    add(0, "A", (-99.0, 25), figure, **about)
    assert said in write("html").stderr


def test_a_unit_that_dies_in_a_corner_fails_though_it_left_no_figure_there(add, write):
    dead = {"test": "c.py::test_x[lola-A-1-85C]", "message": "It does not boot."}
    add(0, "A", (-99.0, 25))
    add(1, "A-1", (-99.0, 25), outcomes=[("failed", dead)])
    add(2, "C", outcomes=[("failed", dead | {"test": "c.py::test_x[lola-C-25C]"})])
    done = write("md")
    text = done.path.read_text("utf-8")
    assert "Fail. All 2 judged figures pass. 2 tests failed." in done.stderr and "It does not boot." in text
    ends = {
        line.split(" | ")[1]: line.split(" | ")[-1] for line in text.splitlines() if line.startswith("| LOLA")
    }
    assert ends == {"A": "pass |", "A-1": "fail |", "C": "fail |"}


@pytest.mark.parametrize(
    ("options", "said"),
    [
        (
            ["--run", "r0", "--run", "r1"],
            "nothing in common: run r0 measured lola, and the rest measured e310",
        ),
        (["--run", "r0", "--run", "r2"], "Run r2 is simulated, and run r0 is from hardware"),
        (["--run", "r3"], "Every figure of run r3 is void, so there is no data sheet. The relay stuck."),
        ([], "Every figure of run r3 is void"),
        (["--run", "r4"], "Run r4 has no figure of a device under test"),
        (["--run", "r9"], "there is no run 'r9'"),
        (["--platform", "lolla"], "Did you mean 'lola'?"),
        (["--run", "r0", "--by", "temperature"], "Did you mean 'temperature_c'?"),
    ],
)
def test_runs_that_make_no_data_sheet_are_refused_with_the_cause(add, write, options, said):
    add(0, None, (-99.0, 25))
    add(1, None, (-99.0, 25, {"platform": "e310"}))
    add(2, None, (-99.0, 25), simulated=True)
    add(3, None, (-99.0, 25, {"void": "The relay stuck."}))
    add(4, None, (None, 25, {"published": -99.0, "limit_high": None}))
    done = write("html", *options)
    assert done.returncode == 2 and said in done.stderr and not done.path.exists()


def test_a_check_of_the_rack_that_cannot_decide_is_not_called_a_test_of_the_radio(add, write, store):
    add(0, "A", (-99.0, 25), outcomes=[("inconclusive", {"test": "c.py::test_drift"})])
    drift = a_measurement(store.run("r0"), platform="rack", campaign="levels", metric="drift")
    store.add(drift, test="c.py::test_drift")
    assert "Inconclusive. The 1 judged figure passes. 1 rack check could not decide." in write("md").stderr


def test_a_cabled_bench_has_no_scenario_a_rate_one_notation_and_a_note_no_repeat(add, write):
    rate = {"metric": "m", "unit": "1", "half": 0.068, "limit_high": 0.9, "conditions": {"scenario": "los"}}
    add(
        0,
        "A",
        (0.05, 25, rate | {"note": "No monitor."}),
        (0.6, 85, rate | {"note": "No monitor. It is hot."}),
    )
    text = write("md").path.read_text("utf-8")
    assert "| 0.050 | 0.325 | 0.600 |  | ≤ 0.900 | 0.300 | ± 0.068 |" in text and "line of sight" not in text
    assert (text.count("No monitor."), text.count("It is hot.")) == (1, 1)


def test_runs_that_share_only_their_platform_say_so_and_a_pdf_gets_advice(add, write):
    add(0, None, (-99.0, 25))
    add(1, None, (0.4, 25, {"metric": "power", "unit": "W"}))
    assert "nothing in common but their platform" in write("md", "--run", "r0", "--run", "r1").stderr
    assert "print it" in write("pdf").stderr


def test_the_workbook_has_real_numbers_and_text_stays_text(add, rows, write):
    add(0, "=A1", (-99.0 - 1 / 3, 25, {"metric": HOSTILE}), simulated=True)
    book = openpyxl.load_workbook(write("xlsx").path)
    row = dict(zip(*book.worksheets[0].values, strict=True))
    assert (row["min"], row["metric"], row["simulated"]) == (-99 - 1 / 3, HOSTILE, True)
    assert {cell.number_format for cell in book.worksheets[0][2] if cell.value == row["min"]} == {"0.00"}
    assert {cell.data_type for page in book for line in page for cell in line} == {"s", "n", "b"}
    assert rows()[0]["worst_corner"] == "'=A1, 25 °C"
    text = write("md").path.read_text("utf-8")
    assert "<script>" not in text and "**Simulated.**" in text


def test_the_page_names_instruments_and_calibration_and_fits_a_phone_and_paper(add, write, browser):
    add(0, "A", (-99.0, 25), (-90.0, 85, {"note": HOSTILE * 5}), calibration="cal-7", simulated=True)
    page = browser.new_page()
    page.goto(write("html", "--title", HOSTILE).path.as_uri())
    assert page.inner_text("h1") == HOSTILE and page.locator("script").count() == 0
    text = page.inner_text("body")
    assert all(word in text for word in ("Simulated.", "U2000A, MY123", "cal-7", "ILAC G8"))
    cells = page.locator(".characteristics tr.fail td").all_inner_texts()
    assert cells == ["−99.00", "−94.50", "−90.00", "dBm", "≤ −95.00", "−5.00", "± 0.50", "85 °C", "Fail"]
    for media, width in (("screen", 360), ("print", 695)):  # an A4 page, less its margins
        page.emulate_media(media=media, color_scheme="dark")
        page.set_viewport_size({"width": width, "height": 800})
        assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert page.is_visible(".signatures")
    assert (
        page.evaluate("getComputedStyle(document.querySelector('main')).backgroundColor")
        == "rgb(255, 255, 255)"
    )
    page.close()
