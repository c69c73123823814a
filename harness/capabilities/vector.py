"""A generator that plays IQ samples."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Protocol, runtime_checkable

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class IqWaveform:
    """One period of a signal, with any gap between its packets. A level is its mean power outside the gaps."""

    name: str
    samples: "NDArray[np.complex64]"
    sample_rate_hz: float
    packets: int = 1  # in one period


@runtime_checkable
class VectorGenerator(Protocol):
    def check_waveform(self, waveform: IqWaveform, frequency_hz: float, level_dbm: float) -> None:
        """Raises InputError if it cannot play this. Does no I/O, and works before open()."""

    def play_waveform(self, waveform: IqWaveform, frequency_hz: float, level_dbm: float) -> None:
        """Repeats it until `mute`."""

    def send_waveform(
        self, waveform: IqWaveform, frequency_hz: float, level_dbm: float, periods: int
    ) -> None:
        """Plays it exactly that many times, and returns with the output off."""

    def mute(self) -> None: ...
