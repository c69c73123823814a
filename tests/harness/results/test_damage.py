import json
import sqlite3
from contextlib import closing

import pytest

from harness.results import damage
from harness.results.metric import Metric
from harness.results.run import Attachment, Curve, Device, Plot
from harness.results.store import open_store


@pytest.fixture
def spoil(tmp_path, make_run, measured):
    """Two nights. Returns a function that replaces one byte in the first row of a column."""
    with open_store(tmp_path) as store:
        for night in (0, 1):
            about = {
                "devices": [Device("instruments.a", "b", "c")],
                "metrics": [Metric("power", "W", better="lower")],
            }
            store.save_run(make_run(night, status="complete", **about))
            for state in ("rx", "tx"):
                known = {
                    "details": {"scope": "chip"},
                    "rests_on": ("instruments.a",),
                    "taken": make_run().started,
                }
                store.add(measured(night, conditions={"state": state}, **known))
        plot = Plot(title="t", x_label="x", y_label="y", curves=[Curve("c", [1], [2])])
        store.attach(
            Attachment(run="r0", test="t", platform="lola", campaign="power", name="trace", plot=plot)
        )
        for position in range(3):
            store.append_batch("r0", "sweep", position, {"position": position})

    def call(table, column, old, new, row=0):
        damage.report.cache_clear()
        with closing(sqlite3.connect(tmp_path / "results.db")) as database, database:
            key, stored = database.execute(f"SELECT rowid, {column} FROM {table}").fetchall()[row]
            assert old in stored.encode()
            spoilt = stored.encode().replace(old, new, 1)
            database.execute(f"UPDATE {table} SET {column} = CAST(? AS TEXT) WHERE rowid = ?", (spoilt, key))

    return call


@pytest.mark.parametrize(
    ("table", "column", "old", "new", "named"),
    [
        ("runs", "facts", b"{", b"[", "run r0"),
        ("runs", "facts", b"{", b"\xff", "run r0"),
        ("runs", "facts", b"driver", b"drivex", "run r0"),
        ("runs", "facts", b"lower", b"lowex", "run r0"),
        ("runs", "facts", b"proven", b"provex", "run r0"),
        ("series", "conditions", b":", b";", "lola power on bench chamber-1"),
        ("series", "conditions", b"x", b"\xfe", "lola power on bench chamber-1"),
        ("measurements", "details", b"}", b"\0", "lola power (state=rx) in run r0"),
        ("measurements", "rests_on", b"]", b"}", "lola power (state=rx) in run r0"),
        ("measurements", "taken", b"-", b"/", "lola power (state=rx) in run r0"),
        ("attachments", "plot", b"curves", b"curvex", "'trace' of run r0"),
    ],
)
def test_a_damaged_field_is_named_and_the_rest_opens(
    spoil, radiorack, tmp_path, caplog, table, column, old, new, named
):
    spoil(table, column, old, new)
    rows = radiorack("export", "--results", tmp_path).stdout.splitlines()
    assert [json.loads(row)["value"] for row in rows] == [1.0] * 4
    with open_store(tmp_path, create=False) as store:
        assert len(store.histories().series) == 2 and len(store.attachments()) == 1
    [said] = caplog.messages
    assert named in said and f"in the field {column}" in said


def test_a_report_of_a_damaged_run_says_so(spoil, radiorack, tmp_path):
    spoil("runs", "facts", b"{", b"\xff", row=1)
    assert radiorack("datasheet", "--results", tmp_path, "-o", tmp_path / "out.md").returncode == 0
    assert "The store is damaged at run r1" in (tmp_path / "out.md").read_text("utf-8")


def test_a_sweep_is_resumed_from_before_its_damaged_step(spoil, tmp_path):
    spoil("batches", "batch", b"}", b"]", row=1)
    with open_store(tmp_path) as store:
        assert store.batches("r0", "sweep") == [{"position": 0}]
