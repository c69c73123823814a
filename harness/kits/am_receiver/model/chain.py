"""The receiver as a stream: ADC codes to IQ, and IQ to audio. The size of the blocks does not matter."""

import numpy as np
from numpy.typing import NDArray

from harness.kits.am_receiver.model import kernels, tables
from harness.kits.am_receiver.model.tuning import DECIMATION, FINE_ENTRIES, tuning_for

DAC_LIMIT = 2**23


class Downconverter:
    """Both mixers, the CIC and the decimation by 4. Its output is what the board sends over serial."""

    def __init__(self, frequency_hz: float) -> None:
        self.tune(frequency_hz)
        self._waiting = np.empty(0, np.int16)
        self._carry = np.zeros((2, 2), np.int32)
        self._phase = 0
        self._delays = np.zeros((2, len(tables.CHANNEL_LOW_PASS), 2), np.float32)

    def tune(self, frequency_hz: float) -> None:
        """The filters keep their contents, and the second mixer its phase."""
        self.tuning = tuning_for(frequency_hz)
        self._oscillator = tables.coarse_oscillator(self.tuning.coarse)

    def convert(self, codes: NDArray[np.int16]) -> NDArray[np.complex64]:
        """One IQ sample for each 256 codes, which run from 0 to 4095. The rest wait for the next call."""
        codes = np.concatenate([self._waiting, codes]) if len(self._waiting) else np.ascontiguousarray(codes)
        whole = len(codes) - len(codes) % DECIMATION
        self._waiting = codes[whole:].copy()
        words = kernels.mix_and_decimate(codes[:whole], self._oscillator, self._carry)
        rows = kernels.rotate(words, tables.FINE_COSINE, self._phase, self.tuning.fine)
        self._phase = (self._phase + words.shape[1] * self.tuning.fine) % FINE_ENTRIES
        kernels.filter_rows(rows, tables.CHANNEL_LOW_PASS, self._delays)
        return np.ascontiguousarray(rows[:, ::4].T).view(np.complex64)[:, 0]


class AmDemodulator:
    """The AM detector: a low-pass on I and Q, the magnitude, and a high-pass."""

    def __init__(self) -> None:
        self._low = np.zeros((2, len(tables.AM_LOW_PASS), 2), np.float32)
        self._high = np.zeros((1, len(tables.AM_HIGH_PASS), 2), np.float32)

    def demodulate(self, iq: NDArray[np.complex64]) -> NDArray[np.float32]:
        rows = np.array([iq.real, iq.imag], np.float32)
        kernels.filter_rows(rows, tables.AM_LOW_PASS, self._low)
        envelope: NDArray[np.float32] = np.sqrt(rows[0] * rows[0] + rows[1] * rows[1])
        kernels.filter_rows(envelope[np.newaxis], tables.AM_HIGH_PASS, self._high)
        return envelope


def dac_words(audio: NDArray[np.float32], gain: float) -> NDArray[np.int32]:
    """The volume, then 24 fractional bits saturated to 24 bits in all: full scale is 0.5."""
    scaled = audio * np.float32(gain) * np.float32(2 * DAC_LIMIT)
    return np.clip(scaled, -DAC_LIMIT, DAC_LIMIT - 1).astype(np.int32)
