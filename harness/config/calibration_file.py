"""The calibration file: what was measured of a bench's fixed losses and delays."""

from datetime import date
from pathlib import Path
from typing import Literal, Self

import tomli_w
from pydantic import Field, model_validator

from harness.config.calibration_points import RoutePoint, is_same_frequency, point_at
from harness.config.route import Route
from harness.errors import InputError
from harness.formats.quantities import Seconds
from harness.formats.staging import staged
from harness.formats.toml import Table, read_toml, validate

MAX_BYTES = 32 * 2**20  # an attenuator's steps take some kB at each frequency


class RouteCalibration(RoutePoint):
    """Its own keys are the point at the link's nominal frequency."""

    method: Literal["meter", "known-good board"] = "meter"
    serial: str | None = None
    """The unit whose Tx power was measured, where its board tells."""
    points: list[RoutePoint] | None = None
    """The same at further frequencies."""

    @model_validator(mode="after")
    def _has_one_point_for_each_frequency(self) -> Self:
        if self.points and len(set(self.frequencies_hz)) != 1 + len(self.points):
            raise ValueError("with points, the route and each point need a frequency, and no two the same")
        return self

    @property
    def all_points(self) -> list[RoutePoint]:
        """By rising frequency."""
        return sorted([self, *(self.points or [])], key=lambda point: point.frequency_hz or 0.0)

    @property
    def frequencies_hz(self) -> list[float]:
        return [point.frequency_hz for point in self.all_points if point.frequency_hz]

    @property
    def coverage(self) -> str:
        """Such as "5500 MHz", or "5200 to 5800 MHz"."""
        ends_hz = dict.fromkeys(self.frequencies_hz[:1] + self.frequencies_hz[-1:])
        return f"{' to '.join(f'{hz / 1e6:.9g}' for hz in ends_hz)} MHz"

    def covers(self, frequency_hz: float) -> bool:
        known = self.frequencies_hz
        is_measured = any(is_same_frequency(hz, frequency_hz) for hz in known)
        return not known or is_measured or known[0] < frequency_hz < known[-1]

    def at(self, frequency_hz: float, route: Route | None = None) -> "RouteCalibration":
        """The one point for that frequency. Raises InputError outside the measured ones.

        With the `route`, the loss between two points keeps the shape of its parts' stated losses.
        """
        if not self.covers(frequency_hz):
            raise InputError(f"it is for {self.coverage}, and the link is at {frequency_hz / 1e6:.9g} MHz.")
        if not self.points:
            return self
        point = point_at(self.all_points, frequency_hz, route)
        values = {name: getattr(point, name) for name in RoutePoint.model_fields}
        return self.model_copy(update=values | {"points": None})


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
    """By the DUT's name, and for a further route by DUT.ROUTE."""
    audio: dict[str, AudioCalibration] = Field(default_factory=dict)


def load_calibration(path: Path) -> Calibration | None:
    """None until the bench has been calibrated."""
    return validate(Calibration, read_toml(path, MAX_BYTES), path) if path.exists() else None


def save_calibration(calibration: Calibration, path: Path) -> None:
    text = tomli_w.dumps(calibration.model_dump(by_alias=True, exclude_none=True))
    with staged(path) as draft:
        draft.write_text(f"# Written by Radiorack. Levels in dB and dBm, times in s.\n{text}", "utf-8")
