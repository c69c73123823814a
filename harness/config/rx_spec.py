"""The `rf_rx` table of a profile: under which conditions the receiver is characterised."""

from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from harness.formats.quantities import Dbm, Decibels, Hertz
from harness.formats.toml import Table

MOST_POINTS = 1000


def _each_once(values: list[float]) -> list[float]:
    for at, value in enumerate(values):
        if value in values[:at]:
            raise ValueError(f"{value:g} is listed twice")
    return values


EACH_ONCE = AfterValidator(_each_once)
Level = Annotated[Dbm, Field(ge=-200, le=100)]


class InterfererSpec(Table):
    """One kind of interferer, and the wanted signal that it is measured against."""

    offsets_hz: Annotated[list[Hertz], EACH_ONCE] = Field(default_factory=list, max_length=MOST_POINTS)
    """The interferer's offsets from the link's frequency. 0 is co-channel."""
    frequencies_hz: Annotated[list[Annotated[Hertz, Field(gt=0)]], EACH_ONCE] = Field(
        default_factory=list, max_length=MOST_POINTS
    )
    """Fixed frequencies, for a blocker that does not move with the channel. Each is also recorded by its
    offset."""
    wanted_dbm: Level | None = None
    """The wanted signal's level at the receiver's connector."""
    above_sensitivity_db: Decibels = Field(3, gt=0, le=100)
    """Without `wanted`, the wanted signal is this much stronger than the measured sensitivity."""
    jams_at_db: Decibels = Field(30, ge=-30, le=100)
    """On the link's own channel, an interferer this far above the wanted signal stops most packets. That is
    used to prove that the interferer arrives."""

    def offsets_from(self, link_hz: float) -> list[float]:
        return list(dict.fromkeys([*self.offsets_hz, *(hz - link_hz for hz in self.frequencies_hz)]))


class ModulatedSpec(InterfererSpec):
    waveform: str = Field(min_length=1)
    """`ble-1m`, `ble-2m`, `ieee802154`, `lola`, or an IQ file beside the bench file or the profile."""
    sample_rate_hz: Hertz | None = Field(None, gt=0)
    """The sample rate of an IQ file that does not state its own."""


class FilterPoint(Table):
    offset_hz: Hertz = Field(ge=0)
    """The offset from the link's frequency."""
    loss_db: Decibels = Field(ge=0, le=200)
    """The filter's loss at that offset."""


class RxSpec(Table):
    vswr: float = Field(2, ge=1, le=100)
    """The VSWR of the receiver's input. With the route's VSWR, it sets the mismatch uncertainty of each
    level."""
    level_in_dbm: bool = Field(False, alias="level_in_dbm")
    """True if the receiver's level reading is meant to be dBm at its connector. Then its error is
    measured."""
    level_includes_noise: bool = False
    """True if the reading is of signal and noise together. Then it is expected to be too high near the noise
    floor."""
    levels_dbm: Annotated[list[Level], EACH_ONCE] = Field(
        [-80, -70, -60, -50, -40, -30, -20], max_length=MOST_POINTS
    )
    """The levels at the receiver's connector at which the RSSI error is measured."""
    cw: InterfererSpec | None = None
    """Measures the rejection of an unmodulated interferer."""
    modulated: ModulatedSpec | None = None
    """Measures the rejection of a modulated interferer."""
    filter: list[FilterPoint] = Field(default_factory=list, max_length=MOST_POINTS)
    """The receiver's filter, which gives the expected rejection. It is the same on both sides, with straight
    lines between points."""
    gains_db: Annotated[list[Decibels], EACH_ONCE] = Field([20, 40, 60], max_length=MOST_POINTS)
    """The receiver gains of an IQ radio at which noise figure and compression are measured."""

    @model_validator(mode="after")
    def _has_a_filter_in_order(self) -> Self:
        offsets_hz = [point.offset_hz for point in self.filter]
        if offsets_hz != sorted(set(offsets_hz)):
            raise ValueError("filter: the offsets must rise")
        return self

    @property
    def interferers(self) -> dict[str, InterfererSpec]:
        """By the value of the condition `interferer`."""
        return {kind: spec for kind, spec in (("cw", self.cw), ("modulated", self.modulated)) if spec}
