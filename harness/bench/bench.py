"""An open bench: its instruments identified, its boards powered, and one route made at a time."""

import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import TypeVar

from harness.bench.board import Board
from harness.bench.chamber import Chamber
from harness.bench.corners import Corners
from harness.bench.dut import Dut
from harness.bench.rails import Rail, clear_modes, set_up_rails, wired_rail
from harness.bench.safe_state import make_safe
from harness.bench.transmitters import verify_muted
from harness.capabilities.device import Identity, Source
from harness.capabilities.instruments import Attenuator, Switch
from harness.config.plan import BenchPlan
from harness.errors import DutError, InputError, RackError, Unavailable, collecting_errors, suggest
from harness.results.run import Device
from harness.transport.port import TransportError
from harness.transport.wire_log import Wire

Capability = TypeVar("Capability")
VIRTUAL = "VIRTUAL"


class Bench:
    """The instruments and DUTs of one bench file. A run holds its lock and makes it safe: see `harness.bench.held`."""

    def __init__(self, plan: BenchPlan, ask: Callable[[str], None] | None = None) -> None:
        self.plan = plan
        self.duts: dict[str, Dut] = {name: Dut(self, dut) for name, dut in plan.duts.items()}
        plan.live_duts = self.duts
        self.chamber = Chamber(self, ask)
        self.corners: Corners = Corners(self, ask)
        self.identities: dict[str, Identity] = {}
        self.air_time_s = 0.0
        self.check_guard: Callable[[], None] = lambda: None
        # Encloses each use of a DUT, so that a script's Ctrl-C can stop that alone.
        self.interruptible: Callable[[], AbstractContextManager[None]] = nullcontext
        # Adds that many seconds of air time to the running test's deadline.
        self.allow_air_time: Callable[[float], None] = lambda seconds: None
        self.routed: Dut | None = None  # the DUT whose route was made last
        self.routed_over: str | None = None  # which of its further routes that was, if any
        rails = (
            wired_rail(plan, name, f"instruments.{name}.rail", i.rail)
            for name, i in plan.instruments.items()
            if i.rail
        )
        self.instrument_rails: list[Rail] = [rail for rail in rails if rail]
        self.open_instruments: set[str] = set()
        self.being_made_safe: dict[str, threading.Thread] = {}  # each device's latest step
        self.queueing = threading.RLock()  # held while that is replaced
        self._switched: dict[str, str] = {}

    def instrument(
        self, name: str | None, capability: Callable[..., Capability], advice: str = ""
    ) -> Capability:
        """Returns the named instrument's driver. Without one, raises Unavailable, whose message ends in `advice`."""
        if name is None:
            raise Unavailable(f"The bench has no {capability.__name__} for this. {advice}".strip())
        if name not in self.plan.instruments:
            raise Unavailable(f"{self._what_to_add(name, capability)} {advice}".strip())
        driver = self.plan.instruments[name].driver
        if not isinstance(driver, capability):  # type: ignore[arg-type]
            raise InputError(f"{self.plan.path}, instruments.{name}: it is no {capability.__name__}.")
        return driver  # type: ignore[return-value]

    def boards(self) -> list[Board]:
        """Every board, in power-on order. Those that need halting come first, so they are the last to go off."""
        boards = [board for dut in self.duts.values() for board in dut.boards.values()]
        return sorted(boards, key=lambda board: board.spec.halt_time_s == 0)

    @property
    def devices(self) -> list[Device]:
        found = [
            (f"instruments.{n}", self.plan.instruments[n].driver_name, i) for n, i in self.identities.items()
        ]
        for dut in self.duts.values():
            found += [(b.wire.device, dut.spec.driver, b.identity) for b in dut.boards.values() if b.identity]
        return [Device(place, driver, told.text, told.firmware, told.serial) for place, driver, told in found]

    @property
    def simulated(self) -> bool:
        """True if the bench file or any device is virtual."""
        return self.plan.spec.virtual is not None or any(
            VIRTUAL in device.identity for device in self.devices
        )

    def identify_instruments(self) -> list[str]:
        """Connects to each instrument, and returns every problem. It switches nothing on."""
        problems: list[str] = []
        for name in self.plan.instruments:
            with collecting_errors(problems, f"{self.plan.path}, "):
                self.identities[name] = self.open_instrument(name)
        return problems

    def open_instrument(self, name: str) -> Identity:
        """Connects to the instrument, or connects again, and returns its identity."""
        self.open_instruments.discard(name)
        identity = self.plan.instruments[name].driver.open()
        self.open_instruments.add(name)
        return identity

    def power_up(self, names: Iterable[str], *, flash: bool = False) -> dict[str, RackError | DutError]:
        """Powers these DUTs, waits for them to boot and identifies them. Returns those that failed."""
        self._power_instruments()
        failed: dict[str, RackError | DutError] = {}
        order = self.boards()
        duts = [self.duts[name] for name in names if self.duts[name].boards]
        duts.sort(key=lambda dut: min(map(order.index, dut.boards.values())))
        stages = (Dut.clear_supply_modes, Dut.power_up, *[Dut.flash] * flash, Dut.identify)
        for stage in stages:  # so that they all boot at once
            for dut in (dut for dut in duts if dut.name not in failed):
                try:
                    stage(dut)
                except (RackError, DutError) as error:
                    failed[dut.name] = error
                except InputError as error:  # a host key, or the wrong firmware: known only once powered
                    failed[dut.name] = RackError(str(error))
        return failed

    def route(self, dut: Dut, name: str | None = None) -> None:
        """Sets the switches for the DUT's link, with every transmitter off. `name` is one of its further routes."""
        route = dut.route_named(name)
        self.routed = None
        for switch, state in route.switches.items():
            self.select(switch, state)
        self.routed, self.routed_over = dut, name

    def route_at_least_attenuation(self, dut: Dut) -> None:
        self.route(dut)
        if dut.spec.route and dut.spec.route.attenuator:
            attenuator = self.instrument(dut.spec.route.attenuator, Attenuator)
            attenuator.set(attenuator.levels[0])
        self.routed = None  # so that an open link lets its receiver settle again

    def select(self, switch: str, state: str) -> None:
        if self._switched.get(switch) != state:
            self.mute()
            self._switched.pop(switch, None)
            with self.chamber.entered():  # a manual switch takes the operator there
                self.instrument(switch, Switch).select(state)
            self._switched[switch] = state

    def needs_operator(self, switch: str) -> bool:
        return getattr(self.plan.instruments[switch].driver, "needs_operator", False)

    def forget_switches(self) -> None:
        """Makes the next route set every switch again, because one may have moved by itself."""
        self._switched.clear()
        self.routed = None

    def mute(self) -> None:
        """Switches every transmitter off, or raises RackError. A board that does not obey has its power cut."""
        self.mute_sources()
        for board in self.boards():
            try:
                if not ((board.connected or board.identity) and board.mute()):
                    continue
                trouble = f"{board.wire.device}: it still transmits after a second mute."
            except TransportError as error:
                if not board.identity:
                    continue
                trouble = str(error)
            if not board.rails:
                raise RackError(trouble)
            board.power_off()

    def mute_sources(self) -> None:
        for name, instrument in self.plan.instruments.items():
            if isinstance(source := instrument.driver, Source):
                source.mute()
                if verify_muted(source, source.mute, Wire(f"instruments.{name}", self.plan.log)):
                    raise RackError(f"instruments.{name}: its output is still on after a second mute.")

    def check_instrument_rails(self) -> None:
        """Raises if an instrument's own rail is not regulating. An attenuator loses its level with its power."""
        for rail in self.instrument_rails:
            if (state := rail.state()) != "regulating":
                raise TransportError(f"{rail.place}: the rail is {state}.")

    def restore_instruments(self, error: RackError | DutError) -> bool:
        """Reopens the instrument that the error names. If an instrument's rail is off, restores it and returns True."""
        for name in self.plan.instruments:
            if error.device == f"instruments.{name}":
                self.open_instrument(name)
        dropped = any(rail.state() != "regulating" for rail in self.instrument_rails)
        if dropped:
            self._power_instruments()
        return dropped

    def take_over(self) -> list[str]:
        """Makes the bench safe and clears its supplies' modes. Returns the problems that forbid a run."""
        if problems := self.make_safe():
            return problems
        rails = self.instrument_rails + [rail for board in self.boards() for rail in board.rails]
        for supply in dict.fromkeys(rail.spec.supply for rail in rails):
            with collecting_errors(problems):
                clear_modes([rail for rail in rails if rail.spec.supply == supply])
        return problems

    @contextmanager
    def switched_off(self) -> Iterator[None]:
        """Keeps the bench in its safe state during the block. Each board is powered again when it is next used."""
        problems = self.make_safe()
        self.forget_switches()
        for dut in self.duts.values():
            dut.recoveries += 1
        for board in self.boards():
            board.close()
        if problems:
            raise RackError("\n".join(problems))
        try:
            yield
        except (RackError, Unavailable):
            self._power_instruments()
            raise
        self.check_guard()
        self._power_instruments()

    def make_safe(self, *, blind: bool = False) -> list[str]:
        """Makes the bench safe, and returns what could not be made safe. Any thread may call it."""
        return make_safe(self, blind=blind).problems

    def close(self) -> None:
        self.open_instruments.clear()
        closers = [board.close for board in self.boards()]
        for close in closers + [instrument.driver.close for instrument in self.plan.instruments.values()]:
            try:
                close()
            except Exception as error:  # one driver's trouble must not keep the others' ports open
                self.plan.log.write("bench", "#", f"while closing: {error}")

    def _what_to_add(self, name: str, capability: Callable[..., object]) -> str:
        kind, instruments = capability.__name__, self.plan.instruments
        able = [n for n, i in instruments.items() if isinstance(i.driver, capability)]  # type: ignore[arg-type]
        return (
            f"The bench has no instrument {name!r}. Add [instruments.{name}] to {self.plan.path.name}, "
            f"with a driver that has the capability {kind}. {suggest(name, able) if able else ''}"
        ).strip()

    def _power_instruments(self) -> None:
        set_up_rails(self.instrument_rails)
        for rail in self.instrument_rails:
            rail.switch_on()
        for instrument in self.plan.instruments.values():
            if isinstance(instrument.driver, Attenuator):
                instrument.driver.set(instrument.driver.levels[-1])
