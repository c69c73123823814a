import math
from dataclasses import replace

import numpy as np
import pytest

from harness.results.news import changes_and_news
from harness.results.run import Device


@pytest.fixture
def series(measured):
    def make(step=0.0, seed=0, **fields):
        noise = np.random.default_rng(seed).normal(0, 0.01, 20)
        return [measured(night, 1 + noise[night] + step * (night >= 12), **fields) for night in range(20)]

    return make


def test_a_change_names_its_first_run_and_what_else_changed(local, series, make_run, ask):
    for night, m in enumerate(series(0.2, conditions={"rail": "total"})):
        late = night >= 12
        devices = [
            Device("instruments.supply", "s", f"SN{late:d}"),
            Device("duts.e310.rx", "c", "e", f"{late}"),
        ]
        local.save_run(make_run(night, devices=devices, calibration=f"cal-{late:d}"))
        local.add(replace(m, firmware=f"1.{late:d}"))
    local.add_all(series(platform="e310", seed=1))
    [change] = ask("trends")
    assert (
        change | {"platform": "lola", "metric": "power", "conditions": {"rail": "total"}, "run": "r12"}
        == change
    )
    assert (change["before"], change["after"]) == pytest.approx((1, 1.2), abs=0.01)
    assert not change["points_at_rack"]
    assert change["also_changed"] == [
        "Firmware of lola went from 1.0 to 1.1.",
        "instruments.supply went from SN0 to SN1.",
        "The calibration went from cal-0 to cal-1.",
    ]


def test_a_step_on_every_platform_points_at_the_rack(local, series, radiorack, tmp_path):
    local.add_all(series(0.2) + series(0.1, 1, platform="e310"))
    assert radiorack("trends", "--results", tmp_path).stdout.count("suspect the rack") == 2
    local.add_all(series(0, 2, platform="pluto"))
    assert [change.points_at_rack for change in changes_and_news(local)[0]] == [False, False]


def test_simulated_nights_never_join_a_hardware_series(local, measured):
    local.add_all(measured(night, 1.0 + (night >= 10), simulated=night >= 10) for night in range(20))
    assert changes_and_news(local)[0] == []


def test_a_drift_says_when_it_will_meet_its_limit(local, series, ask):
    local.add_all(replace(m, value=m.value + 0.02 * night) for night, m in enumerate(series(limit_high=1.58)))
    [drift] = ask("trends")
    assert (drift["kind"], drift["limit"]) == ("drift", 1.58) and 9 <= drift["runs_to_limit"] <= 11


def test_an_error_rate_that_leaves_zero_is_a_step(local, measured):
    for night, errors in enumerate([0, 0, 1, 0, 0, 0, 2, 0, 1, 0, 0, 0, 41, 36, 47, 39]):
        ends = {"high": (errors + 3 + 2 * math.sqrt(errors)) / 1e5, "u_random": math.sqrt(errors) / 1e5}
        local.add(measured(night, errors / 1e5, metric="per", unit="1", **ends))
    [change] = changes_and_news(local)[0]
    assert change.run == "r12" and change.after == pytest.approx(4.1e-4, rel=0.1)


def test_compare_lists_what_moved_by_more_than_its_uncertainty(local, measured, ask, radiorack, tmp_path):
    wide = {"low": 0.5, "high": 1.5}
    figures = {
        "noise": (1.03, {"u_random": 0.01}),
        "moved": (1.05, {"u_random": 0.01, **wide}),  # the shared systematic part hides nothing
        "vague": (1.05, wide),
        "count": (2.0, {}),
        "same": (1.0, {}),
        "lost": (None, {}),
    }
    for metric, (value, fields) in figures.items():
        local.add_all(
            [measured(0, 1.0, metric=metric, **fields), measured(1, value, metric=metric, **fields)]
        )
    local.add(measured(1, metric="new\x1b[2J"))
    local.add(measured(2, 1.05, metric="moved", bench="chamber-2", u_random=0.01, **wide))
    found = ask("compare", "r0", "r1")
    assert [each["metric"] for each in found["moved"]] == ["moved", "count", "lost"]
    assert (found["steady"], len(found["only_after"])) == (3, 1)
    assert ask("compare", "r0", "last") | {"moved": [], "steady": 1} == ask("compare", "r0", "r2")
    assert (
        "lola count: 1 W → 2 W, +1 W (+100.0 %)"
        in radiorack("compare", "r0", "r1", "--results", tmp_path).stdout
    )


def test_accepting_a_change_takes_one_command_and_a_reason(local, series, measured, radiorack, ask, tmp_path):
    local.add_all(series(0.2))

    def accept(*words):
        return radiorack("baseline", "accept", *words, "--results", tmp_path)

    assert [accept(*words).returncode for words in ([], ["--reason", " "], ["r99", "--reason", "x"])] == [
        2
    ] * 3
    assert "Did you mean 'power'" in accept("--reason", "x", "--metric", "powr").stderr
    assert ask("baseline", "list") == []
    assert accept("--reason", "New LNA").returncode == 0
    assert local.baseline(measured(30)).run == "r19"
    assert [(pin["run"], pin["reason"]) for pin in ask("baseline", "list")] == [("r19", "New LNA")]
    radiorack("report", "--results", tmp_path)
    assert ": New LNA</small>" in (tmp_path / "report.html").read_text()
