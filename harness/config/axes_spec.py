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
    """The values to run at, such as [-40, 25, 85], ["5.2 GHz", "5.8 GHz"] or ["11..26"]."""
    for_dut: dict[str, list[Written]] = Field(default_factory=dict)
    """A DUT's own values, in place of `values`. With an empty list, that DUT is not varied."""
    nominal: Written | None = None
    """For an axis of your own: the value that it has when it is not varied. By default, the first."""
    command: Command | None = None
    """For an axis of your own, or serial: a command that sets {NAME}, the axis's value, on {dut}."""
    ask: str | None = Field(None, min_length=1)
    """In place of a command: what a person is asked to do, with {NAME} in it."""
    timeout_s: Seconds = Field(300, gt=0)
    """The longest that the command may take."""
    change_time_s: Seconds | None = Field(None, ge=0)
    """About how long a change takes. The axis that takes longest is changed least often."""


def _as_table(value: object) -> Any:
    return {"values": value} if isinstance(value, list) else value


AxisTables = dict[
    str, Annotated[AxisSpec, BeforeValidator(_as_table, json_schema_input_type=AxisSpec | list[Written])]
]


class MatrixSpec(Table):
    mode: MatrixMode = "full"
    """Every combination of the axes' values, or each axis alone with the others at nominal."""
    corners: list[dict[str, Written]] = Field(default_factory=list)
    """These combinations, in place of those of the axes that they name."""
