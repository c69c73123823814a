"""A rail: one channel of a supply, and what its load may be given."""

from dataclasses import dataclass

from harness.capabilities.instruments import Ammeter, OutputState, Supply
from harness.config.plan import BenchPlan
from harness.config.rail_spec import RailSpec

HEADROOM = 1.1  # a rail with no stated maximum is protected at this much of its voltage


@dataclass(frozen=True)
class Rail:
    name: str
    place: str
    spec: RailSpec
    supply: Supply
    meter: Ammeter | None = None

    @property
    def peak_a(self) -> float:
        return self.spec.peak_a

    def switch_on(self) -> None:
        spec = self.spec
        spec.check(self.supply, self.meter)
        if self.meter:
            self.meter.fix_range(self.peak_a)
        max_voltage_v = spec.max_voltage_v or spec.voltage_v * HEADROOM
        self.supply.configure(spec.channel, spec.voltage_v, spec.current_limit_a, max_voltage_v)
        # Also when it is off: sensing left on with no leads drives the output too high.
        self.supply.set_remote_sense(spec.channel, spec.remote_sense)
        self.supply.set_output(spec.channel, True)

    def switch_off(self) -> None:
        self.supply.set_output(self.spec.channel, False)

    def state(self) -> OutputState:
        return self.supply.output_state(self.spec.channel)

    def measure_voltage(self) -> float:
        return self.supply.measure_voltage(self.spec.channel)

    def measure_current(self) -> float:
        return self.meter.measure_current() if self.meter else self.supply.measure_current(self.spec.channel)


def wired_rail(plan: BenchPlan, name: str, place: str, spec: RailSpec) -> Rail | None:
    """The rail, or None if no supply on this bench feeds it."""
    supply, meter = plan.rail_instruments(spec)
    return Rail(name, place, spec, supply, meter) if supply else None
