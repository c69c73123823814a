"""Two Plutos on the virtual rack, one at each end of the chamber. The receiver carries the SparSDR image."""

from typing import Any

from dut_profiles.pluto import libiio
from dut_profiles.pluto.emulated_board import VirtualPluto, follow_conditions
from dut_profiles.pluto.sparsdr_emulator import CLOCK, SparSdrImage
from harness.errors import Unavailable
from harness.virtual.foreign import planted_signals
from harness.virtual.iq_air import IqAir
from harness.virtual.rack import VirtualRack
from harness.virtual.rf import RfPath

FREQUENCY_HZ = 2.4e9
LOSS_DB = 56.0  # chosen to put the PER's waterfall in the attenuator's range
TX_CLOCK_PPM, RX_CLOCK_PPM = 7.0, -4.5


class Plutos:
    """Get them with `rack.shared(Plutos)`."""

    def __init__(self, rack: VirtualRack) -> None:
        leg = rack.shared(RfPath).add_leg(
            "pluto", FREQUENCY_HZ, LOSS_DB, tx_peak_power_dbm=7, rx_max_input_dbm=0
        )
        self.air, fault = IqAir(rack.world, leg), leg.fault
        self.tx = VirtualPluto(rack, self.air, "tx", clock_ppm=TX_CLOCK_PPM, sends=True)
        self.rx = VirtualPluto(rack, self.air, "rx", clock_ppm=RX_CLOCK_PPM, sends=False)
        self.rx.foreign += planted_signals(rack.world, FREQUENCY_HZ)
        follow_conditions(rack, self.tx, self.rx)
        self.air.noise_shifts_db.append(
            fault("pluto-noise", "the Pluto's noise rises by so many dB", default=3, low=-3, high=100)
        )
        self.air.crystal_shifts_ppm.append(
            fault("pluto-clock", "a Pluto's clock gains so many ppm", default=60, low=-150, high=150)
        )
        self.rx.planted_usb_rate = fault(
            "pluto-usb", "the Pluto's USB carries only so many MS/s", default=3, low=0.1
        )
        rails = {2: self.rx.board.rails["usb"], 3: self.tx.board.rails["usb"]}
        rack.add_instrument("pluto-supply", "keysight-e36312a", rails, settle=0)
        ends = {"tx": _end(self.tx, 3), "rx": _end(self.rx, 2)}
        rack.bench["duts"]["pluto"] = {
            "profile": "pluto",
            **ends,
            "route": leg.route,
            "power": {"sample_interval": 0},
        }
        self.sparsdr = SparSdrImage(self.rx, rack.world, leg.corner)
        rack.bench["duts"]["pluto"]["pluto"] = {
            "clock_attribute": CLOCK,
            "sparsdr": {"error_floor": -90},  # no phase noise is modelled
        }


def install(rack: VirtualRack) -> None:
    if not libiio.is_installed():
        raise Unavailable(libiio.INSTALL)
    rack.shared(Plutos)


def _end(pluto: VirtualPluto, channel: int) -> dict[str, Any]:
    rails = {"usb": {"supply": "pluto-supply", "channel": channel}}
    return {
        "address": pluto.uri,
        "boot_time": 10,
        "rail_delay": 0,
        "off_time": 0,
        "timeout": 60,
        "rails": rails,
    }
