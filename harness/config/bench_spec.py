"""The top level of a bench file."""

from typing import Annotated, Any

from pydantic import Field

from harness.capabilities.instruments import Interlock
from harness.config.axes_spec import AxisTables, MatrixSpec
from harness.config.axis_names import SCENARIOS, Scenario
from harness.config.calibrate_spec import CalibrateSpec
from harness.config.climate_spec import ClimateSpec
from harness.config.command_line import Command
from harness.config.references import Names
from harness.formats.quantities import Seconds
from harness.formats.toml import Table
from harness.stats.verdict import PROVEN, Rule


class ChamberSpec(Table):
    scenarios: list[Scenario] = Field(default_factory=lambda: list(SCENARIOS), min_length=1)
    """The scenarios to measure: line of sight, and the two positions of the reflecting plate."""
    positioner: Command | None = None
    """A command that sets up {scenario}. Without one, the operator is asked. A run with no operator then
    skips the plates, and assumes that the chamber is empty."""
    timeout_s: Seconds = Field(300, gt=0)
    """The longest time that the positioner, or the operator, may take."""
    interlock: Annotated[str | None, Names(Interlock)] = None
    """The instrument that reads the door's contact. If the door opens, the bench is made safe and the run
    ends."""


class VirtualSpec(Table):
    """Written by `radiorack virtual serve`. Its presence marks every result as simulated."""

    reseed: Command | None = None
    """A command that restarts the rack's noise from {seed}."""
    clock: str | None = Field(None, min_length=1)
    """The file in which the rack counts the time that a real one would take."""
    soak_reading_s: Seconds = Field(0, ge=0)
    """The time that passes in its climate chamber from one reading of a soak to the next."""
    faults: list[str] = Field(default_factory=list)
    """The planted faults. They are stored with the run."""
    absent: dict[str, str] = Field(default_factory=dict)
    """Why each platform that this machine cannot emulate is left out."""


class BenchSpec(Table):
    name: str = Field(min_length=1)
    """The name of this bench. Each bench has its own trends, so do not change it later."""
    calibration: str = "calibration.toml"
    """The file that `radiorack calibrate` writes."""
    rule: Rule = PROVEN
    """The decision rule. It says how a verdict takes account of the uncertainty of a value."""
    false_alarms: float = Field(0.05, gt=0, le=0.5)
    """For the rule `proven`: the highest accepted probability that random scatter alone fails any test of a
    run."""
    warm_up_s: Seconds = Field(0, ge=0)
    """How long the boards run before the first measurement."""
    test_deadline_s: Seconds | None = Field(None, gt=0)
    """The longest time that one test may take. By default, one hour plus the air time that the test asks
    for."""
    visa_backend: str | None = Field(None, min_length=1)
    """The VISA back end for each instrument that does not name its own."""
    chamber: ChamberSpec = Field(default_factory=ChamberSpec)
    """The shielded RF chamber: its scenarios, its plate positioner and its door."""
    climate: ClimateSpec | None = None
    """The climate chamber, and when the boards count as being at temperature."""
    calibrate: CalibrateSpec = Field(default_factory=CalibrateSpec)
    """What `radiorack calibrate` measures with."""
    axes: AxisTables = Field(default_factory=dict)
    """The conditions to vary in every run, such as `channel = [11, 18, 26]`. Each is a list of values, or a
    table."""
    matrix: MatrixSpec = Field(default_factory=MatrixSpec)
    """How the values of the axes are combined into corners."""
    instruments: dict[str, dict[str, Any]] = Field(default_factory=dict)
    """One table for each instrument, under a name that you choose."""
    duts: dict[str, dict[str, Any]] = Field(default_factory=dict)
    """One table for each DUT (device under test), under a name that you choose. Its key `profile` names a
    shipped profile, a file in `profiles/`, or a path. It may replace any key of that profile."""
    virtual: VirtualSpec | None = None
    """Written by `radiorack virtual serve`. With this table, every result is marked as simulated."""
