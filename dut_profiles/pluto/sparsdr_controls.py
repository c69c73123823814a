"""The attributes of the IIO device `sparsdr`. Its tables take a write for each bin, and cannot be read."""

from typing import Any

import numpy as np

from harness.kits.sparsdr.model.settings import Settings

SWITCHES = ("run_fft", "send_fft_samples", "send_average_samples")


class Controls:
    """Remembers the tables, and writes only what differs. Make a new one for each connection."""

    def __init__(self) -> None:
        self._size = 0
        self._window = self._masked = self._thresholds = np.zeros(0, np.int64)

    def load(self, device: Any, settings: Settings) -> None:
        """Leaves the FFT stopped, since it ignores a new window while it runs."""
        self.stop(device)
        size = settings.fft_size
        if size != self._size:
            self._window, self._masked, self._thresholds = np.full((3, size), -1)
        self._size = 0  # until all is written
        _write(device, "enable_compression", 1)
        _write(device, "shift_amount", settings.shift)
        _write(device, "fft_size", size.bit_length() - 1)
        _write(device, "average_weight", settings.average_weight)
        _write(device, "average_interval", settings.average_interval)
        window = settings.coefficients.astype(np.int64)
        for index in np.flatnonzero(window != self._window):
            _write(device, "window_value", index << 16 | window[index])
        masked = np.broadcast_to(settings.masked, size).astype(np.int64)
        for index in np.flatnonzero(masked != self._masked):
            _write(device, "bin_mask", index << 1 | masked[index])
        thresholds, held = np.where(masked, self._thresholds, settings.limits), None
        for index in np.flatnonzero(thresholds != self._thresholds):
            if thresholds[index] != held:
                _write(device, "threshold_value", held := thresholds[index])
            _write(device, "threshold_bin_number", index)  # which latches the value
        self._size, self._window, self._masked, self._thresholds = size, window, masked, thresholds

    def start(self, device: Any) -> None:
        for switch in reversed(SWITCHES):
            _write(device, switch, 1)

    def stop(self, device: Any) -> None:
        for switch in SWITCHES:
            _write(device, switch, 0)

    def release(self, device: Any) -> None:
        """Switches compression off, so that the Pluto gives plain IQ again."""
        _write(device, "enable_compression", 0)


def _write(device: Any, name: str, value: Any) -> None:
    device.attrs[name].value = str(int(value))
