"""The calibration file: what was measured of a bench's fixed losses and delays."""

from datetime import date
from pathlib import Path
from typing import Literal, Self

import tomli_w
from pydantic import Field, model_validator

from harness.formats.quantities import Dbm, Decibels, Hertz, Seconds
from harness.formats.staging import staged
from harness.formats.toml import Table, read_toml, validate


class Steps(Table):
    """What the attenuator's levels really are, at the route's frequency, as far as they could be measured."""

    nominal_db: list[float] = Field(min_length=2)
    actual_db: list[float]
    uncertainty_db: Decibels = Field(ge=0)

    @model_validator(mode="after")
    def _are_pairs(self) -> Self:
        if len(self.nominal_db) != len(self.actual_db) or self.nominal_db != sorted(set(self.nominal_db)):
            raise ValueError("the nominal levels must rise, and each needs an actual one")
        return self


class RouteCalibration(Table):
    loss_db: Decibels
    """From the transmitter's connector to the receiver's, in line of sight and at least attenuation."""
    uncertainty_db: Decibels = Field(ge=0)
    """Of the level at the receiver, as tx_power less this loss. All here are standard uncertainties."""
    method: Literal["meter", "known-good board"] = "meter"
    frequency_hz: Hertz | None = Field(None, gt=0)
    nominal_loss_db: Decibels | None = None
    """What the route's parts added up to, so that a changed route is noticed."""
    tx_power_dbm: Dbm | None = None
    tx_power_uncertainty_db: Decibels = Field(0, ge=0)
    coupling_db: Decibels | None = None
    """The transmitter's power, less the monitor's reading."""
    steps: Steps | None = None


class AudioCalibration(Table):
    skew_s: dict[str, Seconds]
    """By the scope's channel: how much later than the input's it shows one edge."""
    loopback_s: Seconds
    """The delay of the audio path with no DUT in it, less skew."""
    uncertainty_s: Seconds = Field(ge=0)


class Calibration(Table):
    format: Literal[1]
    id: str = Field(min_length=1)
    bench: str
    expires: date | None = None
    instruments: dict[str, str] = Field(default_factory=dict)
    """The identities of the instruments that it holds for."""
    routes: dict[str, RouteCalibration] = Field(default_factory=dict)
    audio: dict[str, AudioCalibration] = Field(default_factory=dict)


def load_calibration(path: Path) -> Calibration | None:
    """None until the bench has been calibrated."""
    return validate(Calibration, read_toml(path), path) if path.exists() else None


def save_calibration(calibration: Calibration, path: Path) -> None:
    text = tomli_w.dumps(calibration.model_dump(by_alias=True, exclude_none=True))
    with staged(path) as draft:
        draft.write_text(f"# Written by Radiorack. Levels in dB and dBm, times in s.\n{text}", "utf-8")
