"""How a virtual radio follows temperature and supply voltage.

The sizes are our assumptions, typical of small transceivers. Each effect is 0 at 25 °C and the nominal voltage.
"""

import math

from harness.virtual.board import VirtualBoard
from harness.virtual.rf import Leg
from harness.virtual.world import ROOM_C, World

ZERO_C_K = 273.15
NOISE_FIGURE_DB_PER_C = 0.006
OUTPUT_DB_PER_C = -0.01
CRYSTAL_PPM_PER_C, CRYSTAL_PPM_PER_C3 = -0.3, 1e-4  # the cubic of an AT cut
TCXO_SHARE = 0.1  # of a bare crystal's drift, that compensation leaves
CURRENT_SLOPE = 0.5  # percent of current for each percent of voltage


def noise_rise_db(world: World) -> float:
    """Thermal noise and the noise figure together."""
    thermal_db = 10 * math.log10(max(1.0, world.temperature_c + ZERO_C_K) / (ROOM_C + ZERO_C_K))
    return thermal_db + NOISE_FIGURE_DB_PER_C * (world.temperature_c - ROOM_C)


def crystal_drift_ppm(world: World) -> float:
    warmer_c = world.temperature_c - ROOM_C
    return CRYSTAL_PPM_PER_C * warmer_c + CRYSTAL_PPM_PER_C3 * warmer_c**3


def output_rise_db(world: World, board: VirtualBoard, rail: str) -> float:
    """The amplifier's power is in proportion to its rail's voltage, and falls with heat."""
    supply_db = 10 * math.log10(board.voltage_ratio(rail))
    return supply_db + OUTPUT_DB_PER_C * (world.temperature_c - ROOM_C)


def note_supply(leg: Leg, tx: VirtualBoard, rx: VirtualBoard, rail: str) -> None:
    """Makes that rail's voltage the leg's `supply_v`, and records each reading of the boards' currents."""
    leg.axes["supply_v"] = lambda: tx.rails[rail].set_v if tx.rails[rail].on else None
    leg.rx_axes["supply_v"] = lambda: rx.rails[rail].set_v if rx.rails[rail].on else None
    for each in (*tx.rails.values(), *rx.rails.values()):
        each.on_reading.append(lambda: leg.note("current"))
