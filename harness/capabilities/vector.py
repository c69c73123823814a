"""A generator that plays IQ samples."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Protocol, runtime_checkable

from harness.errors import InputError

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

GAP_SAMPLES = 16  # the shortest gap
GAP_POWER = 0.01  # of the signal's, so that the noise between a recording's packets is a gap too


@dataclass(frozen=True, eq=False)
class IqWaveform:
    """One period of a signal, with any gap between its packets. A level is its mean power outside the gaps."""

    name: str
    samples: "NDArray[np.complex64]"
    sample_rate_hz: float
    packets: int = 1  # in one period

    def __post_init__(self) -> None:
        import numpy as np

        samples = np.array(self.samples, np.complex64)
        samples.flags.writeable = False  # a generator may keep what it has uploaded
        object.__setattr__(self, "samples", samples)
        if not 0 < self.sample_rate_hz < math.inf:
            raise InputError(f"{self.name}: the sample rate must be above 0, not {self.sample_rate_hz}.")
        if samples.ndim != 1 or not np.isfinite(samples).all() or not samples.any():
            raise InputError(f"{self.name}: the samples must be one row of finite numbers, and not all zero.")
        if self.packets < 1:
            raise InputError(f"{self.name}: a period holds at least one packet, not {self.packets}.")

    @property
    def period_s(self) -> float:
        return len(self.samples) / self.sample_rate_hz

    @cached_property
    def crest_db(self) -> float:
        """Its peak power over its level."""
        import numpy as np

        power = np.abs(self.samples).astype(np.float64) ** 2
        typical = np.average(power, weights=power)  # gaps have no weight in this, however long they are
        edges = np.flatnonzero(np.diff(power < GAP_POWER * typical, prepend=False, append=False))
        starts, ends = edges.reshape(-1, 2)[np.diff(edges)[::2] >= GAP_SAMPLES].T
        energy = np.append(0, np.cumsum(power))
        level = (energy[-1] - np.sum(energy[ends] - energy[starts])) / (len(power) - np.sum(ends - starts))
        return max(0.0, 10 * math.log10(power.max() / level))


@runtime_checkable
class VectorGenerator(Protocol):
    def check_waveform(self, waveform: IqWaveform, frequency_hz: float, level_dbm: float) -> None:
        """Raises InputError if it cannot play this. Does no I/O, and works before open()."""

    def play_waveform(self, waveform: IqWaveform, frequency_hz: float, level_dbm: float) -> None:
        """Repeats it until `mute`. If only the level differs from what it plays, the output may stay on."""

    def send_waveform(
        self, waveform: IqWaveform, frequency_hz: float, level_dbm: float, periods: int
    ) -> None:
        """Plays it exactly that many times, and returns with the output off."""

    def mute(self) -> None: ...
