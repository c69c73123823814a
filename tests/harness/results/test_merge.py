"""Merging stores, by hand and after a database has come back."""

import json
from contextlib import contextmanager
from dataclasses import replace

import pytest

from harness.errors import InputError
from harness.results.fallback import PENDING, open_with_fallback
from harness.results.merge import merge
from harness.results.run import Attachment, Outcome
from harness.results.store import open_store


def contents(store):
    return store.runs(), store.measurements(), store.outcomes(), store.attachments(), store.pins()


def an_outcome(run, test="t", result="passed"):
    return Outcome(run=run, test=test, platform="lola", campaign="power", result=result)


@contextmanager
def stopped(server):
    server.stop()
    try:
        yield
    finally:
        server.start()


def test_a_merge_copies_everything_once(store, url, tmp_path, measured, make_run, radiorack):
    command = [
        "merge",
        tmp_path / "rack 2?",
        "--results",
        tmp_path,
        "--json",
        *(["--store", url] if url else []),
    ]
    with open_store(tmp_path / "rack 2?") as source:
        source.save_run(make_run(status="complete", notes=["n"]))
        source.add(measured(details={"a": 1}), test="t")
        source.save_outcome(an_outcome("r0"))
        source.attach(Attachment(run="r0", test="t", platform="lola", campaign="power", name="n", path="p"))
        source.pin("r0", "first")
        assert [json.loads(radiorack(*command).stdout)["runs"] for _ in range(2)] == [["r0"], []]
        assert contents(store) == contents(source)


def test_a_merge_never_mixes_two_runs_of_one_name_or_undoes_a_finished_one(
    local, tmp_path, measured, make_run
):
    local.save_run(make_run(status="complete"))
    local.add(measured())
    before = contents(local)
    with open_store(tmp_path / "other") as other:
        other.add(measured(0, 9.0))
        assert merge(other, local) == []
        for stranger in (make_run(bench="chamber-2"), make_run(5, id="r0")):
            other.save_run(replace(stranger, status="complete"))
            with pytest.raises(InputError, match="not the run of that name"):
                merge(other, local)
    assert contents(local) == before


@pytest.mark.parametrize("status", ["imported", "complete"])
def test_a_merge_keeps_a_figure_that_differs_and_says_so(
    local, tmp_path, measured, make_run, radiorack, status
):
    local.save_run(make_run(status=status))
    local.add(measured(0, 1.0))
    with open_store(tmp_path / "other") as other:
        other.save_run(make_run(status="complete"))
        other.add(measured(0, 9.0), test="t")
        other.add(measured(metric="current"), test="t")
        other.save_outcome(an_outcome("r0"))
    done = radiorack("merge", tmp_path / "other", "--results", tmp_path)
    assert "lola power in run r0 is 9.0 W here, but 1.0 W in" in done.stderr
    assert local.measurements() == [measured(0, 1.0), measured(metric="current")]


def test_a_night_survives_its_database_and_is_merged_once(
    postgres_server, postgres_url, tmp_path, measured, make_run
):
    first = open_with_fallback(tmp_path, postgres_url)
    first.save_run(make_run(0))
    first.add(measured(metric="early"), test="good")
    first.add(measured(metric="suspect"), test="bad")
    with stopped(postgres_server):
        with first:
            assert first.baseline(measured()) is None
            first.discard("r0", "bad")
            first.save_outcome(an_outcome("r0", "bad", "error"))
            first.add(measured(metric="late"), test="good")
            first.save_run(make_run(0, status="complete"))
        with open_with_fallback(tmp_path, postgres_url) as second:
            second.save_run(make_run(1, status="complete"))
            second.add(measured(1))
            kept = contents(second)
    assert [m.metric for m in kept[1]] == ["early", "late", "power"]
    for run in kept[0]:
        [note] = run.notes
        assert "cannot be reached" in note and postgres_server.password not in note
    for _ in range(2):
        with open_with_fallback(tmp_path, postgres_url) as third:
            assert not third.database.is_file and contents(third) == kept
        assert not (tmp_path / PENDING).exists()
