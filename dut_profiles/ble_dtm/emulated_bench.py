"""Puts two emulated Bluetooth boards on the virtual rack, whichever protocol they speak."""

from functools import partial
from typing import Any, Protocol

from harness.config.usual_times import BOOT_S
from harness.virtual.board import VirtualBoard
from harness.virtual.rack import VirtualRack
from harness.virtual.rf import Leg
from harness.virtual.servers import Peer


class ServedBoard(Protocol):
    power: VirtualBoard

    def serve(self, peer: Peer) -> None: ...


def wire_boards(rack: VirtualRack, prefix: str, leg: Leg, tx: ServedBoard, rx: ServedBoard) -> dict[str, Any]:
    """Gives each a port and a rail, and returns those keys of their table in the bench file."""
    supply = f"{prefix}-supply"
    rack.add_instrument(
        supply, "keysight-e36312a", {1: tx.power.rails["vdd"], 2: rx.power.rails["vdd"]}, settle=0
    )

    def end(name: str, board: ServedBoard, channel: int) -> dict[str, Any]:
        rail = {"supply": supply, "channel": channel, "voltage": "3 V", "current_limit": "50 mA"}
        board.power.on_boot.append(partial(rack.world.clock.count, BOOT_S))
        timing = {"timeout": 3, "boot_time": 3, "rail_delay": 0, "off_time": 0}
        return {
            "address": str(rack.pty(f"{prefix}-{name}", board.serve).path),
            "rails": {"vdd": rail},
            **timing,
        }

    return {
        "tx": end("tx", tx, 1),
        "rx": end("rx", rx, 2),
        "route": leg.route,
        "power": {"sample_interval": 0},
    }
