"""A change is announced once, however its estimate moves."""

import json

import numpy as np
import pytest

from harness.results.news import changes_and_news, new_changes

NIGHTS = np.arange(44)


def noise(seed):
    return np.random.default_rng(seed).standard_normal(len(NIGHTS))


@pytest.fixture
def nightly(local, measured):
    def live_through(values):
        """Each night's confirmed changes, and its news."""
        for night, value in enumerate(values):
            local.add(measured(night, 100 + float(value)))
            changes, news = changes_and_news(local)
            yield [change for change in changes if change.confirmed], news

    return live_through


@pytest.mark.parametrize(
    "values", [noise(2) + 0.4 * (NIGHTS - 20).clip(0), noise(2) + 2.5 * (NIGHTS >= 24) + 1.5 * (NIGHTS >= 27)]
)
def test_a_change_whose_date_moves_is_news_on_the_night_it_is_first_confirmed_and_never_again(
    nightly, values
):
    nights = list(nightly(values))
    assert len({change.run for confirmed, _ in nights for change in confirmed}) > 1
    first = next(night for night, (confirmed, _) in enumerate(nights) if confirmed)
    assert [night for night, (_, news) in enumerate(nights) for _ in news] == [first]


def test_a_drift_that_was_first_told_as_a_step_is_not_news_again(nightly):
    nights = list(nightly(noise(10) + (NIGHTS - 24).clip(0) / 3))
    assert [type(change).__name__ for _, news in nights for change in news] == ["Change"]
    assert [type(change).__name__ for change in nights[-1][0]] == ["Drift"]


def test_a_repair_a_relapse_and_a_further_step_are_each_news(nightly):
    levels = np.repeat([0, 30, 0, 30, 60], [16, 7, 7, 7, 7])
    told = [change.run for _, news in nightly(noise(1) + levels) for change in news]
    assert told == ["r16", "r23", "r30", "r37"]


def test_a_change_stays_news_until_a_run_that_knew_it_has_been_told(local, measured, radiorack, tmp_path):
    values = 100 + noise(1) + 30 * (NIGHTS >= 30)
    local.add_all(measured(night, float(value)) for night, value in enumerate(values))
    counts = [len(new_changes(local, since=since)) for since in (None, "r3", "r29", "r35", "r43", "gone")]
    assert counts == [1, 1, 1, 0, 0, 0]
    assert "no new change" in radiorack("trends", "--new", "--results", tmp_path).stdout


def test_the_command_marks_what_is_new_and_says_which_way_it_went(local, measured, radiorack, tmp_path):
    values = 100 + noise(1) + 30 * (NIGHTS >= 20) + 90 * (NIGHTS >= 42)
    local.add_all(measured(night, float(value)) for night, value in enumerate(values))
    listed = json.loads(radiorack("trends", "--json", "--results", tmp_path).stdout)
    assert [(c["run"], c["new"], c["direction"]) for c in listed] == [
        ("r20", False, "worse"),
        ("r42", True, "worse"),
    ]
    text = radiorack("trends", "--new", "--results", tmp_path).stdout
    assert "r42" in text and "r20" not in text and ", worse, " in text and "[new]" in text
