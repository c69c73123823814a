import csv
import io
import json
import tracemalloc
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from harness.errors import InputError
from harness.results.export import FIELDS
from harness.results.frame import load_results
from harness.results.import_files import Dialect
from harness.results.importing import read_files
from harness.results.run import Device, Outcome

HEADER = "run,started,platform,metric,value,unit\n"
ROW = "r1,2026-01-31,lola,power,0.436,W\n"
RECORD = {
    "run": "r1",
    "started": "2026-01-31",
    "platform": "lola",
    "metric": "power",
    "value": 0.436,
    "unit": "W",
}


@pytest.fixture
def bring(radiorack, tmp_path):
    def call(content, *options, name="in.csv"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return radiorack("import", tmp_path / name, "--results", tmp_path / "new", *options)

    return call


@pytest.fixture
def exported(radiorack, tmp_path):
    return lambda: list(
        map(json.loads, radiorack("export", "--results", tmp_path / "new").stdout.splitlines())
    )


@pytest.fixture
def night(local, make_run, measured):
    devices = [Device("instruments.supply", "keysight-e36312a", "Keysight,E36312A", "2.1")]
    local.save_run(
        make_run(status="aborted", seed=2**70, devices=devices, notes=["SIGTERM"], faults=["drift"])
    )
    local.save_outcome(
        Outcome(run="r0", test="t", platform=None, campaign="per", result="error", message="x")
    )
    conditions = {"scenario": "los", "attenuation_db": 20.0, "cold": True}
    local.add(measured(0, 0.0, metric="per", unit="1", low=0.0, high=3e-5, conditions=conditions))
    local.add(
        measured(0, None, metric="fpga.lut", unit="1", published=14_000.0, details={"modules": {"a": 1}})
    )
    local.add(measured(1, -1 / 3, metric='=HYPERLINK("x")', unit="ms", firmware="1.10", note='\'@µ,\n"b";'))
    return local


@pytest.mark.parametrize("form", ["jsonl", "csv"])
def test_a_round_trip_loses_nothing_and_repeating_it_adds_nothing(night, form, radiorack, bring, tmp_path):
    text = radiorack("export", "--results", tmp_path, "--format", form).stdout
    first, again = (json.loads(bring(text, "--json", name=f"in.{form}").stdout) for _ in range(2))
    assert (first["added"], again["added"], again["already_there"]) == (3, 0, 3)
    assert (
        radiorack("export", "--results", tmp_path / "new").stdout
        == radiorack("export", "--results", tmp_path).stdout
    )
    radiorack("report", "--results", tmp_path / "new", "--run", "r0", "-o", tmp_path / "r0.md")
    assert "The rack had errors" in (tmp_path / "r0.md").read_text()


def test_export_gives_the_fixed_fields_and_keeps_a_formula_as_text(night, radiorack, tmp_path):
    first = json.loads(radiorack("export", "--results", tmp_path, "--run", "r0").stdout.splitlines()[0])
    wanted = {"format": 1, "started": "2026-01-01T02:00:00Z", "simulated": False, "value": 0, "high": 3e-5}
    assert first | wanted | {"expected": None} == first
    table = radiorack("export", "--results", tmp_path, "--run", "last", "--format", "csv").stdout
    [row] = csv.DictReader(io.StringIO(table))
    assert (row["metric"], float(row["value"])) == ('\'=HYPERLINK("x")', -1 / 3)
    refused = radiorack("export", "--results", tmp_path, "--run", "r9", "--format", "csv")
    assert (refused.returncode, refused.stdout) == (2, "")


def test_the_store_as_a_data_frame(night, measured, tmp_path):
    night.add(measured(1, conditions={"unit": "A7"}))
    frame = load_results(tmp_path)
    assert frame.query("attenuation_db == 20")["high"].tolist() == [3e-5]
    assert frame["started"].dt.day.tolist() == [1, 1, 2, 2] and frame["expected"].dtype == float
    assert load_results(str(tmp_path), run="last").iloc[-1][["unit", "condition_unit"]].tolist() == [
        "W",
        "A7",
    ]


def test_an_empty_store_exports_no_rows(local, radiorack, tmp_path):
    assert radiorack("export", "--results", tmp_path).stdout == ""
    assert load_results(tmp_path).empty
    assert "no results here yet" in radiorack("export", "--results", tmp_path / "absent").stderr


@pytest.mark.parametrize(
    "content",
    [
        (HEADER + ROW).replace("\n", "\r\n").encode("utf-8-sig"),
        (HEADER + ROW).replace(",", "\t").encode("utf-16"),
        "sep=;\nJänner\n\nUnit;Value;Metric;Platform;Date;Run ID;\nmW;436,0;Power;LOLA;31.01.2026;r1;\n;;;\n".encode(
            "cp1252"
        ),
        HEADER + ROW + "\n# again\n" + HEADER + 'r1, 1/31/26, lola, power, "436,000.0", µW',
        json.dumps([RECORD], indent=2),
        json.dumps(RECORD | {"value": "0.436"}),
    ],
)
def test_files_as_people_save_them_read_alike(content, bring, exported):
    assert bring(content).returncode == 0
    [row] = exported()
    assert row | RECORD | {"started": "2026-01-31T00:00:00Z", "campaign": "power", "simulated": False} == row


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (HEADER + ROW + "\nr2,2026-02-01,lola,power,n/a,W", "row 4: value: 'n/a' is not a number"),
        (HEADER + ROW + "r2,2026-02-30,lola,power,1,W", "row 3: started: '2026-02-30' is not a date"),
        (HEADER + ROW + "r2,2026-02-01,lola,power,,W", "row 3: value is missing"),
        (HEADER + ROW + "r2,2026-02-01,lola,power,0,44,W", "row 3: it has more cells"),
        (HEADER + ROW + 'r2,2026-02-01,lola,power,1,"W\n' + ROW, "row 3: a quote is opened and never closed"),
        (HEADER + ROW + "r1,2026-02-01,lola,current,1,A", "row 3: run r1 started at 2026-01-31"),
        (HEADER + ROW + ROW.replace("436", "5"), "row 3: lola power in run r1 is 0.5 W here, but 0.436 W in"),
        ("Title\n" + HEADER.replace(",unit", ""), "row 2: the header lacks unit"),
        (json.dumps(RECORD) + "\n" + json.dumps(RECORD)[:-9], "line 2: this is not valid JSON"),
        (json.dumps(RECORD | {"value": float("nan")}), "line 1: value: 'nan' is not a number"),
        *(
            (
                json.dumps(RECORD | {"conditions": {"attenuation_db": cell}}),
                "line 1: conditions: attenuation_db must",
            )
            for cell in ("22 dB", True)
        ),
        (json.dumps(RECORD | {"format": 2}), "Upgrade Radiorack"),
        (json.dumps(RECORD | {"low": 2, "high": 1}), "low (2) is above high (1)"),
        (json.dumps(RECORD | {"run_info": {"devices": [3]}}), "run_info: devices.0"),
        (json.dumps(RECORD)[:-1] + ', "details": ' + '{"a":' * 5000 + "1" + "}" * 5001, "nested too deeply"),
        (b"PK\x03\x04\0", "the workbook is damaged or cut short"),
        ("", "the file is empty"),
    ],
    ids=lambda value: str(value)[-24:],
)
def test_a_bad_file_is_refused_with_its_place_and_cause_and_leaves_nothing(content, said, bring, tmp_path):
    done = bring(content)
    assert done.returncode == 2 and "in.csv" in done.stderr and said in done.stderr
    assert not (tmp_path / "new").exists()


