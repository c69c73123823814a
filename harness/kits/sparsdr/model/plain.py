"""Compression and reconstruction as the paper states them: slow twins that the fast code is held to."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from harness.kits.sparsdr.model.settings import Settings
from harness.kits.sparsdr.model.stream import Windows


def spectra(counts: NDArray[Any], settings: Settings) -> NDArray[np.complex128]:
    """One row of bins for each tick, shifted but not yet rounded."""
    size = settings.fft_size
    frames = np.lib.stride_tricks.sliding_window_view(counts, size)[:: size // 2]
    return np.fft.fft(frames * settings.taper)


def compress(counts: NDArray[Any], settings: Settings) -> Windows:
    exact = spectra(counts, settings)
    values = np.rint(np.stack([exact.real, exact.imag], axis=-1)).astype(np.int64).astype(np.int16)
    times, bins = np.nonzero((values.astype(np.int64) ** 2).sum(axis=-1) > settings.limits)
    return Windows.from_records(times, bins.astype(np.uint16), values[times, bins])


def reconstruct(
    windows: Windows, fft_size: int, centre: float, bins: int, ifft_size: int
) -> NDArray[np.complex128]:
    """The band of `bins` bins around bin `centre`, from tick 0, by a full inverse FFT, a mixer and decimation."""
    hop = fft_size // 2
    signed = np.fft.fftfreq(fft_size, 1 / fft_size) - int(centre)
    in_band = (signed >= -(bins // 2)) & (signed < bins - bins // 2)
    signal = np.zeros((windows.times[-1] + 2) * hop, complex)
    for index, time in enumerate(windows.times):
        window = windows[index : index + 1]
        spectrum = np.zeros(fft_size, complex)
        spectrum[window.bins] = window.values @ [1, 1j]
        signal[time * hop : time * hop + fft_size] += np.fft.ifft(spectrum * in_band)
    mixed = signal * np.exp(-2j * np.pi * centre * np.arange(len(signal)) / fft_size)
    return np.asarray(mixed[:: fft_size // ifft_size])
