"""What the emulators of SCPI supplies share: settings carried to rails, trips, and noisy readings."""

import re
from collections.abc import Callable, Iterable, Sequence

from harness.config.usual_times import SETTLE_S, SUPPLY_READING_S
from harness.virtual.rails import VirtualRail
from harness.virtual.scpi import Knob, ScpiEmulator, Value
from harness.virtual.scpi_faults import WireFaults
from harness.virtual.scpi_syntax import Call, Refusal
from harness.virtual.servers import Peer
from harness.virtual.world import World

LEVEL = "[:LEVel][:IMMediate][:AMPLitude]"  # the optional nodes after VOLTage and CURRent


class SupplyEmulator(ScpiEmulator):
    volts: Knob[float]
    amps: Knob[float]
    output: Knob[bool]

    def __init__(self, world: World, name: str, part: dict[int, VirtualRail]) -> None:
        super().__init__(world, name)
        self.rails = {
            channel: part.get(channel, VirtualRail()) for channel in range(1, self.channel_count + 1)
        }
        self._first_is_wired = 1 in part or not part
        self.selected = 1
        self.trips: dict[int, str] = {}  # "OV" or "OC"
        self._faults = WireFaults(world) if name == "supply" else None

    def trip(self, channel: int) -> str | None:
        """The protection that the rail's present state would trip."""
        return None

    def let_time_pass(self) -> None:
        """Lets delays run out and sequences take a step. They never do so by themselves, so tests call this."""
        self.apply()

    def leave(self, mode: str) -> None:
        """Only outputs that the rack wires are left on: a run refuses to disturb any other."""
        if mode != "an output on" or self._first_is_wired:
            super().leave(mode)

    def senses_remotely(self, channel: int) -> bool:
        return False

    def is_live(self, channel: int) -> bool:
        return self.output[channel] and channel not in self.trips

    def channels(self, call: Call) -> tuple[int, ...]:
        return (self.named_channel(call) or self.selected,)

    def named_channel(self, call: Call) -> int | None:
        """The channel that the first parameter names, such as CH2, or None."""
        name = call.words[0] if call.words else ""
        return self.existing([int(name[2:])])[0] if re.fullmatch("CH[0-9]", name) else None

    def set_together(
        self,
        header: str,
        knob: Knob[Value],
        read: Callable[[Call], Value],
        tied: Callable[[int], Iterable[int]],
    ) -> None:
        """From now on, `header` also sets the channels that are `tied` to the one that it names."""

        def keep(call: Call) -> None:
            for channel in self.channels(call):
                knob.values.update(dict.fromkeys({channel, *tied(channel)}, read(call)))

        self.on(header, keep)

    def wanted_v(self, channel: int) -> float:
        return self.volts[channel]

    def regulation(self, channel: int) -> int:
        """SCPI's questionable-instrument summary: 1 in constant current, 2 in constant voltage."""
        rail = self.rails[self.existing([channel])[0]]
        return 0 if not rail.on else 1 if rail.limited else 2

    def add_meters(self, noise: float, volts: Callable[[float], str], amps: Callable[[float], str]) -> None:
        """The two functions show a noisy reading in the instrument's own steps and style."""

        def read(call: Call, quantity: str) -> float:
            rail = self.rails[self.channels(call)[0]]
            if quantity == "current_a":
                rail.note_reading()
            return float(self.rng.normal(getattr(rail, quantity), noise))

        self.on("MEASure[:SCALar][:VOLTage][:DC]?", lambda call: volts(abs(read(call, "supply_v"))))
        self.on("MEASure[:SCALar]:CURRent[:DC]?", lambda call: amps(abs(read(call, "current_a"))))

    def existing(self, channels: Sequence[int]) -> tuple[int, ...]:
        if not set(channels) <= self.rails.keys():
            raise Refusal(-222)
        return tuple(channels)

    def select(self, channel: float) -> None:
        (self.selected,) = self.existing([int(channel)])

    def clear_trip(self, call: Call, *kinds: str) -> None:
        for channel in self.channels(call):
            if self.trips.get(channel) in kinds:
                del self.trips[channel]

    def tripped(self, call: Call, kind: str) -> list[bool]:
        return [self.trips.get(channel) == kind for channel in self.channels(call)]

    def reading(self, value: float, noise: float, step: float) -> float:
        return round(float(self.rng.normal(value, noise)) / step) * step

    def reset(self) -> None:
        super().reset()
        self.trips.clear()
        self.selected = 1

    def apply(self) -> None:
        for channel, rail in self.rails.items():
            wanted = (
                self.wanted_v(channel),
                self.amps[channel],
                self.is_live(channel),
                self.senses_remotely(channel),
            )
            if wanted != (rail.set_v, rail.limit_a, rail.on, rail.sensed):
                self.world.clock.count(SETTLE_S * (self.is_live(channel) and not rail.on))
                rail.set_v, rail.limit_a, rail.on, rail.sensed = wanted
                rail.changed()
            rail.note_peak()
            if rail.on and (kind := self.trip(channel)):
                self.trips[channel] = kind
                self.output[channel] = rail.on = False
                rail.changed()

    def execute(self, line: str) -> bytes | None:
        if line:
            self.apply()  # the load may have changed since the last command
        return super().execute(line)

    def _dispatch(self, header: str, call: Call) -> object:
        self.world.clock.count(SUPPLY_READING_S * header.lstrip(":").startswith("MEAS"))
        return super()._dispatch(header, call)

    def deliver(self, peer: Peer, line: str, reply: bytes) -> None:
        if self._faults:
            self._faults.deliver(peer, line, reply)
        else:
            peer.write(reply)
