"""A routed link as a campaign uses it. It lets the receiver lock and settle, and recovers from passing faults."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import astuple, replace
from pathlib import Path
from typing import Any, Protocol, TypeVar

from harness.bench.dut import Dut
from harness.capabilities.dut import AdjustableGain, KeepsCaptures, PacketLink
from harness.capabilities.instruments import Attenuator, PowerMeter
from harness.errors import Unavailable
from harness.measure import path_proof
from harness.measure.attenuator_steps import crossing_by_model, find_crossing
from harness.measure.batches import BatchSender
from harness.measure.levels import Levels
from harness.measure.link_memory import LinkMemory
from harness.measure.link_model import LinkModel, needed_level_dbm
from harness.measure.link_search import recall
from harness.measure.path_faults import PathFault
from harness.measure.route_attenuator import RouteAttenuator
from harness.measure.sources.levels import SourceLevels
from harness.measure.time_limits import LinkLimits
from harness.stats import arguments
from harness.stats.counts import PacketCount
from harness.stats.estimates import Estimate, estimate, widened
from harness.stats.remarks import remarks
from harness.stats.sensitivity import Sensitivity
from harness.stats.uncertainty import Reading
from harness.stats.wander import with_wander_apart

Result = TypeVar("Result")

LEVEL_READINGS = 16
LEVEL_STEPS_DB = (1.0, 0.5, 0.25)  # in which receivers commonly report their level


class Answers(Protocol):
    def answer(self, question: list[Any], take: Callable[[], list[Any]]) -> list[Any]:
        """Returns the answer that was stored before an interruption, or else calls `take`."""


class Prover(Protocol):
    """The run, which knows which paths are proved and voids the figures of one that is faulty."""

    def require_proof(self, link: "Link") -> None: ...
    def prove(self, link: "Link") -> None: ...
    def found_faulty(self, fault: PathFault) -> None: ...


def signal_for_level(driver: PacketLink) -> AbstractContextManager[None]:
    """Turns the transmitter on, unless the driver sends packets of its own for each reading of the level."""
    return nullcontext() if getattr(driver, "level_needs_packets", False) else driver.transmitting()


class Link:
    def __init__(
        self,
        dut: Dut,
        journal: Answers | None = None,
        progress: Callable[[str], None] = lambda text: None,
        *,
        memory: LinkMemory | None = None,
        depth: str = "nightly",
        confidence: float = 0.95,
        prover: Prover | None = None,
        route_name: str | None = None,
    ) -> None:
        """`confidence` is the default of a search. Without a `prover`, only `check_path` proves the path."""
        self.name = dut.name
        self.dut = dut
        self.route_name = route_name  # None for the DUT's own route
        self.route_place = f"duts.{dut.name}.route" + (f"s.{route_name}" if route_name else "")
        self.is_transmitting = False  # within `transmitting`
        self.journal = journal
        self.depth = depth
        self.further_links: dict[str, Link] = {}  # those that `over` has given
        self._confidence = confidence
        self._progress = progress
        self._prover = prover
        self.follow_dut(memory or LinkMemory())

    def follow_dut(self, memory: LinkMemory) -> None:
        """Resets the link for the DUT's present corner. `memory` is what the run knows about that corner."""
        self.route = self.dut.route_named(self.route_name)
        assert self.dut.spec.link, "a route is refused without one"
        self.spec = self.dut.spec.link
        self.memory = memory
        self.further_links.clear()
        self.attenuator = self._find_attenuator()
        self.levels = SourceLevels(self) if self.dut.spec.source else Levels(self)
        self._driver: PacketLink = self.dut.driver
        self._sender = BatchSender(self, self._prover.found_faulty if self._prover else None)
        self._has_searched = False

    @contextmanager
    def over(self, route: str) -> Iterator["Link"]:
        """The same two radios over `[duts.NAME.routes.ROUTE]`. Raises Unavailable if the bench has none."""
        if route not in self.further_links:
            self.further_links[route] = Link(
                self.dut,
                self.journal,
                self._progress,
                memory=self.memory.of_route(route),
                depth=self.depth,
                confidence=self._confidence,
                prover=self._prover,
                route_name=route,
            )
        self.further_links[route].require_proof()
        self.dut.attempt(self.further_links[route].reclaim_route)
        yield self.further_links[route]
        self.require_proof()
        self.dut.attempt(self.reclaim_route)

    @property
    def devices(self) -> tuple[str, ...]:
        """The bench file's names of the route and the attenuator, which this link's figures depend on."""
        return (
            self.route_place,
            *([f"instruments.{self.route.attenuator}"] if self.route.attenuator else []),
        )

    @property
    def model(self) -> LinkModel | None:
        """The expected PER against calibrated attenuation, in line of sight. None if the profile names no curve."""
        spec = self.spec
        if spec.model is None:
            return None
        model = LinkModel(spec.model.per_at_snr(), None, target_per=spec.target_per)
        if spec.tx_power_dbm is None or spec.model.noise_floor_dbm is None:
            return model.without_level(
                "The model gives no expected value, because the profile lacks tx_power or noise_floor."
            )
        if not (received_dbm := self.levels.received()):
            return model.without_level("The absolute level awaits a calibration: run radiorack calibrate.")
        return replace(model, snr_db=received_dbm - spec.model.noise_floor_dbm)

    @property
    def needed_level_dbm(self) -> float | None:
        """The level at the receiver's connector at which the model reaches the target error rate."""
        return needed_level_dbm(self.spec)

    @property
    def keeps_captures(self) -> bool:
        return isinstance(self._driver, KeepsCaptures)

    @property
    def level_needs_packets(self) -> bool:
        """The receiver gives a level only while packets arrive."""
        return bool(getattr(self._driver, "level_needs_packets", False))

    @property
    def burst(self) -> float:
        """The mean length of a burst of losses: the profile's, or what this run's curves have shown if more."""
        return max(self.spec.burst, self.memory.usual_burst())

    @property
    def scenario(self) -> str:
        """The chamber's present scenario. On a cable it is always "los", line of sight."""
        return (self.route.path == "chamber" and self.dut.bench.chamber.scenario) or "los"

    @property
    def min_packets(self) -> int:
        return LinkLimits.of(self).min_packets

    @property
    def move_cost(self) -> float:
        """The bench time of a change of level, in packets."""
        return LinkLimits.of(self).move_cost

    @property
    def relock_cost(self) -> float:
        return LinkLimits.of(self).relock_cost

    def point_packets(self, depth: str) -> int | None:
        """The most packets for one point of a curve, if the profile limits them."""
        return LinkLimits(self.spec, depth).point_packets

    def search_packets(self, depth: str) -> int | None:
        """The most packets for a whole search, if the profile limits those of a point."""
        return LinkLimits(self.spec, depth).search_packets

    def note(self, model: LinkModel | None) -> str | None:
        """A note for a figure in dB of attenuation, such as that the model has no absolute level."""
        notes = [self.attenuator and self.attenuator.note, model and model.unknown_because]
        return " ".join(note for note in notes if isinstance(note, str)) or None

    def count_errors(self, packets: int, *, settle: bool = True) -> PacketCount:
        """Sends about that many packets at the attenuator's level.

        After a change of level it first lets the receiver settle, and after a loss of lock it first returns to
        a strong level. Those packets are not counted. With `settle=False` the receiver gets no such help.
        """
        packets = math.ceil(arguments.at_least("packets", packets, 0))

        def take() -> PacketCount:
            if settle:
                self._sender.settle(before_count=True)
            else:
                self._sender.apply_level()
                self._sender.unsettle()
            return self._sender.send(packets)

        level_db = self.attenuator.level_db if self.attenuator else None
        answer = self._answer([level_db, packets, settle], lambda: list(astuple(self._attempt(take))))
        count = PacketCount(*answer)
        where = "" if level_db is None else f"{level_db:g} dB: "
        self._progress(f"{where}{count.errors:,} of {count.packets:,} lost")
        return count

    def count_errors_at(self, attenuation_db: float, packets: int) -> PacketCount:
        """As `count_errors` after `attenuator.set`, with fewer commands: the batch sets the level itself."""
        assert self.attenuator
        self.attenuator.level_db = self.attenuator.checked(attenuation_db)
        return self.count_errors(packets)

    def count_batches_at(self, attenuation_db: float, batches: Sequence[int]) -> list[PacketCount]:
        """As `count_errors_at` for each batch, with fewer commands: they are one reading, which a hiccup repeats."""
        attenuator = self.require_attenuator()
        attenuator.level_db = attenuator.checked(attenuation_db)
        sizes = [math.ceil(arguments.at_least("packets", packets, 0)) for packets in batches]

        def take() -> list[Any]:
            counts = [list(astuple(count)) for count in self._attempt(lambda: self._sender.count_each(sizes))]
            return [sum(count[0] for count in counts), sum(count[1] for count in counts), *counts]

        packets, errors, *counts = self._answer([attenuator.level_db, sizes], take)
        self._progress(f"{attenuator.level_db:g} dB: {errors:,} of {packets:,} lost")
        return [PacketCount(*count) for count in counts]

    def count_errors_during(
        self, disturbance: Callable[[], AbstractContextManager[None]], name: str, packets: int
    ) -> PacketCount:
        """As `count_errors`, inside `disturbance()`, which begins once the receiver has locked.

        It begins again after a hiccup. --resume replays the count only for a disturbance of the same `name`.
        """

        def take() -> PacketCount:
            self._sender.settle()
            with disturbance():
                if self.spec.settle_packets:
                    self._sender.send(self.spec.settle_packets)
                return self._sender.send(packets)

        question = [self.attenuator.level_db if self.attenuator else None, packets, name]
        count = PacketCount(*self._answer(question, lambda: list(astuple(self._attempt(take)))))
        self._progress(f"{name}: {count.errors:,} of {count.packets:,} lost")
        return count

    def find_sensitivity(
        self,
        *,
        target: float | None = None,
        tolerance: float = 0.25,
        confidence: float | None = None,
        max_packets: int | None = None,
        near: float | None = None,
        max_seconds: float | None = None,
    ) -> Sensitivity:
        """The attenuation at which the error rate crosses `target`, to ±`tolerance`, in calibrated dB.

        By default the target and the limits are the profile's, and the confidence is the run's. `near` is
        where the crossing probably lies: by default where it lay in the nearest corner, or in the last run.
        """
        self.require_attenuator()
        target = self.spec.target_per if target is None else arguments.probability("target", target)
        if self._has_searched:  # a script keeps its link for hours, and `in_dbm` needs this search's Tx power
            self.levels.forget_tx_power()
        self._has_searched = True
        found = find_crossing(
            self,
            self.levels.steps,
            recall(self, "sensitivity", target, {}, by_model=crossing_by_model(self, target)),
            target=target,
            tolerance=tolerance,
            confidence=self._confidence if confidence is None else confidence,
            max_packets=max_packets,
            near=near,
            max_seconds=max_seconds,
            scan=self.spec.scan,
        )
        nominal_db = found.value and self.levels.steps.nominal(found.value)
        details = {**found.details, "frequency_hz": self.spec.frequency_hz, "nominal": nominal_db}
        return replace(found, details=details)

    def in_dbm(self, found: Sensitivity) -> Estimate | None:
        """A sensitivity as the level at the receiver's connector, in line of sight.

        None if no crossing was found, or if no power meter has calibrated the route.
        """
        if (level := self.levels.in_dbm(found)) is None:
            return None
        whole = widened(estimate(level.counted, self._confidence), level.level_error, self._confidence)
        note = " ".join(filter(None, [remarks(found), level.note])) or None
        budget_db = with_wander_apart(level.details["standard_uncertainty_db"], found.wander)
        details = whole.details | level.details | {"standard_uncertainty_db": budget_db}
        return replace(whole, note=note, details=details)

    def in_nominal_dbm(self, found: Sensitivity) -> Estimate | None:
        """As `in_dbm`, but from the stated Tx power and losses, which nothing has checked.

        None if no crossing was found, or if `tx_power` or the route's `parts` are not stated.
        """
        if found.value is None or found.low is None or found.high is None:
            return None
        value, high, low = (self.levels.stated_dbm(db) for db in (found.value, found.low, found.high))
        if value is None:
            return None
        tx_power_dbm, loss_db = self.spec.tx_power_dbm, self.route.loss_at(self.spec.frequency_hz)
        details = {
            "frequency_hz": self.spec.frequency_hz,
            "tx_power_dbm": tx_power_dbm,
            "route_loss_db": loss_db,
        }
        note = (
            f"Nominal: from a stated Tx power of {tx_power_dbm:g} dBm and a stated loss of {loss_db:.1f} dB, "
            "which are not calibrated. The interval covers only the packet counts."
        )
        note = " ".join(filter(None, [note, remarks(found)]))
        return Estimate(value, low, high, found.u_random, details=details, note=note)

    def measure_tx_power(self) -> Reading:
        """In dBm at the transmitter's connector. Raises Unavailable without a calibrated monitor."""
        self.levels.forget_tx_power()
        return self.levels.tx_power()

    def check_path(self) -> None:
        """Proves the path now. Raises RackError if it is dead, leaks, has a stuck attenuator bit, or has drifted."""
        if self._prover:
            self._prover.prove(self)
        else:
            list(path_proof.check_whole_path(self))

    def require_proof(self) -> None:
        """Proves the path, unless the run has done so and has found no fault since."""
        if self._prover:
            self._prover.require_proof(self)

    def require_signal(self) -> None:
        """Raises RackError unless packets arrive at a strong level."""
        self._arrange(self._sender.lock)

    @contextmanager
    def for_checks(self) -> Iterator["Link"]:
        """Gives a copy of the link for checking its path. The attenuation is restored afterwards.

        The copy asks for no proof, and stores no reading for --resume.
        """
        checked = Link(
            self.dut, None, self._progress, memory=self.memory, depth=self.depth, route_name=self.route_name
        )
        checked.attenuator = self.attenuator
        self._sender.unsettle()
        level_db = self.attenuator.level_db if self.attenuator else 0.0
        try:
            yield checked
        finally:
            if self.attenuator:
                self.attenuator.level_db = level_db
        self._arrange(self._sender.apply_level)

    def save_capture(self, path: Path) -> None:
        """Writes the samples around the last count's first lost packet as SigMF, if `keeps_captures`."""
        if not self.keeps_captures:
            raise Unavailable(f"{self.name} keeps no captures: only an IQ radio gives its samples.")
        self.dut.attempt(lambda: self.dut.driver.save_capture(path.with_suffix("")))

    def require_attenuator(self) -> RouteAttenuator:
        if self.attenuator is None:
            raise Unavailable(f"The route has no attenuator. Name one in [duts.{self.name}.route].")
        return self.attenuator

    def measure_level(self, readings: int = LEVEL_READINGS) -> Reading:
        """The receiver's own reading of its input, in dB, at the attenuator's level."""
        levels_db = self.read_levels(readings)
        step_db = max(self.dut.level_step_db, self.memory.level_step_db)
        return Reading.from_samples(levels_db, resolution=step_db)

    def read_levels(self, readings: int) -> list[float]:
        """That many of the receiver's level readings, in dB. One more is taken first, and discarded."""

        def take() -> list[float]:
            self._sender.apply_level()
            self._sender.unsettle()
            with signal_for_level(self._driver):
                return [self._driver.read_level() for _ in range(1 + readings)][1:]

        level_db = self.attenuator.level_db if self.attenuator else None
        levels_db = self._answer(["level", level_db], lambda: self._attempt(take))
        fitting = (step for step in LEVEL_STEPS_DB if not any(level % step for level in levels_db))
        self.dut.level_step_db = min(self.dut.level_step_db, next(fitting, 0.0))
        self.memory.note_levels(levels_db)
        return levels_db

    def measure_power(self, meter: PowerMeter, readings: int, level_db: float | None = None) -> Reading:
        """What a sensor reads in dBm with the transmitter on, at that level or else at least attenuation."""

        def take() -> list[float]:
            if self.attenuator:
                self._sender.apply_level(self.attenuator.levels[0] if level_db is None else level_db)
            self._sender.unsettle()
            with self._driver.transmitting():
                return [meter.measure_power(self.spec.frequency_hz) for _ in range(readings)]

        return Reading.from_samples(self._answer(["power", level_db], lambda: self._attempt(take)))

    @contextmanager
    def transmitting(self) -> Iterator[None]:
        """Sends without pause at the attenuator's level. Inside `dut.attempt`, a hiccup is mended too."""
        with self.dut.bench.interruptible():
            self.dut.bench.check_guard()
            self.require_proof()
            self.dut.set_up_if_interrupted()
            self.reclaim_route()
            self._sender.settle()
        with self._driver.transmitting():
            outer, self.is_transmitting = self.is_transmitting, True
            try:
                yield
            finally:
                self.is_transmitting = outer

    def _attempt(self, reading: Callable[[], Result]) -> Result:
        def routed_reading() -> Result:
            self.reclaim_route()
            return reading()

        return self.dut.attempt(routed_reading)

    def _arrange(self, action: Callable[[], None]) -> None:
        def routed_action() -> None:
            self.reclaim_route()
            action()

        self.dut.arrange(routed_action)

    def reclaim_route(self) -> None:
        """Sets the switches again if another link has used them, as in a script that takes its links in turn."""
        bench = self.dut.bench
        if bench.routed is not self.dut or bench.routed_over != self.route_name:
            self._sender.unsettle()
            bench.route(self.dut, self.route_name)

    def _answer(self, question: list[Any], take: Callable[[], list[Any]]) -> list[Any]:
        self.require_proof()
        return self.journal.answer(question, take) if self.journal else take()

    def _find_attenuator(self) -> RouteAttenuator | None:
        if self.route.attenuator:
            return RouteAttenuator(self.dut, self.dut.bench.instrument(self.route.attenuator, Attenuator))
        if isinstance(self.dut.driver, AdjustableGain):
            note = "The attenuation is the radio's own Tx gain: the route has no attenuator."
            gain = self.dut.driver.gain_attenuator()
            return RouteAttenuator(self.dut, gain, getattr(gain, "note", note))
        return None
