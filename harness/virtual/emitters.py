"""Signals as an analyser meets them, and what a filter of some bandwidth passes of each."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
SIGMAS_PER_RBW = math.sqrt(8 * math.log(2))  # the filter is Gaussian
NOISE_BANDWIDTH = math.sqrt(2 * math.pi) / SIGMAS_PER_RBW
MOST_GRID_POINTS = 2**17
SILENCE = 1e-6  # of the peak power: a sample below it lies in a gap


class LoopedSamples:
    """A baseband that repeats. Its gaps are zeros, and its scale does not matter."""

    def __init__(
        self,
        samples: NDArray[np.complexfloating],
        sample_rate_hz: float,
        is_on: NDArray[np.bool_] | None = None,
    ) -> None:
        power = np.abs(samples).astype(np.float64) ** 2
        self.is_on = power > SILENCE * power.max() if is_on is None else is_on
        scale = power[self.is_on].mean()
        self.samples, self.power = samples / math.sqrt(scale), power / scale  # a burst's mean power is 1
        self.sample_rate_hz = sample_rate_hz
        self.mean, self.peak = float(self.power.mean()), float(self.power.max())
        self._powers: dict[int, LoopedSamples] = {}

    def harmonic(self, order: int) -> "LoopedSamples":
        """The baseband of that harmonic. It is aliased unless the samples have room for its width."""
        if order not in self._powers:
            self._powers[order] = LoopedSamples(self.samples**order, self.sample_rate_hz, self.is_on)
        return self._powers[order]

    def share_below(self, offsets_hz: Floats) -> Floats:
        """The share of its power that lies below each offset from the carrier."""
        count = len(self.samples)
        bins = offsets_hz / self.sample_rate_hz * count + count // 2 + 0.5
        return _interpolate(self._running_spectrum, np.clip(bins, 0, count))

    def mean_during(self, starts_s: Floats, duration_s: float) -> Floats:
        """Its mean power in the interval that begins at each time."""
        return self._during(self._running_power, starts_s, duration_s)

    def on_during(self, starts_s: Floats, duration_s: float) -> Floats:
        """The share of each such interval that lies in a burst."""
        return self._during(self._running_on, starts_s, duration_s)

    def _during(self, running: Floats, starts_s: Floats, duration_s: float) -> Floats:
        def sum_until(times_s: Floats) -> Floats:
            turns, within = np.divmod(times_s * self.sample_rate_hz, len(self.samples))
            return np.asarray(turns * running[-1] + _interpolate(running, within))

        gained = np.maximum(sum_until(starts_s + duration_s) - sum_until(starts_s), 0)
        return np.asarray(gained / (duration_s * self.sample_rate_hz))

    @cached_property
    def regrowth(self) -> "tuple[float, LoopedSamples]":
        """What a cubic term adds that is no mere change of gain: its power, and its samples."""
        cubed = self.samples * self.power.astype(np.float32)
        rest = cubed - self.samples * float(np.mean(self.power**2) / self.mean)
        strength = float(np.mean(np.abs(rest) ** 2) / self.mean)
        return (
            (strength, LoopedSamples(rest, self.sample_rate_hz, self.is_on)) if strength > 0 else (0.0, self)
        )

    @cached_property
    def _running_spectrum(self) -> Floats:
        running = _cumulative(np.abs(np.fft.fftshift(np.fft.fft(self.samples))) ** 2)
        return np.asarray(running / running[-1])

    @cached_property
    def _running_power(self) -> Floats:
        return _cumulative(self.power)

    @cached_property
    def _running_on(self) -> Floats:
        return _cumulative(self.is_on)


@dataclass(frozen=True)
class Emitter:
    frequency_hz: float
    level_dbm: float  # the mean within its bursts
    baseband: LoopedSamples | None = None  # None for a tone

    @property
    def level_mw(self) -> float:
        return float(10 ** (self.level_dbm / 10))

    def weaker(self, loss_db: float) -> "Emitter":
        return replace(self, level_dbm=self.level_dbm - loss_db)

    def passed(self, centres_hz: Floats, rbw_hz: float, *, highest: bool) -> Floats:
        """The share of its power that the filter passes as it crosses each point: the mean, or the highest."""
        offsets_hz, sigma_hz = centres_hz - self.frequency_hz, rbw_hz / SIGMAS_PER_RBW
        half_hz = max((centres_hz[1] - centres_hz[0]) / 2, 1e-3 * rbw_hz)
        if self.baseband is None:
            away_hz = np.abs(offsets_hz)
            if highest:
                return np.asarray(np.exp(-0.5 * (np.maximum(away_hz - half_hz, 0) / sigma_hz) ** 2))
            from scipy.special import ndtr  # it would slow the rack's start

            inside = ndtr((half_hz - away_hz) / sigma_hz) - ndtr((-half_hz - away_hz) / sigma_hz)
            return np.asarray(inside * NOISE_BANDWIDTH * rbw_hz / (2 * half_hz))
        reach_hz, skirt_hz = self.baseband.sample_rate_hz / 2, 4 * rbw_hz
        low_hz = max(offsets_hz[0] - half_hz, -reach_hz) - skirt_hz
        high_hz = min(offsets_hz[-1] + half_hz, reach_hz) + skirt_hz
        if high_hz <= low_hz:
            return np.zeros(len(centres_hz))
        step_hz = max(rbw_hz / 16, (high_hz - low_hz) / MOST_GRID_POINTS)
        edges_hz = np.arange(low_hz, high_hz + 2 * step_hz, step_hz)
        taps = np.exp(-0.5 * (np.arange(-64, 65) * step_hz / sigma_hz) ** 2)
        taps *= NOISE_BANDWIDTH * rbw_hz / step_hz / taps.sum()
        filtered = np.convolve(np.diff(self.baseband.share_below(edges_hz)), taps)[64:-64]
        running = _cumulative(filtered) * step_hz
        above, below = (np.interp(offsets_hz + side, edges_hz, running) for side in (half_hz, -half_hz))
        shares = np.maximum(above - below, 0) / (2 * half_hz)
        if highest:
            cells = np.rint((edges_hz[:-1] + step_hz / 2 - offsets_hz[0]) / (2 * half_hz)).astype(int)
            seen = (cells >= 0) & (cells < len(shares))
            np.maximum.at(shares, cells[seen], filtered[seen])
        return np.asarray(shares)


@dataclass
class AnalyserInput:
    """The part for an analyser's emulator. Levels are at its connector."""

    emitters: list[Emitter] = field(default_factory=list)  # that are always there
    sources: list[Callable[[], Iterable[Emitter]]] = field(default_factory=list)  # asked at each sweep
    is_plugged_in: bool = True

    def present(self) -> list[Emitter]:
        live = [emitter for source in self.sources for emitter in source()]
        return [*self.emitters, *live] if self.is_plugged_in else []


def _cumulative(values: NDArray[np.floating] | NDArray[np.bool_]) -> Floats:
    return np.concatenate([[0.0], np.cumsum(values, dtype=np.float64)])


def _interpolate(table: Floats, places: Floats) -> Floats:
    whole = np.minimum(places.astype(int), len(table) - 2)
    return np.asarray(table[whole] + (places - whole) * (table[whole + 1] - table[whole]))
