import numpy as np
import pytest

from harness.virtual.thermal import AIR_LAG_S, BOARD_LAG_S, ThermalMass
from harness.virtual.world import World


def test_the_virtual_chamber_follows_its_two_equations_integrated_in_small_steps():
    mass, air_c, board_c = ThermalMass(World()), 25.0, 25.0
    for set_c in np.random.default_rng(1).uniform(-40, 125, 12):
        mass.advance(set_c, 60)
        for _ in range(600):
            board_c += (air_c - board_c) * 0.1 / BOARD_LAG_S
            air_c += (set_c - air_c) * 0.1 / AIR_LAG_S
        assert (mass.air_c, mass.board_c) == pytest.approx((air_c, board_c), abs=0.05)
