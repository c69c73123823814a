"""Emulates the RCDAT-6000-90's web server: every command is answered, and levels are rounded or clamped."""

import re
from typing import ClassVar

from harness.config.usual_times import ATTENUATOR_SETTLE_S
from harness.virtual.rf_parts import Attenuation
from harness.virtual.servers import Peer
from harness.virtual.world import World


class Emulator:
    address: ClassVar[str] = "http://127.0.0.1:{port}"
    left_modes = ("no attenuation",)

    def __init__(self, world: World, name: str, part: Attenuation) -> None:
        self.password = ""
        self.model, self.most_db, self.step_db = "RCDAT-6000-90", 90, 0.25
        self._world = world
        self._part = part
        part.level_db = self.most_db

    def serve(self, peer: Peer) -> None:
        request = re.match(r"GET /(\S*) HTTP", peer.read_line().decode("latin-1"))
        while peer.read_line().strip():
            pass
        with self._world.lock:
            body = self._execute(request[1] if request else "")
        peer.write(
            f"HTTP/1.1 200 OK\r\nContent-Length: {len(body)}\r\nConnection: close\r\n\r\n{body}".encode()
        )

    def leave(self, mode: str) -> None:
        self._part.level_db = 0.0

    def _execute(self, command: str) -> str:
        if self.password and not command.startswith(f"PWD={self.password};"):
            return "0"
        command = command.rpartition(";")[2].upper().removeprefix(":")
        if found := re.fullmatch(r"(?:SETATT=|CHAN:1:SETATT:)([0-9]{1,4}\.?[0-9]*)", command):
            self._world.clock.count(ATTENUATOR_SETTLE_S)
            self._part.level_db = min(round(float(found[1]) / self.step_db) * self.step_db, self.most_db)
            return "2" if float(found[1]) > self.most_db else "1"
        replies = {"MN?": f"MN={self.model}", "SN?": "SN=VIRTUAL", "FIRMWARE?": "B1"}
        replies["ATT?"] = replies["CHAN:1:ATT?"] = f"{self._part.level_db:.2f}"
        return replies.get(command, "0")
