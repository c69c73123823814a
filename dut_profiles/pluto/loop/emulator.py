"""One stock Pluto on its host's USB power, looped to itself. Ask for it with --platform pluto-loop."""

from dut_profiles.pluto import libiio
from dut_profiles.pluto.emulated_board import VirtualPluto, follow_conditions
from harness.errors import Unavailable
from harness.virtual.iq_air import Cable, IqAir
from harness.virtual.rack import VirtualRack
from harness.virtual.true_calibration import ROUTE_VSWR, true_calibration

BY_DEFAULT = False
NAME = "pluto-loop"
FREQUENCY_HZ = 2.4e9
PAD_DB = 40.0
GAIN_STEPS = {"nominal": [0, 89.75], "actual": [0, 89.75], "uncertainty": 0.02}  # its Tx gain is exact


def looped_pluto(rack: VirtualRack) -> VirtualPluto:
    """Get it with `rack.shared(looped_pluto)`."""
    pluto = VirtualPluto(rack, IqAir(rack.world, Cable(NAME, PAD_DB)), "loop", clock_ppm=7.0, sends=True)
    follow_conditions(rack, pluto, pluto)
    usb = pluto.board.rails["usb"]
    usb.set_v, usb.on = 5.0, True
    usb.changed()
    pluto.boot.finish()  # before any run begins
    route = {
        "path": "cable",
        "tx_peak_power": 7,
        "rx_max_input": 0,
        "vswr": ROUTE_VSWR,
        "parts": [{"name": "pad", "loss": PAD_DB}],
    }
    rack.bench["duts"][NAME] = {
        "profile": "pluto",
        "board": {"address": pluto.uri, "timeout": 60},
        "route": route,
    }
    rack.calibration["routes"][NAME] = true_calibration(FREQUENCY_HZ, lambda hz: PAD_DB, steps=GAIN_STEPS)
    return pluto


def install(rack: VirtualRack) -> None:
    if not libiio.is_installed():
        raise Unavailable(libiio.INSTALL)
    rack.shared(looped_pluto)
