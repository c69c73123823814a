"""A rail: one channel of a supply, and what its load may be given."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Protocol, runtime_checkable

from harness.bench.supply_modes import SupplyModes, modes_of
from harness.capabilities.instruments import Ammeter, OutputState, ReportsModes, Supply
from harness.config.plan import BenchPlan
from harness.config.rail_spec import RailSpec
from harness.errors import RackError

FALL_S = 0.5  # for a supply that reports an output as on until it has ramped down
LIVE = ("regulating", "current-limit")


@runtime_checkable
class MeasuresSeveral(Protocol):
    """A supply that may read several channels in one round trip. The values come in the channels' order."""

    def measure_voltages(self, channels: Sequence[int]) -> list[float]: ...
    def measure_currents(self, channels: Sequence[int]) -> list[float]: ...


@dataclass(frozen=True)
class Rail:
    name: str
    place: str
    spec: RailSpec
    supply: Supply
    modes: SupplyModes
    meter: Ammeter | None = None

    @property
    def peak_a(self) -> float:
        return self.spec.peak_a

    def set_up(self) -> None:
        """Sets, reads back and protects the channel. It switches nothing on. See `set_up_rails`."""
        spec = self.spec
        # A higher current limit would lift a sagging rail to a stranger's voltage,
        # and on some supplies clearing a trip switches the output back on.
        if self.state() not in ("off", "regulating"):
            self.switch_off()
        if self.meter:
            self.meter.fix_range(self.peak_a)
        self.supply.configure(spec.channel, spec.voltage_v, spec.current_limit_a, spec.protection_v)
        # Also when it is off: sensing left on with no leads drives the output too high.
        self.supply.set_remote_sense(spec.channel, spec.remote_sense)

    def at_voltage(self, voltage_v: float) -> "Rail":
        """The same rail at another voltage. Does no I/O: see `move_from`."""
        return replace(self, spec=self.spec.model_copy(update={"voltage_v": voltage_v}))

    def move_from(self, before: "Rail") -> None:
        """Sets the new voltage with the output as it is. On the way up the protection goes first, or it would trip."""
        spec = self.spec
        if spec.voltage_v > before.spec.voltage_v and self.state() == "regulating":
            self.supply.configure(
                spec.channel, before.spec.voltage_v, spec.current_limit_a, spec.protection_v
            )
        set_up_rails([self])

    def switch_on(self) -> None:
        """Switches the output on. Call `set_up_rails` first."""
        self.supply.set_output(self.spec.channel, True)

    def switch_off(self) -> bool:
        """Switches the output off. True if it reads back as off, False if unknown. Raises RackError if it is on."""
        for pause_s in (0.0, FALL_S):
            if pause_s:
                time.sleep(pause_s)
            self.modes.switch_off(self.spec.channel)
            if isinstance(self.supply, ReportsModes):
                if not self.supply.is_on(self.spec.channel):
                    return True
            elif (state := self.state()) not in LIVE:
                return state != "fault"
        raise RackError(f"{self.modes.wire.device}: channel {self.spec.channel} is still on after two tries.")

    def state(self) -> OutputState:
        return self.supply.output_state(self.spec.channel)

    def measure_voltage(self) -> float:
        return self.supply.measure_voltage(self.spec.channel)

    def measure_current(self) -> float:
        return self.meter.measure_current() if self.meter else self.supply.measure_current(self.spec.channel)


def measure_voltages(rails: Sequence[Rail]) -> list[float]:
    if supply := _shared_supply(rails):
        return supply.measure_voltages([rail.spec.channel for rail in rails])
    return [rail.measure_voltage() for rail in rails]


def measure_currents(rails: Sequence[Rail]) -> list[float]:
    plain = [rail for rail in rails if not rail.meter]
    if not (supply := _shared_supply(plain)):
        return [rail.measure_current() for rail in rails]
    currents_a = iter(supply.measure_currents([rail.spec.channel for rail in plain]))
    return [rail.measure_current() if rail.meter else next(currents_a) for rail in rails]


def _shared_supply(rails: Sequence[Rail]) -> MeasuresSeveral | None:
    is_shared = len(rails) > 1 and all(rail.supply is rails[0].supply for rail in rails)
    return rails[0].supply if is_shared and isinstance(rails[0].supply, MeasuresSeveral) else None


def clear_modes(rails: Sequence[Rail]) -> None:
    """Clears each mode that ties these rails' channels to others, or raises RackError."""
    for name, modes in {rail.spec.supply: rail.modes for rail in rails}.items():
        modes.require_none([rail.spec.channel for rail in rails if rail.spec.supply == name])


def set_up_rails(rails: Sequence[Rail]) -> None:
    """Checks and sets these rails, before any is switched on. A rail that is already on is set too."""
    for rail in rails:
        rail.spec.check(rail.supply, rail.meter)
    clear_modes(rails)
    for rail in rails:
        rail.set_up()


def wired_rail(plan: BenchPlan, name: str, place: str, spec: RailSpec) -> Rail | None:
    """The rail, or None if no supply on this bench feeds it."""
    supply, meter = plan.rail_instruments(spec)
    if supply is None:
        return None
    return Rail(name, place, spec, supply, modes_of(plan, str(spec.supply), supply), meter)
