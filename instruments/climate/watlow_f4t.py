"""A chamber with a Watlow F4T controller, over SCPI on Ethernet."""

from typing import ClassVar

from pydantic import Field

from harness.capabilities.climate import AMBIENT_C
from harness.errors import RackError
from harness.formats.toml import Table
from instruments.climate.chamber_range import ChamberRange
from instruments.scpi_instrument import ScpiInstrument, ScpiSettings

READ_BACKS = 5  # it takes a moment to act on a write, and has no *OPC?
SET_POINT_STEP_C = 0.1


class F4tSettings(ChamberRange, ScpiSettings):
    loop: int = Field(1, ge=1, le=4, strict=True)
    """The control loop that holds the temperature. Cascade control is not supported."""
    power_output: int | None = Field(None, ge=1, le=8, strict=True)
    """The event output that switches the chamber on, if the chamber is wired that way. Without this key,
    switch it on by hand."""


class WatlowF4t(ScpiInstrument):
    Settings: ClassVar[type[Table]] = F4tSettings
    settings: F4tSettings
    model = "F4T"
    socket_port = 5025
    pace_s = 0.1
    has_error_queue = False  # so every setting that can be read is read back
    ambient_c = AMBIENT_C

    @property
    def range_c(self) -> tuple[float, float]:
        return self.settings.min_c, self.settings.max_c

    def set_temperature(self, celsius: float) -> None:
        self._write_set_point(celsius)
        if output := self.settings.power_output:
            self.send(f":OUTPUT{output}:STATE ON")
            for _ in range(READ_BACKS):
                self.settle()
                if self.scpi.query_bool(f":OUTPUT{output}:STATE?"):
                    return
            raise RackError(f"{self.device}: output {output} stays off. Check power_output.")

    def read_temperature(self) -> float:
        if (error := self.scpi.query(f"{self._loop}:ERROR?").strip()).upper() != "NONE":
            raise RackError(f"{self.device}: its sensor's input reports {error[:40]!r}. Check the sensor.")
        return self._read_celsius("PVALUE")

    def make_safe(self) -> None:
        self._write_set_point(self.ambient_c)

    @property
    def _loop(self) -> str:
        return f":SOURCE:CLOOP{self.settings.loop}"

    def _write_set_point(self, celsius: float) -> None:
        self.settings.require_in_range(self.device, celsius)
        # A running profile overrides the set point, and a ramp can take hours to pass it on.
        self.send(":PROGRAM:SELECTED:STATE STOP", f"{self._loop}:RACTION OFF")
        value = celsius * 1.8 + 32 if self._is_fahrenheit() else celsius
        self.send(f"{self._loop}:SPOINT {value:.2f}")
        for _ in range(READ_BACKS):
            self.settle()
            if abs((held_c := self._read_celsius("SPOINT")) - celsius) <= SET_POINT_STEP_C:
                return
        raise RackError(
            f"{self.device}: it was set to {celsius:g} °C but holds {held_c:.1f} °C. "
            "Check the limits of its set point, and that no profile is running."
        )

    def _read_celsius(self, name: str) -> float:
        is_fahrenheit = self._is_fahrenheit()
        value = self.scpi.query_float(f"{self._loop}:{name}?")
        return (value - 32) / 1.8 if is_fahrenheit else value

    def _is_fahrenheit(self) -> bool:
        """Asked each time and never set, since a logger on the same network shares the unit."""
        return self.scpi.query_as(_names_fahrenheit, ":UNIT:TEMPERATURE?")


def _names_fahrenheit(reply: str) -> bool:
    if (unit := reply.strip().upper()) not in ("C", "F"):
        raise ValueError("is neither C nor F")
    return unit == "F"
