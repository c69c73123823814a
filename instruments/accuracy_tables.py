"""Accuracy as it is written in a bench file or a supply's table."""

from pydantic import Field

from harness.capabilities.accuracy import Accuracy
from harness.formats.quantities import Amperes, Volts
from harness.formats.toml import Table


class VoltageAccuracy(Table):
    percent: float = Field(ge=0, le=100)
    """The part of the error that grows with the reading, in percent of the reading."""
    offset_v: Volts = Field(ge=0)
    """The fixed part of the error."""
    resolution_v: Volts = Field(0.0, ge=0)
    """The step between two readings."""

    def stated(self) -> Accuracy:
        return Accuracy(self.percent / 100, self.offset_v, self.resolution_v)


class CurrentAccuracy(Table):
    percent: float = Field(ge=0, le=100)
    """The part of the error that grows with the reading, in percent of the reading."""
    offset_a: Amperes = Field(ge=0)
    """The fixed part of the error."""
    resolution_a: Amperes = Field(0.0, ge=0)
    """The step between two readings."""

    def stated(self) -> Accuracy:
        return Accuracy(self.percent / 100, self.offset_a, self.resolution_a)
