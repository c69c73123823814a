"""Planted faults on the wire of a SCPI instrument. Each spoils one early reading."""

import time

from harness.virtual.servers import Hangup, Peer
from harness.virtual.world import World


class WireFaults:
    def __init__(self, world: World) -> None:
        self._clock = world.clock
        self._late_s = world.fault(
            "late-reply", "the supply answers once after this many seconds", default=6, low=0, high=600
        )
        planted = {
            "late-reply": self._late_s,
            "half-reply": world.fault("half-reply", "one reply of the supply's stops in mid-number"),
            "socket-close": world.fault("socket-close", "the supply closes its connection once"),
            "stray-byte": world.fault("stray-byte", "one reply of the supply's holds a byte outside ASCII"),
            "overload-reading": world.fault("overload-reading", "the supply reads 9.9E37 once"),
        }
        # Two sound readings lie between faults, so that no fault falls on the retry of another.
        self._plan = [step for name, value in planted.items() if value is not None for step in (name, "", "")]

    def deliver(self, peer: Peer, line: str, reply: bytes) -> None:
        match self._plan.pop(0) if self._plan and "MEAS" in line.upper() else "":
            case "late-reply":
                self._clock.count(self._late_s or 0)
                time.sleep(self._late_s or 0)
            case "half-reply":
                reply = reply[:3]
            case "socket-close":
                raise Hangup
            case "stray-byte":
                reply = reply[:3] + b"\xb5" + reply[3:]
            case "overload-reading":
                reply = b"+9.90000000E+37\n"
        peer.write(reply)
