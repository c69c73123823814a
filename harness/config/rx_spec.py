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
    """From the link's frequency. 0 is co-channel."""
    frequencies_hz: Annotated[list[Annotated[Hertz, Field(gt=0)]], EACH_ONCE] = Field(
        default_factory=list, max_length=MOST_POINTS
    )
    """For a blocker that stays where it is, whatever the channel. It is recorded by its offset too."""
    wanted_dbm: Level | None = None
    """The wanted signal's level at the receiver's connector."""
    above_sensitivity_db: Decibels = Field(3, gt=0, le=100)
    """Without `wanted`, the wanted signal is this much stronger than the measured sensitivity."""
    jams_at_db: Decibels = Field(30, ge=-30, le=100)
    """On the link's own channel, this far above the wanted signal, it stops most packets. That proves it arrives."""

    def offsets_from(self, link_hz: float) -> list[float]:
        return list(dict.fromkeys([*self.offsets_hz, *(hz - link_hz for hz in self.frequencies_hz)]))


class ModulatedSpec(InterfererSpec):
    waveform: str = Field(min_length=1)
    """ble-1m, ble-2m, ieee802154, lola, or an IQ file beside the bench file or the profile."""
    sample_rate_hz: Hertz | None = Field(None, gt=0)
    """For an IQ file that does not hold its own."""


class FilterPoint(Table):
    offset_hz: Hertz = Field(ge=0)
    loss_db: Decibels = Field(ge=0, le=200)


class RxSpec(Table):
    vswr: float = Field(2, ge=1, le=100)
    """Of the receiver's input. With the route's, it gives the mismatch of every level at its connector."""
    level_in_dbm: bool = Field(False, alias="level_in_dbm")
    """The receiver's level reading claims to be dBm at its connector, so its error can be measured."""
    level_includes_noise: bool = False
    """The reading is of signal and noise together, so it is expected to be high near the noise floor."""
    levels_dbm: Annotated[list[Level], EACH_ONCE] = Field(
        [-80, -70, -60, -50, -40, -30, -20], max_length=MOST_POINTS
    )
    """At the receiver's connector, for the RSSI error."""
    cw: InterfererSpec | None = None
    modulated: ModulatedSpec | None = None
    filter: list[FilterPoint] = Field(default_factory=list, max_length=MOST_POINTS)
    """The receiver's filtering, alike on both sides and straight between points. It gives the expected rejection."""
    gains_db: Annotated[list[Decibels], EACH_ONCE] = Field([20, 40, 60], max_length=MOST_POINTS)
    """An IQ radio's receiver gains, for noise figure and compression."""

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
