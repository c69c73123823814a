"""A chamber that holds the boards at a temperature."""

from typing import Protocol, runtime_checkable


@runtime_checkable
class ClimateChamber(Protocol):
    @property
    def range_c(self) -> tuple[float, float]:
        """The lowest and highest temperature that it may be set to. Does no I/O, and works before open()."""

    def set_temperature(self, celsius: float) -> None:
        """Starts towards that temperature, and returns without waiting for it."""

    def read_temperature(self) -> float | None:
        """Of its air, in °C. None if it has no sensor that the bench can read."""
