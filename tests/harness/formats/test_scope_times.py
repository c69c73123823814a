"""Captures whose times are edges, dates, an index or a setting, and captures that are cut short."""

import json
from datetime import datetime, timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from harness.errors import InputError
from harness.formats.scope_csv import read_trace
from harness.measure.saved_trace import summarise

LEVELS = [0.25, 1.5, -0.75, 1.0]  # their mean is 0.5
LAYOUTS = {  # the header, and a row from its index, time and level
    "unit after 'in'": ("in s,CH1 in V", "{t:.5E},{v}"),
    "index and time": (";Nr of samples,{n}\n;Sample rate,1e+06\nSample,Time(S),CH1(V)", "{i},{t:.6f},{v}"),
    "pandas's index": (",Time (s),CH1 (V)", "{i},{t:.6f},{v}"),
    "index, interval with its unit": ("Time interval\t\t  :,1.00uS\n\nindex,CH1_Voltage(mV)", "{i},{mv}"),
    "index, rate": ("# Sample rate: 1 MSa/s\nNo.,CH1 (V)", "{i},{v}"),
    "index, unit in the label": ("Sampling Period (ns),1000\n#,CH1 (V)", "{i},{v}"),
    "values alone": ("Sample Interval,1e-06\nCH1 (V)", "{v}"),
    "Rigol, values alone": ("CH1,Start,Increment,\nVolt,-6.0e-03,1.0e-06", "{v},"),
    "Rigol, time without a name": (",CH1\nSecond,Volt", "{t:.5e},{v}, "),
    "Tektronix MSO": ("Record Length,{n}\nVertical Units,V\nLabel,\nTIME,CH1", "{t:.4e},{v}"),
    "GW Instek": ("Memory Length,{n},\nSource,CH1,\nVertical Units,V,\nWaveform Data,", "{t:.6e},{v},"),
    "ISO dates": ("Time [s],CH1 [V]", "2026-03-01T09:30:00.{i:06}000+01:00,{v}"),
    "Keithley": (
        "Count,{n}\nIndex,CH1,Unit,Range Digits,Date,Time,Fractional Seconds",
        "{i},{v},Volt DC,10,03/01/2026,09:30:00,{t:.9f}",
    ),
}


