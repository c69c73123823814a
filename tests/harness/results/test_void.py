"""A void figure stays in the store with its reason, and never comes out as a number."""

import csv
import io
import json
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import pytest

from harness.results.frame import load_results
from harness.results.merge import merge
from harness.results.metric import Metric
from harness.results.news import changes_and_news
from harness.results.run import Outcome
from harness.results.series import Series
from harness.results.store import open_store
from harness.runs import events
from harness.runs.storing import StoreWriter

REASON = "instruments.attenuator: its 4 dB bit is stuck."
TAKEN = datetime(2026, 1, 1, 2, 3, 4, 567891, tzinfo=UTC)
READ = {"value": 0.4375, "low": 0.4, "high": 0.5, "u_random": 0.01, "u_systematic": 0.02, "verdict": "pass"}


def test_a_void_figure_keeps_what_was_read_and_its_first_reason(measured):
    void = measured(**READ, limit_high=1.0, details={"samples": 9}).voided(REASON)
    assert void == measured(value=None, limit_high=1.0, details={"samples": 9, "read": READ}, void=REASON)
    assert void.voided("Another fault.") == void


def test_a_void_figure_keeps_its_test_and_its_place(store, measured, make_run):
    write, metric = StoreWriter(store), Metric("power", "W")
    first = measured(
        **READ, taken=TAKEN, rule="proven", rests_on=("instruments.attenuator", "duts.lola.route")
    )
    second = measured(metric="current")
    passed = Outcome(run="r0", test="early", platform="lola", campaign="power", result="passed")
    write(events.Measured(first, metric, "early"))
    write(events.TestEnded(passed))
    write(events.Measured(second, metric, None))
    assert store.measurements() == [first, second]
    write(events.Voided(first.voided(REASON), metric, "late"))
    write(events.OutcomeChanged(broken := replace(passed, result="error", message=REASON)))
    write(events.RunEnded(run := make_run(unsafe=("instruments.supply does not answer.",))))
    assert store.measurements() == [first.voided(REASON), second]
    assert store.recorded_by("r0") == {Series.of(first).id: "early", Series.of(second).id: None}
    assert (store.outcomes(), store.runs()) == ([broken], [run])


def outcome(result, message=""):
    return Outcome(run="r0", test="t", platform="lola", campaign="power", result=result, message=message)


@pytest.fixture
def figure(measured):
    return measured(**READ, taken=TAKEN, rule="proven")


@pytest.fixture
def copies(tmp_path, figure, make_run):
    """One running run in two folders: as it was before its figure became void, and after."""
    with open_store(tmp_path / "before") as before, open_store(tmp_path / "after") as after:
        for store, m, ended in (
            (before, figure, outcome("passed")),
            (after, figure.voided(REASON), outcome("error", REASON)),
        ):
            store.save_run(make_run())
            store.add(m, test="t")
            store.save_outcome(ended)
        yield before, after


def test_a_void_row_is_exported_with_its_reason_and_no_number(copies, radiorack, tmp_path):
    row = json.loads(radiorack("export", "--results", tmp_path / "after").stdout)
    wanted = {"format": 1, "taken": "2026-01-01T02:03:04.567891Z", "rule": "proven", "void": REASON}
    assert row | wanted | dict.fromkeys(READ) | {"details": {"read": READ}} == row
    table = radiorack("export", "--results", tmp_path / "after", "--format", "csv").stdout
    [cells] = csv.DictReader(io.StringIO(table))
    assert cells["void"] == REASON and not any(cells[name] for name in READ)
    [frame] = load_results(tmp_path / "after").itertuples()
    assert (frame.void, frame.taken) == (REASON, TAKEN) and frame.value != frame.value


@pytest.mark.parametrize("form", ["jsonl", "csv"])
@pytest.mark.parametrize(
    "batches", [["after"], ["before", "after"], ["after", "before"], ["after before"], ["before after"]]
)
def test_an_import_ends_void_whichever_copy_comes_first(copies, radiorack, tmp_path, form, batches):
    for name in ("before", "after"):
        table = radiorack("export", "--results", tmp_path / name, "--format", form).stdout
        (tmp_path / f"{name}.{form}").write_text(table, encoding="utf-8")
    for batch in batches:
        files = [tmp_path / f"{name}.{form}" for name in batch.split()]
        assert radiorack("import", *files, "--results", tmp_path / "new").returncode == 0
    with open_store(tmp_path / "new") as new:
        assert (new.measurements(), new.outcomes()) == (copies[1].measurements(), copies[1].outcomes())


