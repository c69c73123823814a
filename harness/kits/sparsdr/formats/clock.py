"""Unwraps the radio's timestamps, which start again at 0 when their bits overflow."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from harness.kits.sparsdr.formats.tally import DecodeTally
from harness.kits.sparsdr.model.stream import Windows


class TimestampUnwrapper:
    """A timestamp below the one before means one wrap. A silence longer than a whole wrap cannot be seen."""

    def __init__(self, bits: int) -> None:
        self._period = 1 << bits
        self._last: int | None = None
        self._held = Windows()

    def unwrap(self, stamps: NDArray[np.int64]) -> NDArray[np.int64]:
        if not len(stamps):
            return stamps
        times = (stamps[0] if self._last is None else self._last) + np.cumsum(self._steps(stamps))
        self._last = int(times[-1])
        return np.asarray(times)

    def admit(self, stamped: Windows, tally: DecodeTally, *, final: bool) -> Windows:
        """The windows with their times unwrapped, and counted.

        One damaged stamp would pass for a wrap and move all that follows by seconds or hours. So a window
        that is out of order between two close neighbours is dropped, and one after a gap waits for the next.
        """
        windows = Windows.join([self._held, stamped]) if len(self._held) else stamped
        if not len(windows):
            return windows
        steps = self._steps(windows.times)
        detour = steps + np.append(steps[1:], -self._period) - self._period
        stray = (steps > 1) & (detour >= 0) & (detour <= self._period >> 8)
        ready = len(windows) - (not final and bool(steps[-1] > 1))
        windows, self._held, stray = windows[:ready], windows[ready:], stray[:ready]
        if strays := int(stray.sum()):
            windows = windows.where(np.repeat(~stray, windows.counts))
            tally.errors += strays
            tally.lost_windows += strays
        tally.windows += len(windows)
        tally.data_samples += len(windows.bins)
        return replace(windows, times=self.unwrap(windows.times))

    def _steps(self, stamps: NDArray[np.int64]) -> NDArray[np.int64]:
        return np.diff(stamps, prepend=stamps[0] if self._last is None else self._last) % self._period
