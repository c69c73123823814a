"""What every source of a signal can do, whatever device it is."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from harness.capabilities.vector import IqWaveform
from harness.errors import DeviceError, InputError

SLACK_DB = 0.05  # a packet's ramps put its mean just under its peak, and it may still play at the limit


class LevelledSource(ABC):
    """A source of signals. Levels are in dBm at its connector. With no waveform, it gives a plain carrier."""

    def __init__(self, place: str, accuracy_db: float, max_level_dbm: float | None) -> None:
        self.place = place  # in the bench file
        self.level_uncertainty_db = accuracy_db / math.sqrt(3)  # a standard uncertainty, from its limits
        self.max_level_dbm = max_level_dbm  # the highest peak for which the route was checked
        self._signal: tuple[float, IqWaveform | None] | None = None

    def check(self, frequency_hz: float, level_dbm: float, waveform: IqWaveform | None = None) -> None:
        """Does no I/O. Raises InputError if this is beyond it, and Unavailable if it plays no waveforms."""
        if not (0 < frequency_hz < math.inf and abs(level_dbm) < 1000):
            raise InputError(f"{self.place}: {level_dbm} dBm at {frequency_hz} Hz is no signal.")
        if self.max_level_dbm is not None and peak_dbm(level_dbm, waveform) > self.max_level_dbm + SLACK_DB:
            raise InputError(
                f"{self.place}: the signal would peak at {peak_dbm(level_dbm, waveform):.1f} dBm, and the route "
                f"was checked for {self.max_level_dbm:g} dBm."
            )
        self._check(frequency_hz, level_dbm, waveform)

    @contextmanager
    def playing(
        self, frequency_hz: float, level_dbm: float, waveform: IqWaveform | None = None
    ) -> Iterator[None]:
        """Plays without end, and is muted afterwards. A recovery mutes it too, so enter this inside `attempt`."""
        self.check(frequency_hz, level_dbm, waveform)
        self._signal = frequency_hz, waveform
        try:
            self._play(frequency_hz, level_dbm, waveform)
            yield
        except BaseException:
            with suppress(DeviceError):  # the first error says more, and the bench mutes it again
                self.mute()
            raise
        finally:
            self._signal = None
        self.mute()

    def set_level(self, level_dbm: float) -> None:
        """Changes the level, within `playing`. If a recovery has muted the signal, this starts it again."""
        if self._signal is None:
            raise InputError(f"{self.place}: its level can be changed only while it plays.")
        frequency_hz, waveform = self._signal
        self.check(frequency_hz, level_dbm, waveform)
        self._play(frequency_hz, level_dbm, waveform)

    def send(self, frequency_hz: float, level_dbm: float, waveform: IqWaveform, periods: int) -> None:
        """Plays exactly that many periods, and returns muted. Raises Unavailable if it cannot count them."""
        self.check(frequency_hz, level_dbm, waveform)
        self._send(frequency_hz, level_dbm, waveform, periods)

    @abstractmethod
    def mute(self) -> None: ...
    @abstractmethod
    def _check(self, frequency_hz: float, level_dbm: float, waveform: IqWaveform | None) -> None: ...
    @abstractmethod
    def _play(self, frequency_hz: float, level_dbm: float, waveform: IqWaveform | None) -> None: ...
    @abstractmethod
    def _send(self, frequency_hz: float, level_dbm: float, waveform: IqWaveform, periods: int) -> None: ...


def peak_dbm(level_dbm: float, waveform: IqWaveform | None) -> float:
    return level_dbm + (waveform.crest_db if waveform else 0.0)
