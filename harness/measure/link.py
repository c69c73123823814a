"""A routed link as a campaign uses it. It allows for the receiver's memory, and recovers from hiccups."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import astuple
from typing import Any

from harness.bench.dut import Dut
from harness.bench.journal import Journal
from harness.capabilities.dut import AdjustableGain, PacketLink
from harness.capabilities.instruments import Attenuator, PowerMeter
from harness.errors import InputError, RackError, Unavailable
from harness.measure.levels import Levels
from harness.measure.link_model import LinkModel
from harness.stats.counts import PacketCount
from harness.stats.uncertainty import Reading

LOCK_LOST = 0.9  # a batch that loses more may have lost lock
LEVEL_READINGS = 16
LEVEL_STEPS_DB = (1.0, 0.5, 0.25)  # in which receivers commonly report their level
SEARCH_POINTS = 3
SEARCH_ERRORS = 25  # at the target: with fewer, a search could give no verdict


class Link:
    def __init__(
        self, dut: Dut, journal: Journal | None = None, progress: Callable[[str], None] = lambda text: None
    ) -> None:
        if not (dut.spec.link and dut.spec.route):
            raise Unavailable(
                f"{dut.name} has no route, so nothing may transmit. Add [duts.{dut.name}.route]."
            )
        self.dut = dut
        self.spec = dut.spec.link
        self.route = dut.spec.route
        self.journal = journal
        self.attenuator = self._find_attenuator()
        self.levels = Levels(self)
        self._driver: PacketLink = dut.driver
        self._progress = progress
        self._settled: tuple[float | None, int] | None = None  # the level, and the DUT's recoveries by then
        self._locked = False

    @property
    def model(self) -> LinkModel | None:
        """For line of sight, against corrected attenuation. None if the profile names no curve."""
        spec = self.spec
        if spec.model is None:
            return None
        model = LinkModel(spec.model.per_at_snr(), None)
        if spec.tx_power_dbm is None or spec.model.noise_floor_dbm is None:
            return model.unplaced(
                "The absolute level is not judged: the profile lacks tx_power or noise_floor."
            )
        if not (received_dbm := self.levels.received()):
            return model.unplaced("The absolute level awaits a calibration: run radiorack calibrate.")
        return LinkModel(model.per_at_snr, received_dbm - spec.model.noise_floor_dbm)

    @property
    def min_packets(self) -> int:
        return math.ceil(self.spec.min_dwell_s * self.spec.packet_rate_hz)

    @property
    def move_cost(self) -> float:
        """The bench time of a change of level, in packets."""
        return self.spec.settle_packets + self.spec.move_time_s * self.spec.packet_rate_hz

    @property
    def relock_cost(self) -> float:
        return self.spec.lock_packets + self.move_cost

    def search_packets(self, depth: str) -> int | None:
        """The most for a whole search, on a link that limits the packets of a point."""
        most = next((most for name, most in self.spec.max_packets.items() if name == depth), None)
        return most and max(SEARCH_POINTS * most, math.ceil(SEARCH_ERRORS / self.spec.target_per))

    def note(self, model: LinkModel | None) -> str | None:
        """What a reader must know about a figure in dB of attenuation."""
        notes = [self.attenuator and self.attenuator.note, model and model.unknown_because]
        return " ".join(note for note in notes if isinstance(note, str)) or None

    def count_errors(self, packets: int, *, settle: bool = True) -> PacketCount:
        """Sends about that many packets at the attenuator's level.

        After a change of level it first lets the receiver settle, and after a loss of lock it first returns to
        a strong level. Those packets are not counted. With `settle=False` the receiver gets no such help.
        """

        def take() -> PacketCount:
            if settle:
                self._settle()
            else:
                self._apply_level()
                self._settled = None
            return self._send(packets)

        level_db = self.attenuator.level_db if self.attenuator else None
        answer = self._answer([level_db, packets, settle], lambda: list(astuple(self.dut.attempt(take))))
        count = PacketCount(*answer)
        where = "" if level_db is None else f"{level_db:g} dB: "
        self._progress(f"{where}{count.errors:,} of {count.packets:,} lost")
        return count

    def count_errors_at(self, attenuation_db: float, packets: int) -> PacketCount:
        """As `count_errors` after `attenuator.set`, with fewer commands: the batch sets the level itself."""
        assert self.attenuator
        self.attenuator.level_db = self.attenuator.checked(attenuation_db)
        return self.count_errors(packets)

    def measure_level(self, readings: int = LEVEL_READINGS) -> Reading:
        """The receiver's own reading of its input, in dB, at the attenuator's level."""

        def take() -> list[float]:
            self._apply_level()
            self._settled = None
            with self._driver.transmitting():
                return [self._driver.read_level() for _ in range(1 + readings)][1:]

        level_db = self.attenuator.level_db if self.attenuator else None
        levels_db = self._answer(["level", level_db], lambda: self.dut.attempt(take))
        fitting = (step for step in LEVEL_STEPS_DB if not any(level % step for level in levels_db))
        self.dut.level_step_db = min(self.dut.level_step_db, next(fitting, 0.0))
        return Reading.from_samples(levels_db, resolution=self.dut.level_step_db)

    def measure_power(self, meter: PowerMeter, readings: int, level_db: float | None = None) -> Reading:
        """What a sensor reads in dBm with the transmitter on, at that level or else at least attenuation."""

        def take() -> list[float]:
            if self.attenuator:
                self._apply_level(self.attenuator.levels[0] if level_db is None else level_db)
            self._settled = None
            with self._driver.transmitting():
                return [meter.measure_power(self.spec.frequency_hz) for _ in range(readings)]

        return Reading.from_samples(self._answer(["power", level_db], lambda: self.dut.attempt(take)))

    @contextmanager
    def transmitting(self) -> Iterator[None]:
        """The link is up, at the attenuator's level. Use it inside `dut.attempt`."""
        self._settle()
        with self._driver.transmitting():
            yield

    def _answer(self, question: list[Any], take: Callable[[], list[Any]]) -> list[Any]:
        return self.journal.answer(question, take) if self.journal else take()

    def _settle(self) -> None:
        wanted = (self.attenuator.level_db if self.attenuator else None, self.dut.recoveries)
        if not self._locked or self._settled is None or self._settled[1] != wanted[1]:
            self._lock()
        elif self._settled == wanted:
            self._apply_level()  # the chip cannot be read back, so it is told afresh
            return
        self._settled = None
        self._apply_level()
        if self.spec.settle_packets:
            self._send(self.spec.settle_packets)
        self._settled = wanted

    def _lock(self) -> None:
        """At the strongest level, or a weaker one if that overloads the receiver."""
        levels: Sequence[float | None] = self.attenuator.levels if self.attenuator else [None]
        for index in dict.fromkeys([0, len(levels) // 4, len(levels) // 2, 3 * len(levels) // 4]):
            self._apply_level(levels[index])
            count = self._send(self.spec.lock_packets + self.spec.settle_packets)
            if count.errors < count.packets:
                return
        raise RackError(
            f"duts.{self.dut.name}: no packet arrives even at the strongest level. That is no error rate: check "
            "the route's cables and switch states, and that the transmitter puts out a signal."
        )

    def _apply_level(self, level_db: float | None = None) -> None:
        if self.attenuator:
            self.attenuator.device.set(self.attenuator.level_db if level_db is None else level_db)

    def _send(self, packets: int) -> PacketCount:
        count = self._driver.count_packets(packets)
        self.dut.bench.air_time_s += count.packets / self.spec.packet_rate_hz
        self._locked = count.errors <= LOCK_LOST * count.packets
        return count

    def _find_attenuator(self) -> "RouteAttenuator | None":
        if self.route.attenuator:
            return RouteAttenuator(self.dut, self.dut.bench.instrument(self.route.attenuator, Attenuator))
        if isinstance(self.dut.driver, AdjustableGain):
            note = "The attenuation is the radio's own Tx gain: the route has no attenuator."
            return RouteAttenuator(self.dut, self.dut.driver.gain_attenuator(), note)
        return None


class RouteAttenuator:
    """Remembers its level, so that the link can come back to it after locking again. It starts at the least."""

    def __init__(self, dut: Dut, device: Attenuator, note: str | None = None) -> None:
        self.device = device
        self.levels = device.levels
        self.level_db = self.levels[0]
        self.note = note
        self._dut = dut

    def set(self, attenuation_db: float) -> None:
        level_db = self.checked(attenuation_db)
        self._dut.attempt(lambda: self.device.set(level_db))
        self.level_db = level_db

    def checked(self, attenuation_db: float) -> float:
        if not any(math.isclose(attenuation_db, level, abs_tol=1e-9) for level in self.levels):
            raise InputError(
                f"The attenuator cannot set {attenuation_db!r} dB. It has {len(self.levels)} levels from "
                f"{self.levels[0]:g} to {self.levels[-1]:g} dB."
            )
        return float(attenuation_db)
