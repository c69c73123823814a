"""How much a compressor sends of noise and noise-like signals, by formula."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import chndtr

from harness.kits.sparsdr.model.settings import ROUNDING_POWER, Settings

OVERSAMPLING = 16  # points of spectrum for each bin
NODES = 64
NEVER = 1e-9  # a bin that is sent more rarely than this is not worth integrating over


@dataclass(frozen=True)
class Traffic:
    """The mean of each, for one tick."""

    bins: float
    runs: float  # of adjacent bins
    windows: float  # that hold any bin


@dataclass(frozen=True)
class FlatBand:
    """A Gaussian signal with a flat spectrum."""

    centre_bin: float
    width_bins: float
    power: float  # in counts²


def noise_bins(settings: Settings, noise_power: float) -> float:
    """How many bins a tick white noise of this power, in counts², lifts above their thresholds."""
    mean = noise_power * np.sum(settings.taper**2) + ROUNDING_POWER
    return float(np.exp(-(settings.limits + 0.5) / mean).sum())


def expected_traffic(settings: Settings, noise_power: float, band: FlatBand | None = None) -> Traffic:
    """Each bin is a complex Gaussian, which the window correlates with its neighbour."""
    size = settings.fft_size
    points = OVERSAMPLING * size
    spectrum = np.full(points, noise_power / points)
    if band:
        distance = (np.arange(points) / OVERSAMPLING - band.centre_bin + size / 2) % size - size / 2
        cover = np.clip((band.width_bins / 2 - np.abs(distance)) * OVERSAMPLING + 0.5, 0, 1)
        spectrum += band.power * cover / cover.sum()
    response = np.fft.fft(settings.taper, points)

    def through(kernel: NDArray[np.complex128]) -> NDArray[np.float64]:
        return np.abs(np.fft.ifft(np.fft.fft(spectrum) * np.fft.fft(kernel))[::OVERSAMPLING])

    means = through(response * response.conj()) + ROUNDING_POWER
    shared = through(response * np.roll(response, -OVERSAMPLING).conj())[:-1]
    levels = (settings.limits + 0.5) / means
    bins = float(np.exp(-levels).sum())
    runs = bins - _both_exceed(levels[:-1], levels[1:], shared**2 / (means[:-1] * means[1:]))
    # Runs come about independently, and a bin that is nearly always sent leaves no window empty.
    return Traffic(bins, runs, max(1 - math.exp(-runs), math.exp(-levels.min())))


def _both_exceed(first: NDArray[np.float64], second: NDArray[np.float64], rho: NDArray[np.float64]) -> float:
    """Summed over pairs of powers of mean 1 and correlation `rho`. Given one, the other is noncentral χ²."""
    high, low = np.maximum(first, second), np.minimum(first, second)
    likely = high < -math.log(NEVER)
    high, low, rho = high[likely, None], low[likely, None], np.minimum(rho[likely, None], 0.99)
    given = high - np.log((np.arange(NODES) + 0.5) / NODES)
    return float(
        np.sum(np.exp(-high) * (1 - chndtr(2 * low / (1 - rho), 2, 2 * rho * given / (1 - rho)))) / NODES
    )
