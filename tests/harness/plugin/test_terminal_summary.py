"""The table at the end of a run hides neither the worst corner nor how much it leaves out."""

from dataclasses import replace
from datetime import UTC, datetime

from harness.plugin.terminal_summary import MAX_ROWS, table_rows
from harness.results.measurement import Measurement
from harness.results.metric import Metric

METRICS = {"gain": Metric("gain", "dB", better="higher", headline=True)}
ABOUT = {"run": "r", "bench": "b", "simulated": False, "platform": "p", "dut": "p", "campaign": "c"}


def gains(values, **fields):
    figure = Measurement(**ABOUT, started=datetime.now(UTC), metric="gain", value=None, unit="dB", **fields)
    return [replace(figure, value=value, conditions={"channel": n}) for n, value in enumerate(values)]


def test_a_failure_is_listed_however_many_corners_passed_before_it():
    rows = table_rows(gains([3] * 20, verdict="pass") + gains([9], verdict="fail"), METRICS, "proven")
    assert [row[0] for row in rows] == ["FAIL", *["pass"] * (MAX_ROWS - 2), ""]
    assert rows[-1][2:] == ("gain, 16 more in the report", "3.00 dB", "16 pass")


def test_the_worst_corner_comes_first_and_the_rest_are_given_as_a_range():
    falling = [30.0 - n for n in range(18)]
    rows = table_rows(gains(falling), METRICS, "proven")
    assert "17" in rows[0][2] and rows[0][3] == "13.00 dB" and rows[-1][3] == "18.00 to 30.00 dB"
    rows = table_rows(gains(falling[::-1], verdict="pass", limit_high=31), METRICS, "proven")
    assert rows[0][3] == "30.00 dB"


def test_no_range_is_given_that_would_leave_out_a_bound():
    assert table_rows(gains([1, 2, 3, 4, 5, 6, None]), METRICS, "proven")[-1][3] == ""