def test_an_attenuation_in_quotes_is_a_number_and_a_campaigns_own_word_for_one_is_kept(bring, exported):
    own = RECORD | {"conditions": {"attenuation_db": "20"}}
    recorded = RECORD | {"format": 1, "conditions": {"attenuation_db": "max"}}
    assert bring(json.dumps([own, recorded])).returncode == 0
    assert [row["conditions"]["attenuation_db"] for row in exported()] == [20, "max"]


def test_a_stored_value_is_overwritten_only_on_request(bring, exported, url):
    store = ["--store", url] if url else []
    bring(HEADER + ROW, *store)
    clash = HEADER + "r0,2026-01-30,lola,power,1,W\n" + ROW.replace("436", "5")
    assert "--replace" in bring(clash, *store).stderr
    assert "added 1, replaced 1" in bring(clash, "--replace", *store).stdout


def test_a_users_own_column_is_a_detail_unless_it_is_made_a_condition(bring, exported):
    table = (
        HEADER.replace("\n", ",Temp (C),limit_high\n")
        + "r,2026-01-31,p,m,1,W,25,2\nr,2026-01-31,p,m,3,W,85,2"
    )
    assert "add --condition temp_c" in bring(table).stderr
    bring(table, "--condition", "Temp (C)", "--bench-name", "oven")
    rows = [(row["bench"], row["conditions"], row["verdict"]) for row in exported()]
    assert rows == [("oven", {"temp_c": 25}, "pass"), ("oven", {"temp_c": 85}, "fail")]


