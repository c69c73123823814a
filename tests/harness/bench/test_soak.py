import math

import numpy as np
import pytest

from harness.bench.soak import Soak
from harness.config.climate_spec import ClimateSpec

SPEC = ClimateSpec(chamber="oven")


def ends_at(air, board, target_c=85):
    """When a soak with the default keys ends, in seconds. `air` and `board` are functions of the time."""
    soak = Soak(SPEC, target_c)
    for at_s in range(0, 7200, 10):
        soak.add(at_s, air(at_s), {"die": board(at_s)} if board else {})
        if soak.waiting_for() is None:
            return at_s
    return None


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("decimals", [1, 0], ids=["tenths", "whole degrees"])
def test_a_noisy_lagging_board_is_within_a_degree_and_a_half_when_its_soak_ends(seed, decimals):
    rng = np.random.default_rng(seed)
    lag_s, step_c, noise_c = rng.uniform(60, 900), rng.uniform(-65, 60), rng.uniform(0, 0.3)

    def left_c(at_s):
        return step_c * math.exp(-at_s / lag_s)

    at_s = ends_at(lambda at_s: 85, lambda at_s: round(rng.normal(98 - left_c(at_s), noise_c), decimals))
    assert abs(left_c(at_s)) < 1.5


def test_air_that_leaves_its_window_starts_the_hold_again():
    assert ends_at(lambda at_s: 85, None) == 600
    assert ends_at(lambda at_s: 86.5 if at_s == 500 else 85, None) == 1110


def test_a_steady_sensor_does_not_end_a_soak_whose_air_is_not_there():
    assert ends_at(lambda at_s: 80, lambda at_s: 85.2) is None


def test_a_sensor_that_shows_no_small_change_doubles_the_hold():
    assert ends_at(lambda at_s: 85, lambda at_s: 97 + at_s % 20 // 10) == 1200
    assert ends_at(lambda at_s: 85, lambda at_s: 97.3) == 1200


def test_a_board_that_keeps_warming_never_ends_it_and_one_that_gives_no_number_is_left_out():
    assert ends_at(lambda at_s: 85, lambda at_s: 90 + at_s / 500) is None
    assert ends_at(lambda at_s: 85, lambda at_s: math.nan) == 600
