"""How a virtual radio follows its temperature, its supply voltage and the unit that is in place.

The sizes are our assumptions, typical of small transceivers. Each effect is 0 at 25 °C and the nominal voltage.
"""

import math
from dataclasses import dataclass

from harness.virtual.board import VirtualBoard
from harness.virtual.rack import VirtualRack
from harness.virtual.rf import Leg
from harness.virtual.units import VirtualUnit, VirtualUnits
from harness.virtual.world import ROOM_C

ZERO_C_K = 273.15
NOISE_FIGURE_DB_PER_C = 0.006
OUTPUT_DB_PER_C = -0.01
CRYSTAL_PPM_PER_C, CRYSTAL_PPM_PER_C3 = -0.3, 1e-4  # the cubic of an AT cut
RX_CRYSTAL_SHARE = 0.7  # of the transmitter's drift, since no two crystals are cut alike
TCXO_SHARE = 0.1  # of a bare crystal's drift and spread, that a compensated one has
# Percent of change for each percent of a rail's voltage.
CURRENT_SLOPE, OUTPUT_SLOPE = 0.5, 1.0  # where the rail feeds the chips
REGULATED_CURRENT_SLOPE, REGULATED_OUTPUT_SLOPE = -0.8, 0.1  # where it feeds a board's switching regulators


@dataclass(frozen=True)
class RadioConditions:
    """The conditions of the DUT `name`, whose amplifier runs from `rail`.

    Each method gives a change from the nominal corner.
    """

    rack: VirtualRack
    name: str
    tx: VirtualBoard
    rx: VirtualBoard
    rail: str
    output_slope: float = OUTPUT_SLOPE
    crystal_share: float = 1.0

    def __post_init__(self) -> None:
        self.rack.shared(VirtualUnits)  # so that the bench file can swap them

    @classmethod
    def on_usb_power(cls, rack: VirtualRack, name: str) -> "RadioConditions":
        """For boards that have no rail on the bench. They follow only the temperature and the unit."""
        board = VirtualBoard({"usb": (5.0, {})})
        return cls(rack, name, board, board, "usb", output_slope=0)

    @property
    def unit(self) -> VirtualUnit:
        return self.rack.shared(VirtualUnits).in_place[self.name]

    def noise_db(self) -> float:
        """Thermal noise and the noise figure together."""
        warmer_c = self.rack.world.warmer_c
        thermal_db = 10 * math.log10(max(1e-3, 1 + warmer_c / (ROOM_C + ZERO_C_K)))
        return thermal_db + NOISE_FIGURE_DB_PER_C * warmer_c + self.unit.noise_db

    def output_db(self) -> float:
        supply_db = self.output_slope * 10 * math.log10(self.tx.voltage_ratio(self.rail))
        return supply_db + OUTPUT_DB_PER_C * self.rack.world.warmer_c + self.unit.power_db

    def tx_crystal_ppm(self) -> float:
        return self.crystal_share * (self._drift_ppm + self.unit.crystal_ppm)

    def rx_crystal_ppm(self) -> float:
        if self.rx is self.tx:
            return self.tx_crystal_ppm()
        return self.crystal_share * RX_CRYSTAL_SHARE * self._drift_ppm

    def enter_in(self, leg: Leg) -> None:
        """Gives the leg its `supply_v` and `serial`, and records each reading of the boards' currents."""
        leg.axes["serial"] = lambda: self.unit.serial
        leg.axes["supply_v"] = self.tx.rails[self.rail].setting_v
        leg.rx_axes["supply_v"] = self.rx.rails[self.rail].setting_v
        for rail in (*self.tx.rails.values(), *self.rx.rails.values()):
            rail.on_reading.append(lambda: leg.note("current"))

    @property
    def _drift_ppm(self) -> float:
        warmer_c = self.rack.world.warmer_c
        return CRYSTAL_PPM_PER_C * warmer_c + CRYSTAL_PPM_PER_C3 * warmer_c**3
