import numpy as np
import pytest

from harness.stats.wander import wander_in_nights, wander_in_readings, widened_end

U_DB = 0.12


def learnt(learn, count, wander_db=0.0, step_db=0.0, trials=200):
    dice = np.random.default_rng(3)
    values = dice.normal(0, np.hypot(U_DB, wander_db), (trials, count))
    values[:, count // 2 :] += step_db
    return np.array([learn(list(each), [U_DB] * count) for each in values])


@pytest.mark.parametrize("learn", [wander_in_readings, wander_in_nights])
@pytest.mark.parametrize("count", [0, 1, 2, 3, 7, 60])
def test_a_steady_link_is_not_widened_by_its_own_noise(learn, count):
    assert np.mean(learnt(learn, count) > 0) <= 0.025


@pytest.mark.parametrize("learn", [wander_in_readings, wander_in_nights])
def test_wander_is_learnt_at_its_size(learn):
    assert np.median(learnt(learn, 40, wander_db=0.3)) == pytest.approx(0.31, abs=0.03)


@pytest.mark.parametrize("step_db", [0.3, 0.6, 3])
@pytest.mark.parametrize("nights", [8, 30])
def test_a_step_between_nights_is_not_wander(step_db, nights):
    assert np.mean(learnt(wander_in_nights, nights, step_db=step_db) > 0) <= 0.04


def test_a_step_adds_nothing_to_true_wander():
    with_step, without = (learnt(wander_in_nights, 30, 0.3, step_db) for step_db in (5, 0))
    assert np.mean(with_step) == pytest.approx(np.mean(without), rel=0.03)


def test_changes_that_come_with_new_firmware_are_not_wander():
    values, u = [0, 0, 1, 1, 0, 1, 0, 0, 1, 1, 1, 0, 0, 0, 1, 0, 1], [U_DB] * 17
    assert wander_in_nights(values, u) > 0.4 and wander_in_nights(values, u, values) == 0


def test_wander_adds_to_an_interval_in_squares_and_to_a_bound_in_full():
    assert widened_end(20.3, 20, 1, 0.4 / 1.96, 0.95) == pytest.approx(20.5, abs=1e-4)
    assert widened_end(20, None, -1, 0.1, 0.95) == pytest.approx(19.804, abs=1e-3)
    assert widened_end(None, 20, 1, 0.1, 0.95) is None
