"""What a swept analyser shows of its input: through its attenuator, mixer, filter and detector."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from harness.virtual.emitters import NOISE_BANDWIDTH, Emitter, Floats

NEGLIGIBLE_DB = 90.0
LONGEST_WAIT_S = 10.0  # a sweep begins at any time within this, and so anywhere in a burst


@dataclass(frozen=True)
class VirtualSweep:
    frequencies_hz: Floats
    rbw_hz: float
    attenuation_db: float
    dwell_s: float
    highest: bool = False  # the peak detector, in place of the mean power
    pause_s: float = 0.0  # from one point to the next, in which it sees nothing


@dataclass
class SweptReceiver:
    """An analyser's front end. Its noise, compression and intercepts are at the mixer, after the attenuator."""

    rng: np.random.Generator
    noise_dbm_per_hz: float
    compression_dbm: float  # the mean level that it shows 1 dB low
    second_intercept_dbm: Callable[[float], float]  # by the fundamental's frequency
    third_intercept_dbm: float
    gain_error_db: float = 0.0
    reference_error_ppm: float = 0.0

    def mixer_dbm(self, emitters: list[Emitter], attenuation_db: float) -> float:
        """The total level at the mixer during bursts. Signals outside the span count too."""
        return 10 * math.log10(sum(emitter.level_mw for emitter in emitters) + 1e-30) - attenuation_db

    def levels_dbm(self, emitters: list[Emitter], sweep: VirtualSweep) -> Floats:
        drive = 10 ** ((self.mixer_dbm(emitters, sweep.attenuation_db) - self.compression_dbm) / 10)
        gain = 1 / (1 + (10**0.1 - 1) * drive)
        count = len(sweep.frequencies_hz)
        times_s = self.rng.uniform(0, LONGEST_WAIT_S) + (sweep.dwell_s + sweep.pause_s) * np.arange(count)
        noise_mw = (
            10 ** ((self.noise_dbm_per_hz + sweep.attenuation_db) / 10) * NOISE_BANDWIDTH * sweep.rbw_hz
        )
        shown_mw = noise_mw * self._scatter(sweep)
        for emitter in emitters:
            for seen in (emitter, self._own_harmonic(emitter, sweep), self._own_regrowth(emitter, sweep)):
                if seen:
                    shown_mw += gain * self._shown_mw(seen, sweep, times_s)
        return np.asarray(10 * np.log10(shown_mw) + self.gain_error_db)

    def _own_regrowth(self, emitter: Emitter, sweep: VirtualSweep) -> Emitter | None:
        """It falls by 2 dB for each dB of attenuation."""
        below_db = 2 * (self.third_intercept_dbm - emitter.level_dbm + sweep.attenuation_db)
        if emitter.baseband is None or below_db > NEGLIGIBLE_DB:
            return None
        strength, samples = emitter.baseband.regrowth
        level_dbm = emitter.level_dbm - below_db + 10 * math.log10(strength + 1e-30)
        return Emitter(emitter.frequency_hz, level_dbm, samples)

    def _own_harmonic(self, emitter: Emitter, sweep: VirtualSweep) -> Emitter | None:
        """It falls by 1 dB for each dB of attenuation, which a harmonic at the input does not."""
        twice_hz, width_hz = (
            2 * emitter.frequency_hz,
            emitter.baseband.sample_rate_hz if emitter.baseband else 0,
        )
        margin_hz = width_hz + 4 * sweep.rbw_hz
        if not sweep.frequencies_hz[0] - margin_hz <= twice_hz <= sweep.frequencies_hz[-1] + margin_hz:
            return None
        below_db = self.second_intercept_dbm(emitter.frequency_hz) - emitter.level_dbm + sweep.attenuation_db
        return Emitter(
            twice_hz, emitter.level_dbm - below_db, emitter.baseband and emitter.baseband.harmonic(2)
        )

    def _shown_mw(self, emitter: Emitter, sweep: VirtualSweep, times_s: Floats) -> Floats:
        """A signal's spectrum is taken to be the same throughout its bursts, and to scatter as noise does."""
        tuned_hz = sweep.frequencies_hz * (1 + 1e-6 * self.reference_error_ppm)
        passed = emitter.passed(tuned_hz, sweep.rbw_hz, highest=sweep.highest)
        if (baseband := emitter.baseband) is None or not passed.any():
            return emitter.level_mw * passed
        if sweep.highest:
            peaks = np.minimum(passed * self._scatter(sweep), baseband.peak)
            return np.asarray(emitter.level_mw * peaks * (baseband.on_during(times_s, sweep.dwell_s) > 1e-6))
        if tuned_hz[0] == tuned_hz[-1]:
            return emitter.level_mw * passed * baseband.mean_during(times_s, sweep.dwell_s)
        return emitter.level_mw * passed * baseband.on_during(times_s, sweep.dwell_s) * self._scatter(sweep)

    def _scatter(self, sweep: VirtualSweep) -> Floats:
        """What each point shows of noise with a mean power of 1: the mean, or the highest, sample of a dwell."""
        samples, count = 1 + sweep.dwell_s * sweep.rbw_hz, len(sweep.frequencies_hz)
        if sweep.highest:
            return np.asarray(-np.log(-np.expm1(np.log(self.rng.random(count)) / samples)))
        return self.rng.gamma(samples, 1 / samples, count)
