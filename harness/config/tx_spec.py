"""The `rf_tx` table of a profile: what the transmitter's signal is, and the mask that it must keep."""

from itertools import pairwise
from typing import Annotated, Self

from pydantic import Field, field_validator, model_validator

from harness.formats.quantities import Dbm, Decibels, Hertz
from harness.formats.toml import Table

MOST_HZ = 1e12


class MaskPoint(Table):
    """Where both limits are given, both must hold."""

    offset_hz: Hertz = Field(ge=0, le=MOST_HZ)
    """The offset from the carrier, on either side."""
    relative_db: Decibels | None = Field(None, ge=-300, le=300)
    """The limit relative to the highest level near the carrier, so usually negative. If `absolute` is given
    too, both must hold."""
    absolute_dbm: Dbm | None = Field(None, ge=-300, le=300)
    """The limit at the transmitter's connector."""


class MaskSpec(Table):
    bandwidth_hz: Hertz = Field(ge=1, le=MOST_HZ)
    """Each level is the power in this bandwidth."""
    points: list[MaskPoint] = Field(min_length=2)
    """The mask's corners, by rising offset. Straight lines join them. Nothing is judged before the first or
    after the last."""
    reference_within_hz: Hertz | None = Field(None, gt=0, le=MOST_HZ)
    """How near the carrier the highest level is looked for. By default, within the signal's bandwidth."""
    step_hz: Hertz | None = Field(None, ge=1, le=MOST_HZ)
    """With this key, only the first point's offset and each step after it are judged, as for adjacent
    channels."""

    @model_validator(mode="after")
    def _is_one_line(self) -> Self:
        if any(inner.offset_hz >= outer.offset_hz for inner, outer in pairwise(self.points)):
            raise ValueError("each point's offset must be greater than the one before")
        kinds = {(point.relative_db is None, point.absolute_dbm is None) for point in self.points}
        if len(kinds) > 1 or kinds == {(True, True)}:
            raise ValueError("give every point a relative limit, or every point an absolute one, or both")
        if self.step_hz and self.step_hz < self.bandwidth_hz / 10:
            raise ValueError("step must be at least a tenth of bandwidth. Leave it out to judge every offset")
        return self


class TxSpec(Table):
    bandwidth_hz: Hertz | None = Field(None, ge=1e3, le=MOST_HZ)
    """Roughly the signal's occupied bandwidth. It sets the spans, and power is taken in twice this."""
    settings: list[str | float] = Field(default_factory=list)
    """The values of `tx_setting` at which power is measured. By default, up to five of those in the
    profile."""
    harmonics: list[Annotated[int, Field(ge=2, le=20)]] = Field(default_factory=lambda: [2, 3])
    """The orders of the harmonics to measure."""
    harmonic_bandwidth_hz: Hertz | None = Field(None, ge=1, le=MOST_HZ)
    """A harmonic is measured as its highest power in this bandwidth. By default, its whole power is
    measured."""
    mask: MaskSpec | None = None
    """The spectrum mask."""

    @field_validator("harmonics")
    @classmethod
    def _has_each_once(cls, orders: list[int]) -> list[int]:
        return sorted(set(orders))
