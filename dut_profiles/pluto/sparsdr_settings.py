"""The table `pluto.sparsdr`."""

from pydantic import AliasChoices, Field

from harness.formats.quantities import Decibels
from harness.formats.toml import Table


class SparSdrSettings(Table):
    rx_gain_db: Decibels = 40
    """Fixed, since thresholds are absolute. The source must neither clip nor drown at it."""
    buffer_bytes: int = Field(32_768, ge=4096, le=2**20, multiple_of=8)
    """A larger buffer carries more over USB, and delays the stream more."""
    backhaul_bit_s: float = Field(
        171e6, gt=0, alias="backhaul_bit_s", validation_alias=AliasChoices("backhaul_bit_s", "backhaul_bit")
    )
    """The bits a second that the way to the host should carry. The default is ADI's published 20.4 MiB/s for
    ip: over USB. The key may also be written `backhaul_bit`."""
    error_floor_db: Decibels = Field(-35, lt=0)
    """The two radios' phase noise, below which reconstruction error is not judged. The default is assumed."""
