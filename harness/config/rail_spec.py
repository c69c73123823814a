"""The table of a rail: what its load needs, and which channel of a supply gives it."""

from typing import Annotated

from pydantic import Field

from harness.capabilities.energy import RangesItself
from harness.capabilities.instruments import Ammeter, Supply
from harness.config.references import Names
from harness.errors import InputError
from harness.formats.quantities import Amperes, Ohms, Volts
from harness.formats.toml import Table

HEADROOM = 1.1  # a rail with no stated maximum is protected at this much of its voltage


class RailSpec(Table):
    """The profile says what the load needs, and the bench file which channel gives it."""

    voltage_v: Volts = Field(gt=0)
    """The nominal voltage."""
    current_limit_a: Amperes = Field(gt=0)
    """The current limit that the supply is set to."""
    max_voltage_v: Volts | None = Field(None, gt=0)
    """A higher voltage is refused, and the supply's over-voltage protection is set here. By default, 10 %
    above `voltage`."""
    supply: Annotated[str | None, Names(Supply)] = None
    """The instrument that feeds the rail. Without one, Radiorack neither switches the rail nor measures
    it."""
    channel: int = Field(1, ge=1, strict=True)
    """The channel of that supply."""
    remote_sense: bool = False
    """True if the supply's sense leads go to the board, so that the supply makes up for the drop in the
    wires."""
    meter: Annotated[str | None, Names(Ammeter)] = None
    """An ammeter in the rail, or across a shunt in it. It is read in place of the supply's own meter."""
    peak_current_a: Amperes | None = Field(None, gt=0)
    """The highest current that the meter's range must hold. By default, the current limit."""
    series_resistance_ohm: Ohms | None = Field(None, ge=0)
    """The resistance between the supply and the board, including the meter, if you have measured it."""

    @property
    def peak_a(self) -> float:
        return self.peak_current_a or self.current_limit_a

    @property
    def protection_v(self) -> float:
        return self.max_voltage_v or self.voltage_v * HEADROOM

    def check(self, supply: Supply, meter: Ammeter | None) -> None:
        """Raises InputError if the supply or the meter cannot serve this rail. Does no I/O."""
        if self.max_voltage_v is not None and self.voltage_v > self.max_voltage_v:
            raise InputError(
                f"{self.voltage_v:g} V is above this rail's maximum of {self.max_voltage_v:g} V."
            )
        if self.remote_sense and not supply.can_sense_remotely:
            raise InputError(f"remote_sense: {self.supply} has no command for it.")
        supply.check_setting(self.channel, self.voltage_v, self.current_limit_a)
        if isinstance(meter, RangesItself) and meter is not supply and getattr(meter, "channels", ()):
            raise InputError(f'meter: {self.meter} is set up as a supply. Give it mode = "ammeter".')
        if meter:
            meter.range_for(self.peak_a)