def test_a_serial_number_keeps_its_digits(bring, exported):
    serials = ["007", "7", "1E5", "1.10", "12345678901234567891"]
    rows = "".join(ROW.replace("\n", f",{serial}\n") for serial in serials)
    bring(HEADER.replace("\n", ",serial\n") + rows, "--condition", "serial")
    assert [row["conditions"]["serial"] for row in exported()] == ["007", 7, *serials[2:]]


def test_one_run_name_on_two_benches_makes_two_runs(bring, exported):
    rows = [RECORD | {"bench": "a"}, RECORD | {"bench": "b"}, RECORD | {"bench": "a", "simulated": True}]
    for _ in range(2):
        bring(json.dumps(rows))
    assert [row["run"] for row in exported()] == ["r1", "r1@b", "r1@simulated"]


JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=8),
    lambda inner: (
        st.lists(inner, max_size=2) | st.dictionaries(st.sampled_from(["tests", "seed", "a"]), inner)
    ),
    max_leaves=4,
)


@given(st.dictionaries(st.sampled_from([*FIELDS, "scenario", "attenuation_db"]), JSON, max_size=3))
def test_any_record_is_taken_or_refused(tmp_path, changes):
    (tmp_path / "in.jsonl").write_text(json.dumps(RECORD | changes))
    with suppress(InputError), read_files([tmp_path / "in.jsonl"], Dialect()) as batch:
        [night] = batch.spool.runs()
        [(measurement, _)] = next(batch.spool.figures(night)).values()
        assert json.dumps(vars(measurement), allow_nan=False, default=str)


@pytest.mark.parametrize(
    ("first", "second", "said"),
    [
        ({"value": None, "high": 3.0}, {"value": None, "high": 5.0}, "has high 5.0 here, but 3.0"),
        ({"value": None, "low": 3.0}, {"value": None, "high": 3.0}, "has low None here, but 3.0"),
        ({"limit_high": 1.0}, {"limit_high": 0.1}, "has limit_high 0.1 here, but 1.0"),
        ({"temp_c": 25}, {"temp_c": 85}, "has temp_c 85 here, but 25"),
    ],
)
def test_rows_that_differ_in_more_than_their_value_are_never_taken_for_one(bring, first, second, said):
    assert said in bring(json.dumps([RECORD | first, RECORD | second])).stderr
    assert bring(json.dumps(RECORD | first)).returncode == 0
    assert said in bring(json.dumps(RECORD | second)).stderr


def test_a_later_export_of_a_run_brings_how_it_ended(bring, exported):
    error = ["t", None, "per", "error", "x"]
    early, late = {"status": "running"}, {"status": "aborted", "unsafe": ["supply"], "tests": [error]}
    for info in (early, late, early):
        assert bring(json.dumps(RECORD | {"run_info": info})).returncode == 0
    [row] = exported()
    assert row["run_info"] | late == row["run_info"]


