"""The table `pluto.sparsdr`."""

from pydantic import AliasChoices, Field

from harness.formats.quantities import Decibels
from harness.formats.toml import Table


class SparSdrSettings(Table):
    rx_gain_db: Decibels = 40
    """The receiver's gain. It is fixed, because the thresholds are absolute. Choose it so that the source's
    signal neither clips nor is lost in noise."""
    buffer_bytes: int = Field(32_768, ge=4096, le=2**20, multiple_of=8)
    """The size of the USB buffer. A larger one carries more data, but adds delay."""
    backhaul_bit_s: float = Field(
        171e6, gt=0, alias="backhaul_bit_s", validation_alias=AliasChoices("backhaul_bit_s", "backhaul_bit")
    )
    """The data rate that the connection to the host should carry, in bit/s. The default is ADI's published
    20.4 MiB/s for `ip:` over USB. The key may also be written `backhaul_bit`."""
    error_floor_db: Decibels = Field(-35, lt=0)
    """The level of the two radios' phase noise. A reconstruction error below it is not judged. The default is
    our assumption."""
