import json
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from harness.errors import InputError
from harness.formats.scope_csv import read_trace

REAL_FILES = ["keysight_2ch.csv", "rigol_ds1054z.csv", "siglent_1ch.csv", "tektronix_tds2024c.csv"]


def european(text):
    return re.sub(r"(?<=\d)\.(?=\d)", ",", text.replace(",", ";"))


SAVED_AS = {
    "as it is": lambda text: text.encode(),
    "CRLF and a BOM": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "CR": lambda text: text.replace("\n", "\r").encode(),
    "UTF-16 with tabs": lambda text: text.replace(",", "\t").encode("utf-16"),
    "semicolons": lambda text: text.replace(",", ";").encode(),
    "decimal commas": lambda text: european(text).encode(),
    "Excel's hint": lambda text: f"sep=;\n{european(text)}".encode(),
    "a title in cp1252": lambda text: f"Mesure à 25 °C\n\n{text}\n\n".encode("cp1252"),
    "quoted": lambda text: re.sub(r"[^,\n]+", r'"\g<0>"', text).encode(),
    "no last line end": lambda text: text.rstrip().encode(),
}


def capture(rows=700):
    body = "".join(f"{i * 1e-6:.6E},{i % 7 * 0.5:.3E},{-1.25:.3E}\n" for i in range(rows))
    return "x-axis,1,2\nsecond,Volt,Volt\n" + body


@pytest.fixture
def read(tmp_path):
    def from_text(text):
        (tmp_path / "a.csv").write_bytes(text.encode() if isinstance(text, str) else text)
        return read_trace(tmp_path / "a.csv")

    return from_text


@pytest.mark.parametrize("name", REAL_FILES)
def test_real_files_give_their_expected_values_however_they_are_saved(name, shared_data, read):
    expected = json.loads((shared_data / "files/expected.json").read_text())[name]
    for way, save in SAVED_AS.items():
        trace = read(save((shared_data / "files" / name).read_text()))
        means = dict(zip(trace.channels, trace.values.mean(axis=1), strict=True))
        assert len(trace.times_s) == expected["samples"], way
        assert trace.times_s[0] == pytest.approx(expected["t_first_s"]), way
        assert trace.interval_s == pytest.approx(expected["sample_interval_s"], rel=1e-4), way
        assert means == pytest.approx(expected["mean_v"], rel=1e-5), way


@pytest.mark.parametrize("way", SAVED_AS)
@pytest.mark.parametrize("rows", [70, 700])
def test_short_and_long_captures_read_alike_however_they_are_saved(way, rows, read):
    trace = read(SAVED_AS[way](capture(rows)))
    assert (len(trace.times_s), trace.interval_s) == (rows, pytest.approx(1e-6))
    assert trace.values.mean(axis=1) == pytest.approx([1.5, -1.25])


@pytest.mark.parametrize(
    "header",
    ["Timestamp(ms),Current(uA),D0-D7", "timestamp ms,current uA,d0 d7", "Time（ms）,Current [µA],Remarks"],
)
def test_a_power_analysers_units_become_si_and_its_other_columns_are_no_channels(header, read):
    last = "checked" if "Remarks" in header else "00000001"
    trace = read(header + "".join(f"\n{i / 100},1500.5,{last}" for i in range(9)))
    assert (trace.interval_s, trace.units) == (pytest.approx(1e-5), ["A"])
    assert trace.values.mean() == pytest.approx(1500.5e-6)


@pytest.mark.parametrize("line", [3, 20, 650])
@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("{t},abc,1.0", "'abc', which is not a number"),
        ("{t},nan,1.0", "not a number"),
        ("NaN,2.5,1.0", "time is 'NaN'"),
        ("{t},9.9E+37,1.0", "overload"),
        ("{t},1.0", "2 cells"),
    ],
)
def test_a_damaged_row_is_named_by_its_line(line, row, cause, read):
    lines = capture().split("\n")
    lines[line - 1] = row.format(t=lines[line - 1].split(",")[0])
    with pytest.raises(InputError, match=f"a.csv, line {line}: .*{cause}"):
        read("\n".join(lines))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "is empty"),
        ("Time,V\n", "no rows"),
        (capture() + "END\n", "line 703: 'END' is not a row of samples"),
        (capture() + capture().split("Volt\n")[1], "line 703: time runs backwards"),
        (capture() + "7.0E-04,1.0,2.0,3.0\n", "line 703: 4 cells"),
        (capture()[:-5], "cut off within the number"),
        ("Time (s),A,B\n0.0,1,\n0.1,,1\n0.2,1,\n", "fewer than two rows"),
        ("Frequency (Hz),Level\n1,2\n3,4\n", "no column holds the time"),
    ],
    ids=["empty", "header alone", "footer", "two captures", "wide row", "cut off", "untriggered", "spectrum"],
)
def test_what_is_no_single_whole_capture_is_refused(text, cause, read):
    with pytest.raises(InputError, match=cause):
        read(text)


@settings(max_examples=25)
@given(
    st.lists(st.tuples(st.integers(0, 20_000), st.sampled_from([*',;\n" .-e9\t', "", "1e999"])), max_size=9)
)
def test_a_mangled_file_gives_finite_numbers_or_an_input_error(tmp_path_factory, edits):
    text = capture(520)
    for at, put in edits:
        at = at % 90 if at % 2 else at  # half of them in the header
        text = text[:at] + put + text[at + 1 :]
    path = tmp_path_factory.getbasetemp() / "mangled.csv"
    path.write_text(text)
    try:
        trace = read_trace(path)
    except InputError as error:
        assert "mangled.csv" in str(error)
    else:
        assert np.isfinite(trace.values).all() and trace.interval_s > 0


def test_the_command_gives_the_delay_between_two_channels(tmp_path, radiorack):
    times_s = np.arange(4000) * 1e-6

    def chirp(t):
        return np.sin(2e7 * t**2) * np.exp(-(((t - 1e-3) / 3e-4) ** 2))

    table = np.column_stack([times_s, chirp(times_s), 0.4 * chirp(times_s - 854.17e-6)])
    np.savetxt(tmp_path / "a.csv", table, delimiter=",", header="Time (s),in,out", comments="")
    summary = json.loads(radiorack("trace", tmp_path / "a.csv", "--json").stdout)
    assert (summary["samples"], summary["channels"]) == (4000, ["in", "out"])
    assert summary["delay_s"] == pytest.approx(854.17e-6, abs=2e-8)
    assert "out lags in by 0.00085417" in radiorack("trace", tmp_path / "a.csv").stdout


def test_the_command_names_a_missing_file_and_exits_2(tmp_path, radiorack):
    done = radiorack("trace", tmp_path / "none.csv", "--json")
    assert (done.returncode, done.stdout) == (2, "")
    assert "none.csv: cannot be read" in done.stderr