def test_json_lines_show_their_order_of_day_and_month_as_a_table_does(bring, exported):
    dates = {"r1": "02/01/2026", "r2": "30/01/2026"}
    lines = "\n".join(json.dumps(RECORD | {"run": run, "started": date}) for run, date in dates.items())
    assert "30/01/2026 is not a date with the month first" in bring(lines, "--dates", "mdy").stderr
    assert bring(lines).returncode == 0
    assert [row["started"][:10] for row in exported()] == ["2026-01-02", "2026-01-30"]


def in_units(*units, first=0):
    return HEADER + "".join(f"r{n},2026-01-31,p,m,5,{unit}\n" for n, unit in enumerate(units, first))


@pytest.mark.parametrize(
    ("units", "stored"),
    [
        (("mW", "mw"), (0.005, "W")),
        (("uA", "UA", "µa"), (5e-6, "A")),
        (("MHz", "mhz", "MHZ"), (5e6, "Hz")),
        (("dBm", "dbm", "DBM"), (5, "dBm")),
        (("Pa",), (5, "Pa")),
    ],
)
def test_a_unit_in_the_wrong_case_joins_its_series(bring, exported, units, stored):
    bring(in_units(*units))
    assert [(row["value"], row["unit"]) for row in exported()] == [stored] * len(units)


@pytest.mark.parametrize(
    ("units", "said"),
    [
        (("mW", "dBm"), "row 3: unit: p m is in dBm here, but in mW in"),
        (("MHz", "mHz"), "row 3: unit: p m is in mHz here, but in MHz in"),
        (("MW",), "row 2: unit: MW means 1,000,000 W. If it is a thousandth, write mW"),
    ],
)
def test_units_that_cannot_be_one_series_are_refused(bring, units, said):
    assert said in bring(in_units(*units)).stderr


def test_a_later_import_in_another_unit_is_taken_with_a_warning(bring):
    assert bring(in_units("mW")).stderr == ""
    later = bring(in_units("dBm", first=1))
    assert later.returncode == 0 and "this series in W and in dBm" in later.stderr


@pytest.mark.parametrize("run", ["one", "r{}"])
def test_a_longer_table_takes_no_more_memory(tmp_path, monkeypatch, run):
    monkeypatch.setattr("harness.formats.text_stream._CHUNK", 2**10)
    monkeypatch.setattr("harness.results.import_files._HEAD", 2**10)
    monkeypatch.setattr("harness.results.import_files._ROWS_AT_ONCE", 20)
    peaks = []
    # The first loads the libraries. The last is repeated, in case one of Python's own tables grows during it.
    for rows in (50, 200, 1200, 1200):
        lines = (f"{run.format(n)},2026-01-31,p,m,1,W,{n}\n" for n in range(rows))
        (tmp_path / "in.csv").write_text(HEADER.replace("\n", ",attenuation_db\n") + "".join(lines))
        tracemalloc.start()
        with read_files([tmp_path / "in.csv"], Dialect()) as batch:
            peaks.append(tracemalloc.get_traced_memory()[1])
            tracemalloc.stop()
            assert sum(len(some) for each in batch.spool.runs() for some in batch.spool.figures(each)) == rows
    assert min(peaks[2:]) - peaks[1] < 300 * 1000  # a row that is kept takes over 1,000 bytes


def test_a_run_of_many_parts_is_compared_with_the_store_part_by_part(bring, monkeypatch, url):
    monkeypatch.setattr("harness.results.import_spool.ROWS_AT_ONCE", 2)
    store = ["--store", url] if url else []
    table = HEADER + "".join(f"r{n % 2},2026-01-31,p,m{n},1,W\n" for n in range(9))
    assert "added 9" in bring(table, *store).stdout
    assert "replaced 1, already there 8" in bring(table.replace("m8,1", "m8,2"), "--replace", *store).stdout


def test_a_file_over_the_limit_is_refused_by_its_size_alone(bring, monkeypatch):
    monkeypatch.setattr("harness.results.import_files.MAX_BYTES", 2**20)
    monkeypatch.setattr("harness.results.import_files.is_workbook", pytest.fail)  # the first thing to read it
    assert "in.csv: larger than 1 MiB" in bring(HEADER + ROW * 2**15).stderr
