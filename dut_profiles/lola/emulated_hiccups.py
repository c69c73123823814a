"""Faults that strike a LOLA board once, at the end of the burst that their value numbers.

For a fault that names a corner, only the bursts in that corner are counted.
"""

from collections.abc import Callable

from dut_profiles.console.emulated_log import SPLIT_LINE_MEANING
from dut_profiles.lola.emulated_console import EmulatedReceiver, Transmitter
from harness.virtual.world import World


def plant_hiccups(
    world: World, tx: Transmitter, rx: EmulatedReceiver, drop_supply: Callable[[], None]
) -> None:
    def garble_once(reply: bytes) -> bytes:
        rx.spoil = lambda reply: reply
        return reply[:6] + b"\xfe\x00" + reply[7:]

    def plant(name: str, meaning: str, burst: int, mishap: Callable[[], None]) -> None:
        fault = world.corner_fault(name, meaning, tx.radio.leg.corner, default=burst, low=1)
        tx.after_burst.append((fault, mishap))

    for name, meaning, burst, mishap in (
        ("dut-hang", "stops answering until its power is cycled", 6, lambda: setattr(rx.board, "hung", True)),
        ("dut-reboot", "reboots, and loses its count", 12, rx.board.reboot),
        ("serial-garbage", "garbles one reply", 18, lambda: setattr(rx, "spoil", garble_once)),
        ("supply-drop", "loses its supply, which restarts with its outputs off", 24, drop_supply),
    ):
        plant(name, f"in this burst, LOLA's receiver {meaning}", burst, mishap)
    meaning = "in this burst, LOLA's transmitter reboots, and loses its frequency and power"
    plant("tx-reboot", meaning, 15, tx.board.reboot)
    plant("split-line", SPLIT_LINE_MEANING, 3, rx.split_next_count)
    if world.fault("usb-vanish", "LOLA's receiver's port vanishes with its power, and returns 1 s late"):
        rx.vanish_with_power()
