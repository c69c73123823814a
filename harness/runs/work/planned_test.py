"""A test that a run is going to make."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from harness.config.axis_names import PHY, AxisValues
from harness.config.dut_plan import DutPlan
from harness.runs.stopwatch import kind_at


@dataclass(frozen=True)
class PlannedTest:
    id: str
    base_id: str  # without the corner
    dut: DutPlan | None  # if it uses the boards
    corner: AxisValues
    scenario: str | None
    uses_link: bool
    name: str = ""  # its campaign's and its function's, as in per.curve
    parameters: Mapping[str, Any] = field(default_factory=dict)
    constants: Mapping[str, Any] = field(default_factory=dict)  # its campaign's, such as READINGS
    is_skipped: bool = False

    @property
    def phy(self) -> object:
        return self.corner.get(PHY, self.dut and self.dut.settable.get(PHY))

    @property
    def kind(self) -> str:
        """The name under which its time is stored. Tests of one kind take about the same time."""
        return kind_at(self.base_id, self.phy)
