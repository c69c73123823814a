"""What generators are asked for, and what scopes and meters give back."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

from harness.errors import InputError

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray


def dbm_to_peak_v(level_dbm: float) -> float:
    """The peak voltage of a sine of this power across 50 Ω."""
    return math.sqrt(2 * 50.0 * 10 ** (level_dbm / 10 - 3))


@dataclass(frozen=True)
class Tone:
    """A sine, with AM or in bursts if asked. Its volts are those across `load_ohm`."""

    frequency_hz: float
    peak_v: float  # the carrier's amplitude, without AM
    load_ohm: float = 50.0  # math.inf for a high-impedance input
    offset_v: float = 0.0
    am_depth: float = 0.0  # 0 to 1
    am_rate_hz: float = 1000.0
    burst_cycles: int | None = None
    burst_period_s: float = 0.01

    def __post_init__(self) -> None:
        for name in ("frequency_hz", "peak_v", "am_rate_hz", "burst_period_s"):
            if not 0 < getattr(self, name) < math.inf:
                raise InputError(f"A tone's {name} must be a number above 0, not {getattr(self, name)}.")
        if not (self.load_ohm > 0 and math.isfinite(self.offset_v) and 0 <= self.am_depth <= 1):
            raise InputError(f"{self} needs a load above 0, a finite offset and an AM depth from 0 to 1.")
        if self.burst_cycles is not None:
            if self.burst_cycles % 1 or not 0 < self.burst_cycles / self.frequency_hz < self.burst_period_s:
                raise InputError(f"{self} needs a whole number of cycles that fits in the burst's period.")
            if self.am_depth:
                raise InputError("A tone can have AM or bursts, but not both.")

    @classmethod
    def at_dbm(cls, frequency_hz: float, power_dbm: float) -> Self:
        """A carrier of that power into 50 Ω."""
        return cls(frequency_hz, dbm_to_peak_v(power_dbm))

    @property
    def extremes_v(self) -> tuple[float, float]:
        """The lowest and highest voltage at the load, AM included."""
        swing_v = self.peak_v * (1 + self.am_depth)
        return self.offset_v - swing_v, self.offset_v + swing_v


@dataclass(frozen=True)
class Window:
    """The voltages that a scope's channel must hold without clipping."""

    low_v: float
    high_v: float


@dataclass(frozen=True)
class Edge:
    """A scope's trigger."""

    channel: int
    level_v: float
    rising: bool = True


@dataclass(frozen=True, eq=False)
class Trace:
    """Evenly spaced samples, in volts or amperes."""

    values: "NDArray[np.float64]"
    interval_s: float
    start_s: float = 0.0

    @property
    def times_s(self) -> "NDArray[np.float64]":
        import numpy as np

        return self.start_s + self.interval_s * np.arange(len(self.values), dtype=np.float64)
