"""One `[duts.NAME.fpga.DESIGN]` table of the bench file."""

import re
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from harness.config.command_line import Command
from harness.config.limits import listed
from harness.formats.quantities import Seconds
from harness.formats.toml import Table

Resource = Literal["lut", "register", "slice", "bram", "dsp", "alm"]
Count = Annotated[float, Field(ge=0, allow_inf_nan=False, strict=True)]
_NO_AMOUNT = 'is neither a count, such as 900, nor a percentage, such as "80 %"'


def percent(text: str) -> float:
    """A percentage as a fraction."""
    if not (match := re.fullmatch(r"\s*(\d{1,6}(?:\.\d+)?)\s*%\s*", text)):
        raise ValueError(f"{text!r} {_NO_AMOUNT}")
    return float(match[1]) / 100


def _amount(value: object) -> object:
    if isinstance(value, str):
        percent(value)
    elif isinstance(value, bool) or not isinstance(value, int | float) or not 0 <= value < 1e12:
        raise ValueError(f"{value!r} {_NO_AMOUNT}")
    return value


Amount = Annotated[float | str, BeforeValidator(_amount)]
Pattern = Annotated[str, Field(min_length=1)]
Patterns = Annotated[list[Pattern], BeforeValidator(listed, json_schema_input_type=str | list[str])]


class DesignSpec(Table):
    """An FPGA design. Paths are relative to the bench file, or to the fpga.toml that holds the table."""

    report: Pattern | None = None
    """The tool's utilization report. With a pattern such as `build/*.rpt`, the newest match is read."""
    module_report: Pattern | None = None
    """A second report, from which only the figures of each module are read."""
    build: Command | None = None
    """A command that writes the report. {out} is a folder of this run's, and {python} the interpreter."""
    timeout_s: Seconds = Field(7200, gt=0)
    """The longest that the build may take."""
    sources: Patterns = Field(default_factory=list)
    """Patterns for the design's source files. The report must not be older than any of them."""
    device: str | None = None
    """The FPGA's part number, if the report does not give it."""
    capacity: dict[Resource, Count] = Field(default_factory=dict)
    """How much of each resource the FPGA has, if the report does not give it."""
    budget: dict[Resource, Amount] = Field(default_factory=dict)
    """The most that the design may use of each resource: a count, or a share of the capacity such as
    "80 %"."""
    growth: Amount = "10 %"
    """How much the design may grow above the baseline: a count, or a share of the baseline."""
    note: str | None = None
    """A text that is shown beside the design's figures."""
