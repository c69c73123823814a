"""Trends in a real room. A sample this small can only refute a rate: benchmarks/trends.py measures it."""

import numpy as np
import pytest
from scipy.fft import dct
from scipy.signal import lfilter

from harness.stats.change_points import find_changes
from harness.stats.crowd import Crowd, crowd_of
from harness.stats.evidence import _noises, weigh_changes

NIGHTS = np.arange(60)


def white(count, seed=5):
    return np.random.default_rng(seed).standard_normal((count, len(NIGHTS)))


def room(count):
    weather = lfilter([0.6], [1, -0.8], np.hstack([white(count, 6), white(count, 7)]))[:, len(NIGHTS) :]
    return weather + 1.5 * np.sin(2 * np.pi * (NIGHTS / 365 + np.arange(count)[:, None] / count))


def changes(series):
    crowd = crowd_of(series)
    return [(*found.steps, *found.slopes) for found in (find_changes(v, crowd=crowd) for v in series)]


def test_series_that_follow_the_room_stay_quiet():
    found = [change for own in changes(room(200)) for change in own]
    assert sum(change.confirmed for change in found) <= 1 and len(found) <= 6


def test_a_real_step_is_confirmed_in_that_room():
    found = changes(room(40) + 8 * (NIGHTS >= 50))
    assert all(any(change.confirmed and change.index == 50 for change in own) for own in found)


def test_a_three_sigma_step_on_a_steady_bench_is_confirmed_within_ten_nights():
    assert sum(any(c.confirmed for c in own) for own in changes(white(100) + 3 * (NIGHTS >= 50))) >= 85


def test_the_more_series_wander_the_more_evidence_confirms_a_change():
    series = white(40) + 3 * (NIGHTS >= 50)
    few, many = (
        sum(step.confirmed for v in series for step in find_changes(v, crowd=Crowd(n, n)).steps)
        for n in (1, 3000)
    )
    assert few > many + 8


def test_a_crowd_tells_weather_from_steps_and_counts_short_series_as_unknown():
    stepped = crowd_of(white(200) + 5 * (NIGHTS >= 30))
    assert stepped.wandering <= 12 and not stepped.is_restless
    assert crowd_of(room(200)) == Crowd(200, 200, is_restless=True)
    assert crowd_of([*white(9)[:, :12], np.full(60, np.nan), np.zeros(60)]) == Crowd(10, 9)


@pytest.mark.parametrize("seed", range(3))
def test_the_evidence_equals_that_of_plain_regressions(seed):
    shapes = np.array([NIGHTS >= 20, NIGHTS >= 33, (NIGHTS - 45).clip(0)], dtype=float)
    values = white(1, seed)[0] + 12 * shapes[0] + 2 * shapes[2]

    def cost(rows):
        x, y = (dct(each, norm="ortho")[..., 1:] for each in (shapes[rows], values))
        weights, penalties = _noises(len(values))
        left = [np.linalg.lstsq((x * np.sqrt(w)).T, y * np.sqrt(w))[1][0] for w in weights]
        return np.min(len(y) * np.log(left) + penalties)

    found, best = weigh_changes(values, shapes, 15.0, 1e-12), cost([0, 2])
    assert found.stands == [True, False, True]
    assert found.gains == pytest.approx(
        [cost([2]) - best, best - cost([0, 1, 2]), cost([0]) - best], abs=1e-3
    )
