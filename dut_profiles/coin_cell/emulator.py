"""The coin-cell sensor on the virtual rack: fed by a PPK2, and cabled to a second one that has its own power."""

from collections.abc import Callable

import numpy as np

from dut_profiles.coin_cell.emulated_sensor import CELL_V, EmulatedSensor
from harness.reference.curves import packet_error_rate
from harness.virtual.packet_radio import PacketRadio
from harness.virtual.rack import VirtualRack
from harness.virtual.rf import RfPath

BY_DEFAULT = False
NAME = "coin-cell"
LOSS_DB, NOISE_FLOOR_DBM, PACKET_BITS = 80.0, -113.0, 160


def install(rack: VirtualRack) -> None:
    sensor = add_sensors(rack)
    rack.add_instrument("ppk2", "nordic-ppk2", sensor.board.rails["cell"], settle=0)
    rack.bench["duts"][NAME]["tx"]["rails"] = {"cell": {"supply": "ppk2"}}


def add_sensors(rack: VirtualRack) -> EmulatedSensor:
    """Gives the transmitter, whose rail has no supply yet."""
    leg = rack.shared(RfPath).add_leg(
        NAME, 868e6, LOSS_DB, path="cable", tx_peak_power_dbm=1, rx_max_input_dbm=0
    )

    def lost(snr_db: float, packets: int, seed: int, echo: object) -> np.ndarray:
        rate = packet_error_rate("fsk", snr_db, packet_bits=PACKET_BITS)
        return np.asarray(np.random.default_rng(seed).random(packets) < rate)

    radio = PacketRadio(leg, lost, tx_power_dbm=0.0, noise_floor_dbm=NOISE_FLOOR_DBM, has_preamble=True)
    rx = EmulatedSensor(rack, f"{NAME}-rx", radio, None)
    own_cell = rx.board.rails["cell"]
    own_cell.on, own_cell.set_v = True, CELL_V
    own_cell.changed()
    tx = EmulatedSensor(rack, f"{NAME}-tx", radio, rx)
    cell = tx.board.rails["cell"]
    leg.axes["supply_v"] = cell.setting_v
    cell.on_reading.append(lambda: leg.note("current"))

    def fault(name: str, meaning: str, default: float, unit: float) -> Callable[[], float]:
        planted = rack.world.corner_fault(name, meaning, leg.corner, default=default, low=0)
        return lambda: unit * planted()

    tx.longer_s = fault("long-packet", "the sensor's packets last this many µs more", 800, 1e-6)
    tx.more_a = fault("packet-current", "the sensor's packets draw this many mA more", 4, 1e-3)
    tx.board.shifts_a["cell"].append(
        fault("leak-current", "the sensor always draws this many µA more", 5, 1e-6)
    )
    timing = {"timeout": 3, "boot_time": 3, "rail_delay": 0, "off_time": 0}
    rack.bench["duts"][NAME] = {
        "profile": NAME,
        "tx": {"address": str(tx.port.path), **timing},
        "rx": {"address": str(rx.port.path), **timing},
        "route": leg.route,
        "power": {"sample_interval": 0},
    }
    return tx
