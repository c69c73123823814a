"""The virtual rack's power sensor: on a coupler at each transmitter, or wherever calibration has put it."""

import math
from collections.abc import Callable

from harness.virtual.hookups import Hookups
from harness.virtual.rack import VirtualRack
from harness.virtual.rf import Leg

STATED_COUPLING_DB = 20.0
COUPLING_DB = 20.4  # no coupler is just what it says


class VirtualSensor:
    """Get it with `rack.shared(VirtualSensor)`."""

    def __init__(self, rack: VirtualRack) -> None:
        self._rack, self._hookups = rack, rack.shared(Hookups)
        self._legs: list[tuple[Leg, Callable[[], float]]] = []
        rack.add_instrument("power-meter", "keysight-u2000", self._level_dbm, settle=0)

    def watch(self, leg: Leg, tx_power_dbm: Callable[[], float], healthy_dbm: float) -> None:
        """The rack's own calibration is the truth about the leg before any fault was planted."""
        self._legs.append((leg, tx_power_dbm))
        leg.route["monitor"] = {"meter": "power-meter", "coupling": STATED_COUPLING_DB}
        measured = {"tx_power": healthy_dbm, "tx_power_uncertainty": 0.05, "coupling": COUPLING_DB}
        route = self._rack.calibration["routes"][leg.name]
        for point in (route, *route["points"]):
            point |= measured

    def _level_dbm(self) -> float:
        for leg, tx_power_dbm in self._legs:
            if leg.keyed:
                return tx_power_dbm() - self._loss_db(leg) - self._hookups.pad_db
        return -math.inf

    def _loss_db(self, leg: Leg) -> float:
        loss_db = self._hookups.loss_db(leg)
        return COUPLING_DB if loss_db is None else loss_db
