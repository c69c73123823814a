"""The `climate` table of a bench file: the chamber that sets `temperature_c`, and when a soak has ended."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from harness.capabilities.climate import AMBIENT_C, ClimateChamber
from harness.config.references import Names
from harness.formats.quantities import Seconds
from harness.formats.toml import Table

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
