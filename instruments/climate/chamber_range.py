"""The keys that say how cold and how hot a chamber may be set."""

from typing import Self

from pydantic import model_validator

from harness.config.climate_spec import Celsius
from harness.errors import InputError
from harness.formats.toml import Table


class ChamberRange(Table):
    min_c: Celsius
    """The lowest temperature that the chamber is made for, in °C."""
    max_c: Celsius
    """The highest temperature that the chamber is made for, in °C."""

    @model_validator(mode="after")
    def _range_rises(self) -> Self:
        if self.min_c >= self.max_c:
            raise ValueError("min_c must be below max_c")
        return self

    def require_in_range(self, device: str, celsius: float) -> None:
        if not self.min_c <= celsius <= self.max_c:
            raise InputError(
                f"{device}: the temperature must be from {self.min_c:g} to {self.max_c:g} °C, not {celsius:g} °C."
            )
