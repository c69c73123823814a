"""Emulates a digital input with the chamber door's contact on it."""

from harness.config.usual_times import UNCOUNTED
from harness.virtual.rf_parts import Contacts
from harness.virtual.scpi import ScpiEmulator
from harness.virtual.world import World


class Emulator(ScpiEmulator):
    identity = "Radiorack,Interlock,VIRTUAL,1.0"
    reply_time, command_s = UNCOUNTED, 0.0  # a thread of its own asks it, while the run goes on

    def __init__(self, world: World, name: str, part: Contacts) -> None:
        super().__init__(world, name)
        self.on("DIGital:INPut[:DATA]?", lambda call: 1 in part.closed)