def test_a_users_row_is_void_only_if_its_void_cell_says_so(radiorack, tmp_path):
    cells = {"a": "loose cable", "b": "TRUE", "c": "no", "d": "12.5", "e": ""}
    rows = [f"r,2026-01-31,p,{metric},3,W,by Ann,{void}\n" for metric, void in cells.items()]
    (tmp_path / "in.csv").write_text("run,started,platform,metric,value,unit,taken,void\n" + "".join(rows))
    assert radiorack("import", tmp_path / "in.csv", "--results", tmp_path).returncode == 0
    with open_store(tmp_path) as store:
        found = store.measurements()
    assert [m.value for m in found] == [None, None, 3, 3, 3]
    assert (found[0].void, found[0].details) == ("loose cable", {"taken": "by Ann", "read": {"value": 3}})
    assert found[3].details == {"taken": "by Ann", "void": "12.5"}


@pytest.mark.parametrize("status", ["running", "aborted", "complete"])
@pytest.mark.parametrize("order", [1, -1], ids=["void last", "void first"])
def test_a_merge_ends_void_whichever_copy_comes_first(store, copies, make_run, status, order):
    before, after = copies
    before.save_run(make_run(status=status))
    for source in copies[::order]:
        merge(source, store)
    assert (store.measurements(), store.outcomes()) == (after.measurements(), after.outcomes())
    assert list(store.recorded_by("r0").values()) == ["t"]
    assert merge(before, store) == merge(after, store) == []


def test_a_figure_that_a_resume_took_again_replaces_its_void_copy_in_a_merge(copies, figure, make_run):
    resumed, target = copies
    target.save_run(make_run(status="aborted", finished=TAKEN))
    resumed.save_run(make_run(status="aborted", finished=TAKEN + timedelta(hours=2)))
    resumed.add(again := replace(figure, taken=TAKEN + timedelta(hours=1)), test="t")
    assert merge(resumed, target) == ["r0"]
    assert (target.measurements(), target.outcomes()) == ([again], [outcome("passed")])


def test_void_nights_make_no_step_and_hide_none(store, measured):
    def night(n, value, **more):
        return measured(n, value + n % 2 / 100, u_random=0.01, **more)

    store.add_all(night(n, 1.0) for n in range(12))
    store.add_all(
        night(n, 9.0, metric=name).voided(REASON) for n in range(12, 18) for name in ("power", "new")
    )
    assert changes_and_news(store)[0] == []
    store.add_all(night(n, 2.0) for n in range(18, 24))
    assert [(change.run, round(change.after)) for change in changes_and_news(store)[0]] == [("r18", 2)]


def test_compare_says_what_is_void_and_does_not_call_it_moved(local, measured, radiorack, tmp_path):
    local.add_all([measured(0, 1.0, verdict="fail"), measured(1, 0.4375).voided(REASON)])
    command = ["compare", "previous", "last", "--results", tmp_path]
    found, said = json.loads(radiorack(*command, "--json").stdout), radiorack(*command).stdout
    assert (found["moved"], found["steady"], found["only_before"]) == ([], 0, [])
    assert [(void["run"], void["metric"], void["reason"]) for void in found["void"]] == [
        ("r1", "power", REASON)
    ]
    assert f"1 void in r1, and not compared: {REASON}" in said and "437" not in said


def test_a_void_figure_is_never_a_baseline(local, measured, radiorack, tmp_path):
    local.add_all([measured(0, 1.0), measured(1, 9.0).voided(REASON), measured(1, metric="current")])
    local.pin("r0", "first")
    command = ["baseline", "accept", "--reason", "new", "--results", tmp_path]
    refused = radiorack(*command, "--metric", "power")
    assert refused.returncode == 2 and REASON in refused.stderr
    assert "not the baseline of 1 more" in radiorack(*command).stdout
    assert local.baseline(measured(2)).value == 1.0