def capture(name, rows, announced=None):
    header, row = LAYOUTS[name]
    levels = enumerate(LEVELS * (rows // 4))
    lines = [row.format(i=i, t=i * 1e-6, v=v, mv=1000 * v) for i, v in levels]
    return "\n".join([header.replace("{n}", str(announced or rows)), *lines, ""])


@pytest.fixture
def summary(tmp_path):
    def of_text(text):
        (tmp_path / "a.csv").write_text(text, "utf-8")
        return summarise(read_trace(tmp_path / "a.csv"))

    return of_text


@pytest.mark.parametrize("european", [False, True])
@pytest.mark.parametrize("rows", [12, 600])
@pytest.mark.parametrize("name", LAYOUTS)
def test_each_layout_gives_one_channel_in_volts_and_its_interval(name, rows, european, summary):
    text = capture(name, rows)
    got = summary(text.replace(",", ";").replace(".", ",").replace("No,", "No.") if european else text)
    assert (got.samples, got.channels, got.units, got.warnings) == (rows, ["CH1"], ["V"], [])
    assert (got.interval_s, *got.mean) == pytest.approx((1e-6, 0.5))


@pytest.mark.parametrize("name", ["index and time", "Tektronix MSO", "GW Instek", "Keithley"])
def test_a_short_capture_is_read_with_a_warning_that_gives_both_counts(name, tmp_path, radiorack):
    (tmp_path / "a.csv").write_text(capture(name, 40, announced=10_000))
    done = radiorack("trace", tmp_path / "a.csv", "--json")
    got = json.loads(done.stdout)
    assert (done.returncode, got["samples"], got["warnings"]) == (0, 40, [done.stderr.strip()])
    assert "a.csv: its header announces 10000 samples, and it holds 40." in done.stderr


@pytest.mark.parametrize("half", ["4.00", "4.0000e-05,", "4.0000e-05,-"])
def test_a_short_capture_loses_only_its_half_row(half, summary):
    got = summary(capture("Tektronix MSO", 40, announced=1000) + half)
    assert (got.samples, got.mean, len(got.warnings)) == (40, [0.5], 1)


@given(st.lists(st.tuples(st.integers(1, 999), st.integers(1, 999)), min_size=2, max_size=9))
def test_the_mean_of_edges_is_the_share_of_time_spent_high(tmp_path_factory, pulses):
    times_us = np.cumsum([0, *np.ravel(pulses), 5000])
    levels = [1, 0] * len(pulses) + [1, 1]  # the last row marks the capture's end
    path = tmp_path_factory.getbasetemp() / "edges.csv"
    path.write_text(
        "Time [s],D\n" + "".join(f"{t / 1e6},{v}\n" for t, v in zip(times_us, levels, strict=True))
    )
    got = summarise(read_trace(path))
    high_us = sum(high for high, _ in pulses) + 5000
    assert (got.interval_s, got.mean) == (None, [pytest.approx(high_us / times_us[-1])])


def test_a_steady_pulse_train_is_not_taken_for_even_samples(summary):
    got = summary("Time [s],PWM\n" + "".join(f"{i}.0,1\n{i}.1,0\n" for i in range(50)) + "50.0,0\n")
    assert (got.interval_s, got.mean) == (None, [pytest.approx(0.1)])
    assert "one for each edge, over 50 s" in got.text()


def test_logic_that_is_sampled_evenly_keeps_its_interval(summary):
    got = summary("Time [s],D\n" + "".join(f"{i / 1000},{int(i % 4 == 0)}\n" for i in range(40)))
    assert (got.interval_s, *got.mean) == pytest.approx((1e-3, 0.25))


def test_the_mean_of_uneven_samples_is_over_time(summary):
    times_s = [0, 0.01, 0.02, 0.03, 0.04, 5, 10]
    assert summary("time,v\n" + "".join(f"{t},{t}\n" for t in times_s)).mean == [pytest.approx(5)]


@pytest.mark.parametrize(
    ("header", "form"),
    [
        ("Timestamp,", "%Y-%m-%d %H:%M:%S.%f"),
        ("Date,Time,", "%d.%m.%Y,%H:%M:%S.%f"),
        ("When,", "%m/%d/%Y %I:%M:%S.%f %p"),
        ("Time,", "%d-%b-%y %H:%M:%S:%f"),
        ("Time,", "%H:%M:%S.%f"),
    ],
)
def test_dates_count_on_through_midnight(header, form, summary):
    start = datetime.fromisoformat("2026-12-31T23:59:59Z")
    rows = [f"{start + timedelta(seconds=i / 4):{form}},{v}\n" for i, v in enumerate(LEVELS * 3)]
    got = summary(f"{header}T\n{''.join(rows)}")
    assert (got.start_s, got.interval_s, got.channels, got.mean, got.warnings) == (0, 0.25, ["T"], [0.5], [])


def test_a_change_to_summer_time_leaves_no_gap(summary):
    assert summary("t,v\n2026-03-29T01:59:59+01:00,1.5\n2026-03-29T03:00:01+02:00,2.5\n").duration_s == 2


@pytest.mark.parametrize(("second", "first"), [("02/02/2026", "day"), ("01/03/2026", "month")])
def test_dates_that_read_both_ways_give_the_shorter_capture_and_a_warning(second, first, summary):
    got = summary(f"Time,V\n01/02/2026 23:59:59,1.5\n{second} 00:00:01,2.5\n")
    assert got.duration_s == 2
    assert f"with the {first} first" in got.warnings[0]


def test_a_peak_detect_column_is_in_no_delay(summary):
    noise = np.random.default_rng(0).normal(size=910)
    rows = [f"{i}e-6,{noise[i + 7]},{noise[i + 7]},{noise[i]},{noise[i]}\n" for i in range(900)]
    got = summary("Vertical Units,V,,A,\nTIME,CH1,CH1 Peak Detect,CH2,CH2 Peak Detect\n" + "".join(rows))
    assert (got.delay_between, got.units) == (("CH1", "CH2"), ["V", "V", "A", "A"])
    assert got.delay_s == pytest.approx(7e-6, rel=0.01)


def test_times_that_may_be_a_spreadsheets_dates_get_a_warning(summary):
    assert "read as seconds" in summary("Timestamp,V\n46095.25,1.5\n46095.5,2.5\n").warnings[0]
    assert summary("Time (s),V\n46095.25,1.5\n46095.5,2.5\n").warnings == []


@pytest.mark.parametrize(
    "text",
    [
        "Time,U,I\n-,V,mA\n10:00:00,3.300,1200.5\n10:00:01,3.300,1200.5\n",
        "Time;U (V);I (mA)\n10:00:00;3,300;1.200,5\n10:00:01;3,300;1.200,5\n",
    ],
    ids=["a row of units", "grouped thousands"],
)
def test_a_log_keeps_every_channel_and_its_unit(text, summary):
    got = summary(text)
    assert (got.channels, got.units, got.mean) == (["U", "I"], ["V", "A"], pytest.approx([3.3, 1.2005]))


@pytest.mark.parametrize("units", [",-,-", "s,-,-"])
def test_a_row_of_dashes_is_neither_names_nor_units(units, summary):
    got = summary(f"Time [s],A,B\n{units}\n0.0,1.5,3.5\n0.1,2.5,4.5\n")
    assert (got.channels, got.units) == (["A", "B"], [None, None])


def test_channels_of_one_name_are_numbered(summary):
    got = summary("Time (s),Voltage (V),Voltage (V)\n0.0,1.5,3.5\n0.1,2.5,4.5\n")
    assert (got.channels, got.mean) == (["Voltage 1", "Voltage 2"], [2, 4])


def test_a_column_called_sample_may_hold_the_readings(summary):
    assert summary("Time (s),Sample\n0.0,7\n0.1,2\n0.2,2\n0.3,1\n").mean == [3]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("index,CH1\n0,1.5\n1,2.5\n2,0.5\n", "does not give the time between them"),
        ("0.25\n0.5\n0.125\n", "one column of values, and no times"),
        ("0.25,1.5\n0.5,2.5\n" * 9, "line 3: the first column rises and falls"),
        ("Sample rate,1e6\nFrequency,Level\n10.0,-3.5\n20.0,-9.5\n", "no column holds the time"),
        ("Time [s],D\nn/a,0\n0.1,1\n0.5,0\n", "line 2: time is 'n/a'"),
        ("Time,U (V),I\n0.0,3.3 V,1.5\n0.1,3.3 V,1.5\n", "line 2: U is '3.3 V'"),
        ("Source,CH1,\nWaveform Data,\n12,\n13,\n", "line 3: .*converter's counts"),
        ("Time,V\n2026-01-31 10:00:00,1.5\n2026-02-31 10:00:01,1.5\n", "line 3: the time is '2026-02-31"),
        ("Time,V\n2026-01-31 10:00:00,1.5\n10:00:01,1.5\n", "line 3: the time is '10:00:01'"),
        ("Time,V\n10:00:05,1.5\n10:00:06,1.5\n10:00:01,1.5\n", "line 4: time runs backwards"),
    ],
)
def test_a_capture_whose_times_are_unknown_is_refused_with_the_cause(text, cause, summary):
    with pytest.raises(InputError, match=cause):
        summary(text)


@given(
    st.sampled_from(list(LAYOUTS)),
    st.lists(st.tuples(st.integers(0, 300), st.sampled_from([*',;:/\n" .-e90', ""])), max_size=6),
    st.integers(0, 30),
)
def test_a_mangled_capture_gives_finite_figures_or_an_input_error(tmp_path_factory, name, edits, cut):
    text = capture(name, 12)
    for at, put in edits:
        text = text[:at] + put + text[at + 1 :]
    path = tmp_path_factory.getbasetemp() / "mangled_times.csv"
    path.write_text(text[: len(text) - cut])
    try:
        got = summarise(read_trace(path))
    except InputError as error:
        assert "mangled_times.csv" in str(error)
    else:
        assert np.isfinite([*got.mean, got.duration_s]).all()
