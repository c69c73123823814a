"""LE test packets: which the profile asks for, and how often a transmitter sends one."""

import math
from dataclasses import dataclass
from typing import Literal

from pydantic import Field

from harness.formats.quantities import Dbm, Seconds
from harness.formats.toml import Table

# The microseconds of all but the payload, and of each payload byte.
AIR_TIME_US = {"1M": (80, 8), "2M": (44, 4), "coded-s8": (720, 64), "coded-s2": (462, 16)}
SLOT_US = 625
PHYS = {"1M": 1, "2M": 2, "coded-s8": 3, "coded-s2": 4}
PATTERNS = {"prbs9": 0, "11110000": 1, "10101010": 2}


@dataclass(frozen=True)
class DtmEvent:
    """The board acted at some time between `asked` and `answered`."""

    word: int
    asked: float
    answered: float


class LeTestSettings(Table):
    phy: Literal["1M", "2M", "coded-s8", "coded-s2"] = "1M"
    """The PHY of the test packets."""
    payload_bytes: int = Field(37, ge=0, le=255)
    """The length of a test packet's payload."""
    pattern: Literal["prbs9", "11110000", "10101010"] = "prbs9"
    """The bit pattern of the payload."""
    max_delay_s: Seconds = Field(0.04, gt=0)
    """The number of packets sent is worked out from the host's clock. If the time of a batch is less certain
    than this, the batch is repeated."""

    @property
    def interval_s(self) -> float:
        """I(L), from the Core Specification, Vol 6, Part F, 4.1.6."""
        overhead_us, byte_us = AIR_TIME_US[self.phy]
        return math.ceil((overhead_us + byte_us * self.payload_bytes + 249) / SLOT_US) * SLOT_US / 1e6


class DtmSettings(LeTestSettings):
    set_tx_power_dbm: Dbm | None = Field(None, ge=-127, le=20)
    """The power to set the transmitter to. This needs Bluetooth 5.2. The board may round it without telling
    you."""
