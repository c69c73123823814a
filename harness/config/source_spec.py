"""The `source` table of a DUT that is one receiving board: the generator or IQ radio that is its transmitter."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from harness.capabilities.vector import VectorGenerator
from harness.config.references import Names
from harness.formats.quantities import Dbm, Decibels, Hertz
from harness.formats.toml import Table


class SourceSpec(Table):
    instrument: Annotated[str | None, Names(VectorGenerator)] = None
    """A vector generator."""
    radio: str | None = None
    """In place of an instrument: another DUT, which is an IQ radio."""
    level_dbm: Dbm = Field(-40.0, ge=-200, le=60)
    """The strongest level that the source gives. It counts as 0 dB of attenuation, and replaces
    `link.tx_power`."""
    range_db: Decibels = Field(90.0, ge=0, le=200)
    """How far below `level` the source may go, if the route has no attenuator."""
    waveform: str | None = Field(None, min_length=1)
    """`ble-1m`, `ble-2m`, `ieee802154`, `lola`, or an IQ file. By default, what the profile's link sends."""
    waveforms: dict[str, str] = Field(default_factory=dict)
    """A waveform for each PHY that needs its own. With that PHY, it replaces `waveform`."""
    payload_bytes: int | None = None
    """The payload length of a standard's packets, if the profile does not give it."""
    sample_rate_hz: Hertz | None = Field(None, gt=0)
    """The sample rate of an IQ file that does not state its own."""
    packets: int = Field(1, ge=1)
    """How many packets the file holds."""
    loss_uncertainty_db: Decibels | None = Field(None, ge=0)
    """The standard uncertainty of the route's stated loss, until it is calibrated. By default, it follows
    from the route's parts."""

    @model_validator(mode="after")
    def _names_one_device(self) -> Self:
        if (self.instrument is None) == (self.radio is None):
            raise ValueError("give either instrument, for a vector generator, or radio, for an IQ radio")
        return self

    @property
    def place(self) -> str:
        """Of the device, in the bench file."""
        return f"duts.{self.radio}" if self.radio else f"instruments.{self.instrument}"
