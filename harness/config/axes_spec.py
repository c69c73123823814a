"""The tables `axes` and `matrix` of a bench file."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from harness.config.command_line import Command
from harness.formats.quantities import Seconds
from harness.formats.toml import Table

Written = int | float | str
MatrixMode = Literal["full", "one-at-a-time"]


class AxisSpec(Table):
    values: list[Written] = Field(default_factory=list)
    """The values to run at, such as `[-40, 25, 85]`, `["5.2 GHz", "5.8 GHz"]` or `["11..26"]`."""
    for_dut: dict[str, list[Written]] = Field(default_factory=dict)
    """Other values for one DUT, by its name. With an empty list, that DUT is not varied."""
    nominal: Written | None = None
    """For an axis of your own: its value when it is not varied. By default, the first value."""
    command: Command | None = None
    """For an axis of your own, or for `serial`: a command that sets the value. {NAME} stands for the value of
    the axis NAME, and {dut} for the DUT's name."""
    ask: str | None = Field(None, min_length=1)
    """In place of a command: an instruction for the operator, with {NAME} in it."""
    timeout_s: Seconds = Field(300, gt=0)
    """The longest time that the command may take."""
    change_time_s: Seconds | None = Field(None, ge=0)
    """About how long one change takes. The slowest axis is changed least often."""


def _as_table(value: object) -> Any:
    return {"values": value} if isinstance(value, list) else value


AxisTables = dict[
    str, Annotated[AxisSpec, BeforeValidator(_as_table, json_schema_input_type=AxisSpec | list[Written])]
]


class MatrixSpec(Table):
    mode: MatrixMode = "full"
    """`full` runs every combination of the values. `one-at-a-time` varies each axis alone, with the others at
    their nominal values."""
    corners: list[dict[str, Written]] = Field(default_factory=list)
    """A list of combinations to run. For the axes that it names, it replaces `mode`."""
