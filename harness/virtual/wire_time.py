"""Counts the time that a connection takes: each byte on the wire, and each turn from question to answer."""

import re
import termios
from contextlib import suppress
from dataclasses import dataclass

from harness.config.usual_times import BITS_PER_BYTE, USUAL_BAUD, ReplyTime
from harness.virtual.clock import RackClock

_BAUDS = {code: int(name[1:]) for name, code in vars(termios).items() if re.fullmatch(r"B[1-9]\d*", name)}


@dataclass(frozen=True)
class WireTime:
    clock: RackClock
    reply_time: ReplyTime

    def count(self, descriptor: int, size: int, turns: int = 0) -> None:
        """`descriptor` is the connection's. A pty tells the baud rate that its client has set."""
        byte_s = self.reply_time.byte_s
        if byte_s is None:
            baud = USUAL_BAUD
            with suppress(termios.error):
                baud = _BAUDS.get(termios.tcgetattr(descriptor)[5], baud)
            byte_s = BITS_PER_BYTE / baud
        self.clock.count(size * byte_s + turns * self.reply_time.turn_s)
