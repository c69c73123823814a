"""Emulates a switch unit with SCPI's ROUTe commands."""

from typing import ClassVar

from harness.config.usual_times import SETTLE_S
from harness.virtual.rf_parts import Contacts
from harness.virtual.scpi import ScpiEmulator
from harness.virtual.scpi_syntax import Call, Refusal
from harness.virtual.world import World


class Emulator(ScpiEmulator):
    identity = "Radiorack,Switch,VIRTUAL,1.0"
    left_by_hand: ClassVar[dict[str, str]] = {"every relay closed": "CLOS (@1:8)"}

    def __init__(self, world: World, name: str, part: Contacts) -> None:
        super().__init__(world, name)
        self._part = part
        self._settled: frozenset[int] = frozenset()
        self.on("[ROUTe]:OPEN:ALL", lambda call: part.closed.clear())
        self.on("[ROUTe]:OPEN", lambda call: part.closed.difference_update(self.channels(call)))
        self.on("[ROUTe]:CLOSe", lambda call: part.closed.update(self.channels(call)))
        self.on("[ROUTe]:OPEN?", lambda call: [n not in part.closed for n in self.channels(call)])
        self.on("[ROUTe]:CLOSe?", lambda call: [n in part.closed for n in self.channels(call)])

    def channels(self, call: Call) -> tuple[int, ...]:
        if not call.listed:
            raise Refusal(-109)
        return call.listed

    def apply(self) -> None:
        self.world.clock.count(SETTLE_S * bool(self._part.closed - self._settled))
        self._settled = frozenset(self._part.closed)

    def reset(self) -> None:
        self._part.closed.clear()
