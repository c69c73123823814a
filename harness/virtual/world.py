"""What all emulators share: one lock, one clock, one seed, the temperature, the planted faults and the record."""

import threading
import zlib
from collections.abc import Callable, Iterable

import numpy as np

from harness.errors import InputError, suggest
from harness.virtual.clock import RackClock
from harness.virtual.planted import CornerFault, PlantedFault, TrueCorner
from harness.virtual.world_record import WorldRecord

ROOM_C = 25.0


class World:
    def __init__(self, seed: int = 0, faults: Iterable[str] = ()) -> None:
        self.lock = threading.RLock()  # held while an emulator acts; never while it waits
        self.clock = RackClock()
        self.seed = seed
        self.temperature_c = ROOM_C  # the true one, of every board. A climate chamber moves it.
        self.record = WorldRecord()
        self.known_faults: dict[str, str] = {}
        self.mishaps: list[str] = []  # what would have done harm on a real bench
        self._streams: list[tuple[str, np.random.Generator]] = []
        self._planted = [PlantedFault.parse(text) for text in faults]

    @property
    def warmer_c(self) -> float:
        """How much warmer than the room the boards are."""
        return self.temperature_c - ROOM_C

    def rng(self, name: str) -> np.random.Generator:
        """A stream of its own for each device, so that one's draws never move another's."""
        self._streams.append((name, self._fresh(name)))
        return self._streams[-1][1]

    def reseed(self, seed: int) -> None:
        """Restarts every stream, as if the rack had been started with this seed."""
        self.seed = seed
        for name, stream in self._streams:
            stream.bit_generator.state = self._fresh(name).bit_generator.state

    def fault(
        self, name: str, meaning: str, *, default: float = 1.0, low: float = -1e6, high: float = 1e6
    ) -> float | None:
        """Declares a fault of the whole run. Returns its value (`default` if none was given), or None."""
        for fault in self._planted:
            if fault.name == name and fault.corner:
                raise InputError(f"--fault {fault.text}: {name} cannot strike one corner. Leave out the @.")
        return self.corner_fault(name, meaning, dict, default=default, low=low, high=high).value()

    def corner_fault(
        self,
        name: str,
        meaning: str,
        corner: Callable[[], TrueCorner],
        *,
        default: float = 1.0,
        low: float = -1e6,
        high: float = 1e6,
    ) -> CornerFault:
        """Declares a fault that may be planted as NAME=VALUE@AXIS=V, and returns what gives its size now.

        `corner` is usually `leg.corner`. For example:
            radio.rssi_shifts_db.append(world.corner_fault("rssi-offset", "...", leg.corner, default=8))
        """
        self.known_faults.setdefault(name, meaning)
        planted = [fault for fault in self._planted if fault.name == name]
        return CornerFault([(fault, fault.value(default, low, high)) for fault in planted], corner)

    @property
    def unknown_faults(self) -> list[str]:
        return sorted({fault.name for fault in self._planted} - self.known_faults.keys())

    def refuse_unknown_faults(self) -> None:
        for name in self.unknown_faults:
            raise InputError(f"--fault {name}: there is no such fault. {suggest(name, self.known_faults)}")

    def _fresh(self, name: str) -> np.random.Generator:
        return np.random.default_rng([self.seed, zlib.crc32(name.encode())])
