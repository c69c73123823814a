"""Two of Zephyr's Bluetooth controllers on the virtual rack, joined by a cable."""

from collections.abc import Callable
from functools import partial
from itertools import count
from typing import Any

from dut_profiles.ble_dtm.emulated_air import Air
from dut_profiles.ble_dtm.emulated_bench import wire_boards
from dut_profiles.ble_dtm.emulated_controller import ZephyrController
from dut_profiles.console.emulated_log import SPLIT_LINE_MEANING, split_by_log
from dut_profiles.stock.emulated_bench import stock_pairs
from harness.virtual.rack import AS_FOUND, VirtualRack
from harness.virtual.rf import RfPath
from harness.virtual.world import World

FIXED_LOSS_DB = 80.0
CLOCK_ERROR_PPM = -40.0  # the specification allows 50
VENDOR_EVENT = bytes.fromhex("04 ff 06 04 0e 04 01 1f 20")  # its data looks like an answer to Test End


def install(rack: VirtualRack) -> None:
    world = rack.world
    leg = rack.shared(RfPath).add_leg(
        "ble-hci", 2.44e9, FIXED_LOSS_DB, path="cable", tx_peak_power_dbm=4, rx_max_input_dbm=-10
    )
    old = world.fault("hci-old", "the Bluetooth controllers run an early Zephyr") is not None
    tx, rx = ZephyrController(world, CLOCK_ERROR_PPM, old=old), ZephyrController(world, old=old)
    _add_controls(rack, Air(world, leg, tx, rx))
    _plant_hiccups(world, rx)
    if world.fault("as-found", AS_FOUND):
        # Each is in a test on another channel and PHY, and has had half of the next command.
        tx.power.on_boot.append(partial(_leave, tx, "01 3420 04 00 ff 01 02  01 1f"))
        rx.power.on_boot.append(partial(_leave, rx, "01 3320 03 27 03 00  01 0820 20 1f"))
    rack.bench["duts"]["ble-hci"] = {"profile": "ble-hci", **wire_boards(rack, "hci", leg, tx, rx)}


def _add_controls(rack: VirtualRack, air: Air) -> None:
    """Adds the controls that every stock pair has. A call that names another pair is passed on to that one."""
    rack.shared(stock_pairs)
    boards = {"tx": air.tx.power, "rx": air.rx.power}

    def transmitting(end: str = "tx") -> bool:
        return boards[end].state == "tx"

    own: dict[str, Callable[..., Any]] = {
        "transmitting": transmitting,
        "true-sensitivity": lambda per: air.true_sensitivity_db(float(per)),
        "power-cycle": lambda end: boards[end].reboot(),
    }

    def control(ours: Callable[..., Any], others: Callable[..., Any], *words: str) -> Any:
        return ours(*words[1:]) if words[:1] == ("ble-hci",) else others(*words)

    rack.controls |= {name: partial(control, ours, rack.controls[name]) for name, ours in own.items()}


def _leave(controller: ZephyrController, sent: str) -> None:
    controller.take(bytes.fromhex(sent))


def _plant_hiccups(world: World, rx: ZephyrController) -> None:
    """Each strikes once, at the report of the burst that its value numbers."""

    def due(name: str, meaning: str, default: int) -> int:
        return round(world.fault(name, meaning, default=default, low=1) or 0)

    hang = due("dut-hang", "in this burst, the receiver stops answering until its power is cycled", 2)
    reboot = due("dut-reboot", "in this burst, the receiver reboots, and loses its count", 4)
    split = due("split-line", SPLIT_LINE_MEANING, 3)
    chatty = world.fault("vendor-events", "a Bluetooth controller sends events of its maker's own")
    asked, reported = count(1), count(1)

    def before_report() -> None:
        burst = next(asked)
        if burst == reboot:
            rx.power.reboot()
        rx.power.hung = burst == hang

    def on_report(event: bytes) -> bytes:
        event = split_by_log(event, len(event) - 1) if next(reported) == split else event
        return VENDOR_EVENT + event + VENDOR_EVENT if chatty else event

    rx.before_report, rx.on_report = before_report, on_report
