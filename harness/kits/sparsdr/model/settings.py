"""The controls of the FPGA, and what follows from them alone."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

FULL_SCALE = 2048  # counts of the 12-bit converter
MAX_COEFFICIENT = 65535
MAX_THRESHOLD = 2**32 - 1
ROUNDING_POWER = 1 / 6  # what rounding adds to a bin: 1/12 in each part
WINDOWS: dict[str, Callable[[int], NDArray[Any]]] = {
    "hann": np.hanning,
    "hamming": np.hamming,
    "rectangular": np.ones,
}

# Published: Table 4 of the paper, and 5 cycles more for the window and the threshold.
FFT_LATENCY_CYCLES = {8: 49, 16: 105, 32: 137, 64: 215, 128: 343, 256: 613, 512: 1125, 1024: 2162, 2048: 4210}
PIPELINE_CYCLES = 5


def safe_shift(fft_size: int) -> int:
    """The least shift at which no 12-bit input can wrap a Hann-windowed bin."""
    return max(0, fft_size.bit_length() - 5)


def to_counts(samples: ArrayLike) -> NDArray[np.complex64]:
    """What the 12-bit converter makes of samples whose full scale is 1: rounded and clipped."""
    parts = np.ascontiguousarray(samples, np.complex64).view(np.float32) * np.float32(FULL_SCALE)
    return np.clip(np.rint(parts, out=parts), -FULL_SCALE, FULL_SCALE - 1, out=parts).view(np.complex64)


@dataclass(frozen=True, eq=False)
class Settings:
    fft_size: int = 1024
    shift: int = 6  # a bin is the FFT of the windowed counts, shifted right by this and cut to 16 bits
    window: str | NDArray[Any] = "hann"  # a name, or a coefficient from 0 to 65535 for each sample
    thresholds: int | NDArray[Any] = 2000  # a bin is sent when real² + imaginary² is above its threshold
    masked: bool | NDArray[np.bool_] = False  # a masked bin is never sent, but is still averaged
    average_weight: int = 224  # 256ths of the old average that each window keeps
    average_interval: int = 16  # log2 of the FFT lengths, two ticks each, between sets of averages

    def __post_init__(self) -> None:
        if self.fft_size not in FFT_LATENCY_CYCLES:
            raise ValueError(f"The FFT size must be a power of two from 8 to 2048, not {self.fft_size}.")
        _check("shift", self.shift, 0, 8)
        _check("average weight", self.average_weight, 0, 255)
        _check("average interval", self.average_interval, 3, 31)
        _check("threshold", self.thresholds, 0, MAX_THRESHOLD)
        for name, values in ("window", self.window), ("thresholds", self.thresholds), ("mask", self.masked):
            if np.shape(values) not in ((), (self.fft_size,)):
                raise ValueError(f"The {name} must have {self.fft_size} values, not {np.size(values)}.")
        if not isinstance(self.window, str):
            _check("window coefficient", self.window, 0, MAX_COEFFICIENT)
        elif self.window not in WINDOWS:
            raise ValueError(f"There is no window {self.window!r}. Choose from: {', '.join(WINDOWS)}.")

    @property
    def coefficients(self) -> NDArray[np.uint16]:
        """The window as the FPGA holds it. The named ones are symmetric, so overlaps do not sum to quite 1."""
        if isinstance(self.window, str):
            return np.asarray(np.rint(MAX_COEFFICIENT * WINDOWS[self.window](self.fft_size)), np.uint16)
        return np.broadcast_to(self.window, self.fft_size).astype(np.uint16)

    @property
    def taper(self) -> NDArray[np.float64]:
        """What each count is multiplied by, with the shift folded in."""
        return self.coefficients / 2.0 ** (16 + self.shift)

    @property
    def limits(self) -> NDArray[np.uint32]:
        """The power that each bin must exceed; out of reach where it is masked."""
        limits = np.where(self.masked, MAX_THRESHOLD, np.asarray(self.thresholds, np.int64))
        return np.broadcast_to(limits, self.fft_size).astype(np.uint32)

    @property
    def gain(self) -> float:
        """The gain at which a reconstruction has the input's amplitude, with full scale at 1."""
        if not (overlapped := 2 * float(self.taper.mean())):
            raise ValueError("The window is zero throughout.")
        return 1 / (overlapped * FULL_SCALE)

    def averages_due(self, times: NDArray[np.int64]) -> NDArray[np.bool_]:
        return np.asarray(times % (2 << self.average_interval) == 0)

    def tick_s(self, rate_hz: float) -> float:
        return self.fft_size / 2 / rate_hz

    def latency_s(self, rate_hz: float) -> float:
        """The FPGA's delay, at one cycle a sample: FFT, window, threshold and the arbiter's half window."""
        return (FFT_LATENCY_CYCLES[self.fft_size] + PIPELINE_CYCLES + self.fft_size // 2) / rate_hz


def _check(name: str, values: ArrayLike, low: int, high: int) -> None:
    array = np.atleast_1d(np.asarray(values, float))
    wrong = array[~((array >= low) & (array <= high) & (array == np.rint(array)))]
    if len(wrong):
        raise ValueError(f"A {name} must be a whole number from {low} to {high}, not {wrong[0]:.12g}.")
