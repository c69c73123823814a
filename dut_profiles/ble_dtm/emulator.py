"""Two Bluetooth LE boards in Direct Test Mode on the virtual rack, joined by a cable."""

import math
from functools import partial
from itertools import count
from typing import Any

from dut_profiles.ble_dtm.emulated_air import BIT_US, NOISE_FLOOR_DBM, PHY_NAMES, Air
from dut_profiles.ble_dtm.emulated_bench import wire_boards
from dut_profiles.ble_dtm.emulated_radio import Radio
from harness.virtual.rack import AS_FOUND, VirtualRack
from harness.virtual.rf import RfPath
from harness.virtual.world import World

BY_DEFAULT = False
FIXED_LOSS_DB = 80.0


def install(rack: VirtualRack) -> None:
    leg = rack.shared(RfPath).add_leg(
        "ble-dtm", 2.44e9, FIXED_LOSS_DB, path="cable", tx_peak_power_dbm=4, rx_max_input_dbm=-10
    )
    classic = (
        rack.world.fault("dtm-classic", "the Bluetooth boards run Nordic's earlier firmware") is not None
    )
    tx, rx = Radio(rack.world, classic=classic), Radio(rack.world, classic=classic)
    Air(rack.world, leg, tx, rx)
    _plant_hiccups(rack.world, rx)
    if rack.world.fault("as-found", AS_FOUND):
        tx.power.on_boot.append(partial(_leave_running, tx, 0x0208, 0x80FD))  # 2M, sending on channel 0
        rx.power.on_boot.append(partial(_leave_running, rx, 0x020C, 0x6700))  # coded, on channel 39
    rack.bench["duts"]["ble-dtm"] = {
        "profile": "ble-dtm",
        **wire_boards(rack, "dtm", leg, tx, rx),
        "link": {"model": {"curve": "fsk", "packet_bits": 368, "noise_floor": NOISE_FLOOR_DBM}},
        "settings": {"phy": {"values": {name: _model_on(number) for number, name in PHY_NAMES.items()}}},
        "limits": {"sensitivity": {"tolerance": "1 dB"}},
    }


def _model_on(phy: int) -> dict[str, Any]:
    """The curve's SNR is Eb/N0, so its floor follows the bit rate."""
    return {"link": {"model": {"noise_floor": round(NOISE_FLOOR_DBM - 10 * math.log10(BIT_US[phy]), 2)}}}


def _leave_running(radio: Radio, phy: int, start: int) -> None:
    """Starts a test with the longest packets at full power. Call it after each boot: a run cuts the rails."""
    for word in (0x010C, phy, 0x097F, start):
        radio.obey(word)


def _plant_hiccups(world: World, rx: Radio) -> None:
    """Each strikes once, just before the packet report that its value numbers."""
    due = {}
    for name, meaning, report, hiccup in (
        (
            "dut-hang",
            "stops answering until its power is cycled",
            2,
            partial(setattr, rx.power, "hung", True),
        ),
        ("dut-reboot", "reboots, and loses its count", 4, rx.power.reboot),
        ("serial-garbage", "sends a stray byte", 6, lambda: b"\x80"),
    ):
        if at := world.fault(name, f"in this burst, the receiver {meaning}", default=report, low=1):
            due[round(at)] = hiccup
    reports = count(1)

    def before_report() -> bytes:
        hiccup = due.get(next(reports))
        return (hiccup and hiccup()) or b""

    rx.before_report = before_report
