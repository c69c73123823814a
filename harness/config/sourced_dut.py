"""A DUT whose transmitter is a generator or an IQ radio: its driver, its level, and what can be wrong."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, Protocol, runtime_checkable

from harness import registry
from harness.config.dut_spec import DutSpec
from harness.errors import InputError, collecting_errors, suggest

if TYPE_CHECKING:
    from harness.config.plan import BenchPlan


@runtime_checkable
class HasSource(Protocol):
    def check_source(self) -> None:
        """Raises InputError if the source cannot give this link's signal. Does no I/O."""


def sourced_driver(name: str, place: str) -> Any:
    """The class that stands for this driver when a source is the transmitter."""
    if name not in (able := registry.installed("sourced_drivers")):
        raise InputError(
            f"{place}: the driver {name} cannot receive from a source. These can: {', '.join(sorted(able))}."
        )
    return registry.load("sourced_drivers", name)


def at_source_level(spec: DutSpec, phy: object = None) -> DutSpec:
    """With the source's level as the link's Tx power, and with the waveform of that PHY."""
    if not (spec.source and spec.link):
        return spec
    link = spec.link.model_copy(update={"tx_power_dbm": spec.source.level_dbm})
    waveform = spec.source.waveforms.get(str(phy), spec.source.waveform)
    return spec.model_copy(
        update={"link": link, "source": spec.source.model_copy(update={"waveform": waveform})}
    )


def bad_sources(plan: "BenchPlan") -> Iterator[str]:
    """Only now are all the devices known, and each generator's limit."""
    for name, dut in plan.duts.items():
        source, problems = dut.spec.source, list[str]()
        others = [other for other in plan.spec.duts if other != name]
        interferers = [
            route.interferer.source for route in dut.spec.routes_by_name.values() if route.interferer
        ]
        if source and source.radio and source.radio not in others:
            yield f"duts.{name}.source.radio: no other DUT is {source.radio!r}. {suggest(source.radio, others)}"
        elif source and (source.radio or source.instrument) in interferers:
            yield f"duts.{name}.source: {source.place} cannot be both the transmitter and the interferer."
        elif isinstance(dut.driver, HasSource):
            with collecting_errors(problems, f"duts.{name}: "):
                dut.driver.check_source()
            yield from problems
