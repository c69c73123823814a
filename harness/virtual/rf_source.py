"""An RF generator's output, as a receiver in the virtual rack meets it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from harness.virtual.signals import SignalSource


@dataclass(frozen=True, eq=False)
class Baseband:
    """One period of what drives the IQ modulator. A sample of magnitude 1 has the generator's level."""

    samples: NDArray[np.complex64]
    sample_rate_hz: float


@dataclass(frozen=True)
class SourceOutput:
    frequency_hz: float
    level_dbm: float  # into 50 ohms
    baseband: Baseband | None  # None for a plain carrier


@dataclass
class RfSource(SignalSource):
    """The part for `rs-smbv100a`, and for `rs-smb100a` as a source of carriers."""

    modulated: bool = False  # the IQ modulator is in the path, so nothing comes out but `baseband`
    baseband: Baseband | None = None  # while it plays
    periods_played: int = 0  # in counted sends, with the output on
    listeners: list[Callable[[SourceOutput, int], None]] = field(default_factory=list)

    @property
    def output(self) -> SourceOutput | None:
        """What it emits now. None if that is nothing."""
        if not (self.on and self.emf_peak_v) or (self.modulated and self.baseband is None):
            return None
        level_dbm = 10 * math.log10(self.emf_peak_v**2 / 400) + 30
        return SourceOutput(self.frequency_hz, level_dbm, self.baseband if self.modulated else None)

    def played(self, periods: int) -> None:
        """The generator calls this as the periods of a counted send go out, and each listener is told."""
        if periods and (output := self.output) and output.baseband:
            self.periods_played += periods
            for listener in self.listeners:
                listener(output, periods)
