"""The top level of a bench file."""

from typing import Annotated, Any, Literal

from pydantic import Field

from harness.capabilities.instruments import Interlock
from harness.config.axes_spec import AxisTables, MatrixSpec
from harness.config.calibrate_spec import CalibrateSpec
from harness.config.climate_spec import ClimateSpec
from harness.config.command_line import Command
from harness.config.references import Names
from harness.formats.quantities import Seconds
from harness.formats.toml import Table
from harness.stats.verdict import PROVEN, Rule

Scenario = Literal["los", "plate-1", "plate-2"]
SCENARIOS: tuple[Scenario, ...] = ("los", "plate-1", "plate-2")


class ChamberSpec(Table):
    scenarios: list[Scenario] = Field(default_factory=lambda: list(SCENARIOS), min_length=1)
    positioner: Command | None = None
    """A command that sets up {scenario}. Without one, the operator is asked."""
    timeout_s: Seconds = Field(300, gt=0)
    """The longest that the positioner may take."""
    interlock: Annotated[str | None, Names(Interlock)] = None
    """The door's contact. Opening the door in mid-run makes the bench safe and ends the run."""


class VirtualSpec(Table):
    """Written by `radiorack virtual serve`. Its presence marks every result as simulated."""

    reseed: Command | None = None
    """A command that restarts the rack's noise from {seed}."""
    clock: str | None = Field(None, min_length=1)
    """The file in which the rack counts the time that a real one would take."""
    soak_reading_s: Seconds = Field(0, ge=0)
    """The time that passes in its climate chamber from one reading of a soak to the next."""
    faults: list[str] = Field(default_factory=list)
    """Those that are planted, for the run's record."""
    absent: dict[str, str] = Field(default_factory=dict)
    """Why each platform that this machine cannot emulate is left out."""


class BenchSpec(Table):
    name: str = Field(min_length=1)
    calibration: str = "calibration.toml"
    """The file that `radiorack calibrate` writes, relative to this one."""
    rule: Rule = PROVEN
    """The decision rule: how a verdict takes account of a value's uncertainty."""
    false_alarms: float = Field(0.05, gt=0, le=0.5)
    """Under the rule proven, the most chance that random scatter alone fails anything in a whole run."""
    warm_up_s: Seconds = Field(0, ge=0)
    """How long the boards run before the first measurement."""
    test_deadline_s: Seconds | None = Field(None, gt=0)
    """The longest that one test may take. By default an hour, and more for the air time that it asks for."""
    visa_backend: str | None = Field(None, min_length=1)
    """The VISA back end of each instrument that names none."""
    chamber: ChamberSpec = Field(default_factory=ChamberSpec)
    climate: ClimateSpec | None = None
    calibrate: CalibrateSpec = Field(default_factory=CalibrateSpec)
    axes: AxisTables = Field(default_factory=dict)
    """The conditions that every campaign is run across."""
    matrix: MatrixSpec = Field(default_factory=MatrixSpec)
    instruments: dict[str, dict[str, Any]] = Field(default_factory=dict)
    duts: dict[str, dict[str, Any]] = Field(default_factory=dict)
    virtual: VirtualSpec | None = None
