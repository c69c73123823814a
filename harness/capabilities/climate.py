"""A chamber that holds the boards at a temperature."""

from typing import Protocol, runtime_checkable

AMBIENT_C = 25.0


@runtime_checkable
class ClimateChamber(Protocol):
    ambient_c: float  # where make_safe sends it. The bench replaces it with the bench file's

    @property
    def range_c(self) -> tuple[float, float]:
        """The lowest and highest temperature that it may be set to. Does no I/O, and works before open()."""

    def set_temperature(self, celsius: float) -> None:
        """Starts towards that temperature, and returns without waiting for it. It is safe to repeat."""

    def read_temperature(self) -> float | None:
        """Of its air, in °C. None if it has no sensor that the bench can read."""

    def make_safe(self) -> None:
        """Sets `ambient_c`, and does not wait for it. A chamber that is switched off stays off."""
