"""The `source` table of a DUT that is one receiving board: the generator or IQ radio that is its transmitter."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Any, Protocol, Self, runtime_checkable

from pydantic import Field, model_validator

from harness import registry
from harness.capabilities.vector import VectorGenerator
from harness.config.references import Names
from harness.errors import InputError, collecting_errors, suggest
from harness.formats.quantities import Dbm, Decibels, Hertz
from harness.formats.toml import Table

if TYPE_CHECKING:
    from harness.config.dut_spec import DutSpec
    from harness.config.plan import BenchPlan


class SourceSpec(Table):
    instrument: Annotated[str | None, Names(VectorGenerator)] = None
    """A vector generator."""
    radio: str | None = None
    """In place of an instrument: another DUT, which is an IQ radio."""
    level_dbm: Dbm = Field(-40.0, ge=-200, le=60)
    """The strongest level that the source gives. It counts as 0 dB of attenuation, and replaces
    `link.tx_power`."""
    range_db: Decibels = Field(90.0, ge=0, le=200)
    """How far below `level` the source may go, if the route has no attenuator."""
    waveform: str | None = Field(None, min_length=1)
    """`ble-1m`, `ble-2m`, `ieee802154`, `lola`, or an IQ file. By default, what the profile's link sends."""
    waveforms: dict[str, str] = Field(default_factory=dict)
    """A waveform for each PHY that needs its own. With that PHY, it replaces `waveform`."""
    payload_bytes: int | None = None
    """The payload length of a standard's packets, if the profile does not give it."""
    sample_rate_hz: Hertz | None = Field(None, gt=0)
    """The sample rate of an IQ file that does not state its own."""
    packets: int = Field(1, ge=1)
    """How many packets the file holds."""
    loss_uncertainty_db: Decibels | None = Field(None, ge=0)
    """The standard uncertainty of the route's stated loss, until it is calibrated. By default, it follows
    from the route's parts."""

    @model_validator(mode="after")
    def _names_one_device(self) -> Self:
        if (self.instrument is None) == (self.radio is None):
            raise ValueError("give either instrument, for a vector generator, or radio, for an IQ radio")
        return self

    @property
    def place(self) -> str:
        """Of the device, in the bench file."""
        return f"duts.{self.radio}" if self.radio else f"instruments.{self.instrument}"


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


def at_source_level(spec: "DutSpec", phy: object = None) -> "DutSpec":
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
        if source and source.radio and source.radio not in others:
            yield f"duts.{name}.source.radio: no other DUT is {source.radio!r}. {suggest(source.radio, others)}"
        elif source and (source.radio or source.instrument) in _interferers(dut.spec):
            yield f"duts.{name}.source: {source.place} cannot be both the transmitter and the interferer."
        elif isinstance(dut.driver, HasSource):
            with collecting_errors(problems, f"duts.{name}: "):
                dut.driver.check_source()
            yield from problems


def _interferers(spec: "DutSpec") -> list[str]:
    routes = (spec.route, *spec.routes.values())
    return [route.interferer.source for route in routes if route and route.interferer]
