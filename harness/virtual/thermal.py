"""The virtual climate chamber: air that lags its controller, and boards that lag the air."""

import math

from harness.config.usual_times import AIR_LAG_S, BOARD_LAG_S
from harness.virtual.rack import VirtualRack
from harness.virtual.world import ROOM_C, World

IDLE_LAG_S = 1800.0  # of the air towards the room, with the chamber switched off
ARRIVED_C = 0.05  # closer than this counts as there, so that a soak leaves no trace of where it began
READING_S = 60.0  # the time that passes with each reading of the air
HOLD_READINGS = 20
RUNAWAY_C = 15.0  # how far above its set point a chamber drifts once its cooling has failed


class ThermalMass:
    """What a chamber's controller drives and reads. The boards' temperature is `World.temperature_c`."""

    def __init__(self, world: World) -> None:
        self._world = world
        self.air_c = self.board_c = ROOM_C
        self._stalls = world.fault("chamber-stalls", "the climate chamber gets only halfway") is not None
        self._fails_after = world.fault(
            "chamber-drift",
            "the climate chamber's cooling fails, this many readings after its first soak",
            default=2,
            low=0,
        )
        self._readings_held = 0
        self._has_failed = False

    def leave_at(self, celsius: float) -> None:
        self.air_c = self.board_c = self._world.temperature_c = celsius

    def advance(self, set_point_c: float | None, seconds: float = READING_S) -> None:
        """`set_point_c` is None while the chamber is switched off."""
        goal_c, lag_s = (ROOM_C, IDLE_LAG_S) if set_point_c is None else (self._goal(set_point_c), AIR_LAG_S)
        air_left, board_left = math.exp(-seconds / lag_s), math.exp(-seconds / BOARD_LAG_S)
        air_gap_c, board_gap_c = self.air_c - goal_c, self.board_c - goal_c
        # The exact step response of two lags in series.
        carried_c = air_gap_c * lag_s / (lag_s - BOARD_LAG_S) * (air_left - board_left)
        air_gap_c, board_gap_c = air_gap_c * air_left, board_gap_c * board_left + carried_c
        if max(abs(air_gap_c), abs(board_gap_c)) < ARRIVED_C:
            air_gap_c = board_gap_c = 0.0
        self.air_c, self.board_c = goal_c + air_gap_c, goal_c + board_gap_c
        self._world.temperature_c = self.board_c

    def _goal(self, set_point_c: float) -> float:
        self._readings_held = self._readings_held + 1 if abs(self.air_c - set_point_c) <= 1 else 0
        if self._fails_after is not None and self._readings_held >= HOLD_READINGS + self._fails_after:
            self._has_failed = True
        if self._has_failed:
            return set_point_c + RUNAWAY_C
        return (ROOM_C + set_point_c) / 2 if self._stalls else set_point_c


def add_climate_chamber(rack: VirtualRack) -> ThermalMass:
    """Get it with `rack.shared(add_climate_chamber)`. Its soak is counted in readings, and not waited for."""
    mass = ThermalMass(rack.world)
    keys = {"min_c": -40, "max_c": 125, "power_output": 1, "settle": 0, "pace": 0}
    controller = rack.add_instrument("climate-chamber", "watlow-f4t", mass, **keys)
    rack.bench["climate"] = {
        "chamber": "climate-chamber",
        "poll_interval": 0,
        "hold": 0,
        "min_readings": HOLD_READINGS,
        "max_readings": 6 * HOLD_READINGS,
        "change_time": 15,  # in real time. Longer than a plate's, so that a matrix runs in a real rack's order
    }
    rack.bench["virtual"]["soak_reading"] = READING_S
    rack.controls |= {
        "climate": lambda: {"set": controller.active_c, "air": mass.air_c, "board": mass.board_c},
        "restart-chamber": controller.restart,
    }
    return mass
