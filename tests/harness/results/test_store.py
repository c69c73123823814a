import math
from dataclasses import replace
from datetime import datetime, timedelta, timezone

import numpy as np
import pytest

from harness.errors import InputError
from harness.results.run import Attachment, Curve, Device, Outcome, Plot
from harness.results.run_filter import RunFilter
from harness.results.series import Series


def test_a_run_comes_back_whole_and_can_be_updated(store, make_run):
    run = make_run(
        1,
        seed=2**80,
        depth="smoke",
        faults=("rx-noise=3",),
        devices=(Device("instruments.supply", "keysight-e36312a", "Keysight,E36312A,1", "2.1"),),
        notes=("no calibration",),
        air_time_s=1.5,
    )
    store.save_run(run)
    done = replace(run, status="complete", finished=run.started + timedelta(seconds=1.25))
    store.save_run(done)
    tokyo = make_run(0, started=datetime(2026, 1, 2, 9, tzinfo=timezone(timedelta(hours=9))))
    store.save_run(tokyo)
    assert store.runs() == [tokyo, done]
    assert store.run("r1") == store.find_run("last") == done
    assert store.find_run("previous") == tokyo
    assert store.run("r2") is None
    with pytest.raises(InputError, match=r"no run 'lats'\. Did you mean 'last'"):
        store.find_run("lats")


def test_a_measurement_comes_back_whole_and_the_later_replaces_the_earlier(store, measured):
    numbers = {"low": 0.1, "high": 1 / 3, "expected": 5e-324, "limit_low": -1e308, "limit_high": 2.0}
    numbers |= {"u_random": 0.01, "u_systematic": 0.02, "published": 0.5}
    texts = {"origin": "model", "verdict": "pass", "firmware": "1.10", "calibration": "c", "note": "µ"}
    full = measured(conditions={"rail": "total"}, details={"packets": 2**70, "x": [1.5]}, **numbers, **texts)
    other = measured(metric="current")
    for each in (replace(full, value=9.0), other, full):
        store.add(each)
    store.add(measured(-1))
    assert store.measurements("r0") == [full, other]
    assert store.measurements() == [measured(-1), full, other]


def test_what_makes_a_series(store, measured):
    same = [{"a": 20, "b": "x"}, {"b": "x", "a": 20.0}, {"a": np.float32(20), "b": np.str_("x")}]
    apart = [{"a": value} for value in (2**60, 2**60 + 1, 1, True, "1", 0.1, 0.1 + 2e-17)]
    for conditions in same + apart:
        store.add(measured(conditions=conditions))
    assert [m.conditions for m in store.measurements()] == same[:1] + apart
    for change in ("bench", "platform", "dut", "campaign", "metric", "simulated"):
        assert Series.of(measured(**{change: "other"})) != Series.of(measured())


def test_the_digest_of_a_series_never_changes(measured):
    assert Series.of(measured(conditions={"rail": "µ", "level": 20.0})).id == 3026900970686154895


def test_any_text_stores_and_what_is_not_finite_becomes_none(store, measured, make_run):
    odd, kept = "a\0\udc80<b>'; -- %s :x 100%", "a\\x00\\udc80<b>'; -- %s :x 100%"
    store.save_run(make_run(id=odd, bench=odd, notes=[odd], air_time_s=math.inf))
    store.add(
        measured(value=math.nan, high=math.inf, run=odd, bench=odd, note=odd, details={odd: [math.nan]}),
        test=odd,
    )
    store.save_outcome(Outcome(run=odd, test=odd, platform=None, campaign=odd, result="error", message=odd))
    [found] = store.measurements(odd)
    assert found == measured(value=None, run=kept, bench=kept, note=kept, details={kept: [None]})
    assert store.run(odd) == make_run(id=kept, bench=kept, notes=(kept,))
    assert store.outcomes(odd)[0].message == kept
    assert len(store.histories(RunFilter(odd)).series) == 1


def test_outcomes_and_attachments_are_kept_once_and_discard_takes_one_tests_numbers(store, measured):
    plot = Plot(
        title="t", x_label="x", y_label="y", curves=[Curve("c", np.arange(2.0), [1.0, math.inf], "model")]
    )
    for test in ("good", "suspect"):
        store.add(measured(metric=test), test=test)
        store.add(measured(1, metric=test), test=test)
        for result in ("passed", "error"):
            store.save_outcome(Outcome(run="r0", test=test, platform="lola", campaign="per", result=result))
            store.attach(
                Attachment(run="r0", test=test, platform="lola", campaign="per", name="n", plot=plot)
            )
    store.discard("r0", "suspect")
    assert [(m.run, m.metric) for m in store.measurements()] == [
        ("r0", "good"),
        ("r1", "good"),
        ("r1", "suspect"),
    ]
    assert [(o.test, o.result) for o in store.outcomes("r0")] == [("good", "error"), ("suspect", "error")]
    [attachment] = store.attachments()
    [curve] = attachment.plot.curves
    assert (attachment.test, curve.x, curve.y[0], curve.kind) == ("good", [0.0, 1.0], 1.0, "model")
    assert math.isnan(curve.y[1])


def test_batches_come_back_in_order_until_dropped(store, make_run):
    for night in (0, 1):
        store.save_run(make_run(night))
        for index in (1, 0, 1):
            store.append_batch(f"r{night}", "sweep", index, {"errors": np.int64(index)})
    store.drop_batches("r1")
    assert store.batches("r0", "sweep") == [{"errors": 0}, {"errors": 1}]
    assert store.batches("r0", "other") == store.batches("r1", "sweep") == []


def test_the_newest_pin_that_covers_a_series_is_its_baseline(store, measured):
    kinds = [{}, {"metric": "current"}, {"platform": "e310"}]
    store.add_all(measured(night, float(night), **kind) for night in range(4) for kind in kinds)
    assert store.baseline(measured(9)) is None
    store.pin("r0", "first")
    store.pin("r1", "new board", platform="e310")
    store.pin("r2", "new shunt", platform="lola", metric="current")
    assert [store.baseline(measured(9, **kind)).value for kind in kinds] == [0, 2, 1]
    assert store.baseline(measured(9)) == measured(0, 0.0)
    assert store.baseline(measured(9, simulated=True)) is None
    assert store.baseline(measured(9, unit="dBm")) is None
    assert [pin.reason for pin in store.pins()] == ["first", "new board", "new shunt"]


def test_histories_are_columns_in_the_order_of_the_runs(store, measured):
    assert store.histories().series == []
    store.add_all(
        [measured(2, 2.0, verdict="fail"), measured(0, None, firmware="a"), measured(1, 9.0, unit="dBm")]
    )
    store.add(measured(3, 5.0, bench="chamber-2"))
    histories = store.histories()
    first, second = histories.series
    assert [histories.runs[place].id for place in first.run] == ["r0", "r2"]
    np.testing.assert_equal(first.value, [math.nan, 2.0])
    assert (first.unit, list(first.verdict), list(first.firmware)) == ("W", [None, "fail"], ["a", None])
    assert [h.series for h in store.histories(RunFilter("chamber-2")).series] == [second.series]
    day = RunFilter(since=measured(2).started, until=measured(2).started)
    assert [list(h.value) for h in store.histories(day).series] == [[2.0]]


def test_a_failed_transaction_leaves_nothing(store, measured):
    with pytest.raises(KeyboardInterrupt), store.database.transaction():
        store.add(measured())
        raise KeyboardInterrupt
    assert store.runs() == []
    store.add(measured())
    assert store.measurements() == [measured()]
