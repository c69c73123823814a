"""The `calibrate` table of a bench file: what `radiorack calibrate` measures with."""

from typing import Annotated

from pydantic import Field

from harness.capabilities.instruments import PowerMeter
from harness.config.command_line import Command
from harness.config.references import Names
from harness.formats.quantities import Decibels, Hertz
from harness.formats.toml import Table


class CalibrateSpec(Table):
    meter: Annotated[str | None, Names(PowerMeter)] = None
    """The power sensor that you move from point to point. By default, each route's monitor."""
    frequencies_hz: list[Annotated[Hertz, Field(gt=0)]] = Field(default_factory=list)
    """More frequencies to measure each route at, besides its link's nominal one. By default, those in
    `[axes]`."""
    pad_db: Decibels = Field(0, ge=0)
    """The loss of a pad that goes in front of the sensor wherever the level is too high for it."""
    pad_uncertainty_db: Decibels = Field(0.1, ge=0)
    """The standard uncertainty of that loss."""
    mismatch_db: Decibels = Field(0.1, ge=0)
    """The standard uncertainty that each new connection adds."""
    patch: Command | None = None
    """A command that makes the connections {hookup} for {dut}, with a pad of {pad} dB. Without one, the
    operator is asked."""
    valid_days: int = Field(90, ge=1, le=3660)
    """After this many days, each run warns that the calibration has expired."""
