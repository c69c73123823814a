"""Arithmetic on traces: the power in a band, and the frequencies that enclose a share of it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from harness.capabilities.analyser import AnalyserTrace

Floats = NDArray[np.float64]
NOTHING_MW = 1e-30


def in_dbm(power_mw: ArrayLike) -> Floats:
    return np.asarray(10 * np.log10(np.maximum(power_mw, NOTHING_MW)))


@dataclass(frozen=True, eq=False)
class TxSpectrum:
    """The power in each point's share of the span, at the transmitter's connector and during its bursts."""

    frequencies_hz: Floats
    signal_mw: Floats  # what the transmitter adds, so it scatters about 0 where that is nothing
    floor_mw: Floats  # with the transmitter off
    attenuation_db: float
    overloaded: bool
    accuracy_db: float  # the analyser's, as a standard uncertainty

    @classmethod
    def of(cls, on: AnalyserTrace, off: AnalyserTrace, gain_db: float, accuracy_db: float) -> "TxSpectrum":
        axis_hz = on.frequencies_hz
        scale = 10 ** (gain_db / 10) * (axis_hz[1] - axis_hz[0]) / on.noise_bandwidth_hz
        on_mw, off_mw = (scale * 10 ** (trace.levels_dbm / 10) for trace in (on, off))
        return cls(axis_hz, on_mw - off_mw, off_mw, on.attenuation_db, bool(on.overloaded), accuracy_db)

    @property
    def total_mw(self) -> float:
        return float(self.signal_mw.sum())

    def signal_in(self, centres_hz: ArrayLike, bandwidth_hz: float) -> Floats:
        return self._within(self.signal_mw, np.asarray(centres_hz), bandwidth_hz)

    def floor_in(self, centres_hz: ArrayLike, bandwidth_hz: float) -> Floats:
        return self._within(self.floor_mw, np.asarray(centres_hz), bandwidth_hz)

    def enclosing_hz(self, share: float) -> tuple[float, float]:
        """The band that holds this share of the signal, with as much below it as above it."""
        running = np.maximum.accumulate(np.concatenate([[0], np.cumsum(self.signal_mw)])) / self.total_mw
        low_hz, high_hz = np.interp([(1 - share) / 2, (1 + share) / 2], running, self._edges_hz)
        return float(low_hz), float(high_hz)

    @property
    def centroid_hz(self) -> float:
        first_hz = self.frequencies_hz[0]
        return float(first_hz + (self.frequencies_hz - first_hz) @ self.signal_mw / self.total_mw)

    @property
    def _edges_hz(self) -> Floats:
        half_hz = (self.frequencies_hz[1] - self.frequencies_hz[0]) / 2
        return np.append(self.frequencies_hz - half_hz, self.frequencies_hz[-1] + half_hz)

    def _within(self, power_mw: Floats, centres_hz: Floats, bandwidth_hz: float) -> Floats:
        running = np.concatenate([[0], np.cumsum(power_mw)])
        low, high = (
            np.interp(centres_hz + side * bandwidth_hz / 2, self._edges_hz, running) for side in (-1, 1)
        )
        return np.asarray(high - low)


def mean_spectrum(spectra: Sequence[TxSpectrum]) -> TxSpectrum:
    return replace(
        spectra[0],
        signal_mw=np.mean([each.signal_mw for each in spectra], axis=0),
        overloaded=any(each.overloaded for each in spectra),
    )


def ratio_db(power_mw: float, other_mw: float) -> float:
    return 10 * math.log10(max(power_mw, NOTHING_MW) / max(other_mw, NOTHING_MW))
