"""The `climate` table of a bench file: the chamber that sets `temperature_c`, and when a soak has ended."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Self

from pydantic import Field, model_validator

from harness.capabilities.climate import AMBIENT_C, ClimateChamber
from harness.config.references import Names
from harness.errors import InputError
from harness.formats.quantities import Seconds
from harness.formats.toml import Table

if TYPE_CHECKING:
    from harness.config.plan import BenchPlan

Celsius = Annotated[float, Field(strict=True, ge=-273.15, le=1000)]
Margin = Annotated[float, Field(strict=True, gt=0, le=200)]


class ClimateSpec(Table):
    chamber: Annotated[str, Names(ClimateChamber)]
    """The instrument that holds the boards at a temperature."""
    ambient_c: Celsius = AMBIENT_C
    """The room temperature, in °C. The safe state sets it, and a run that does not vary the temperature uses
    it."""
    min_c: Celsius | None = None
    """The lowest temperature for the boards, cables and fixtures, in °C. By default, the chamber's own
    limit."""
    max_c: Celsius | None = None
    """The highest temperature for the boards, cables and fixtures, in °C. By default, the chamber's own
    limit."""
    window_c: Margin = 1.0
    """How far the air may be from the set point, in °C, during the hold and during a test."""
    hold_s: Seconds = Field(600, ge=0)
    """How long the air must stay in its window. If the board has no sensor, only this time covers the board's
    lag, so make it longer for a heavy fixture."""
    min_readings: int = Field(10, ge=3, le=10_000, strict=True)
    """The smallest number of readings in a hold."""
    sensors: list[str] | None = None
    """The names of the boards' sensors that are inside the chamber, as the progress line shows them. By
    default, all. It is an error if a DUT has sensors, but none of these. With `[]`, only the air is
    watched."""
    drift_c: Margin = 0.5
    """How far a board's sensor may still move during the hold, in °C."""
    max_offset_c: Margin = 45.0
    """How far a board's steady sensor may be from the set point, in °C. A chip runs hotter than the air."""
    poll_interval_s: Seconds = Field(10, ge=0, le=3600)
    """The pause between readings."""
    timeout_s: Seconds = Field(7200, gt=0)
    """The longest time that one change of temperature may take, including its hold."""
    max_readings: int = Field(100_000, ge=3, strict=True)
    """The largest number of readings that one change of temperature may take."""
    change_time_s: Seconds = Field(1800, ge=0)
    """About how long one change takes. Only planning uses it."""

    @model_validator(mode="after")
    def _lets_a_soak_end(self) -> Self:
        if self.hold_s >= self.timeout_s:
            raise ValueError("timeout must be longer than hold")
        if self.min_readings > self.max_readings:
            raise ValueError("min_readings must not be above max_readings")
        return self


def check_temperature(plan: "BenchPlan", celsius: float) -> None:
    """Raises InputError unless this bench may be set to that temperature."""
    spec = plan.spec.climate
    if spec is None:
        raise InputError(
            f'{plan.path}: nothing can set a temperature. Add [climate] with chamber = "NAME", and '
            '[instruments.NAME] with a driver such as "watlow-f4t", or "manual-chamber" to be asked.'
        )
    if trouble := _beyond_limits(plan, spec, celsius):
        raise InputError(f"{plan.path}: {trouble}")


def apply_ambient(plan: "BenchPlan") -> Iterator[str]:
    """Tells the chamber's driver where its safe state is. Yields the problem if it may not go there."""
    if spec := plan.spec.climate:
        if trouble := _beyond_limits(plan, spec, spec.ambient_c):
            yield f"climate.ambient_c: {trouble}"
        elif chamber := _chamber(plan, spec):
            chamber.ambient_c = spec.ambient_c


def _chamber(plan: "BenchPlan", spec: ClimateSpec) -> ClimateChamber | None:
    """None if its table is wrong, which is among the plan's problems."""
    found = plan.instruments.get(spec.chamber)
    return found.driver if found and isinstance(found.driver, ClimateChamber) else None


def _beyond_limits(plan: "BenchPlan", spec: ClimateSpec, celsius: float) -> str | None:
    if chamber := _chamber(plan, spec):
        low, high = chamber.range_c
        if not low <= celsius <= high:
            return (
                f"{celsius:g} °C is outside the range of instruments.{spec.chamber}, {low:g} to {high:g} °C."
            )
    if spec.min_c is not None and celsius < spec.min_c:
        return f"{celsius:g} °C is below climate.min_c, {spec.min_c:g} °C."
    if spec.max_c is not None and celsius > spec.max_c:
        return f"{celsius:g} °C is above climate.max_c, {spec.max_c:g} °C."
    return None
