"""The keys that every IQ radio's own table has."""

from pydantic import Field

from harness.formats.quantities import Dbm, Decibels
from harness.formats.toml import Table


class IqSettings(Table):
    full_power_dbm: Dbm
    """The power of a full-scale tone at the highest Tx gain, at the link's frequency. The Tx gain is worked
    out from it."""
    full_power_accuracy_db: Decibels = Field(3.0, ge=0)
    """The largest error of `full_power`. It matters when this radio is the signal source for another DUT."""
    rx_gain_db: Decibels = Field(ge=0, multiple_of=1)
    """The receiver's gain. It is lowered, 10 dB at a time, only for a signal that would clip."""
    block_packets: int = Field(ge=512, le=16_384)
    """The most packets in one capture. A packet is 2,192 bytes."""
