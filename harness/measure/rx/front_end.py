"""An IQ radio's noise figure and compression. A known tone gives its gain, and a silent input its noise."""

import math
from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache

from harness.capabilities.iq import IqLink, Samples
from harness.errors import DutError, InputError, RackError
from harness.measure.budgets import with_budget
from harness.measure.link import Link
from harness.measure.rx.points import RxPoint
from harness.measure.rx.tones import (
    CAPTURE_SAMPLES,
    InterfererTone,
    KnownTone,
    TransmitterTone,
    noise_density_db,
    tone_power_db,
)
from harness.stats.estimates import Estimate, estimate
from harness.stats.uncertainty import Reading

THERMAL_DBM_PER_HZ = 10 * math.log10(1.380649e-23 * 290 * 1000)
ABOVE_NOISE_DB = 20.0  # the gain is read with the tone this far over the noise of the whole band,
LINEAR_DBFS = -20.0  # and no stronger than this
FINDING_STEP_DB = 10.0
RISING_STEP_DB = 4.0  # so the receiver is never driven much beyond its compression
COMPRESSION_DB = 1.0


@dataclass(frozen=True)
class FrontEndFigures:
    noise_figure: RxPoint  # in dB
    compression: RxPoint  # in dBm at the input


def sweep_front_end(link: Link, confidence: float = 0.95) -> Iterator[FrontEndFigures]:
    """Measures both at each of the profile's gains. The tone comes from the interferer, or else the transmitter."""
    link.require_proof()
    link.dut.attempt(link.reclaim_route)
    # All the noise first, so that a gain beyond the radio is refused before any tone.
    noises_db = {float(gain_db): _measure_noise(link, gain_db) for gain_db in link.dut.spec.rf_rx.gains_db}
    tone: KnownTone = InterfererTone(link) if link.route.interferer else TransmitterTone(link)
    for gain_db, noise_db in noises_db.items():
        yield _GainSetting(link, tone, gain_db).measure(noise_db, confidence)


def _capture(link: Link, gain_db: float) -> Samples:
    driver: IqLink = link.dut.driver
    return driver.receiver.capture(CAPTURE_SAMPLES, driver.tuning, gain_db)


def _measure_noise(link: Link, gain_db: float) -> Reading:
    def take() -> Samples:
        # At its maximum, the attenuator gives noise at 290 K, and hides that of the muted transmitter.
        if link.attenuator:
            link.attenuator.device.set(link.attenuator.levels[-1])
        return _capture(link, gain_db)

    try:
        samples = link.dut.attempt(take)
    except InputError as error:
        raise InputError(
            f"{link.dut.plan.profile} or {link.dut.plan.bench_file}, rf_rx.gains: {error}"
        ) from None
    if (density_db := noise_density_db(samples, link.dut.driver.tuning.sample_rate_hz)) is None:
        raise DutError(f"duts.{link.name}: at {gain_db:g} dB of gain its samples hold no noise at all.")
    return density_db


class _GainSetting:
    def __init__(self, link: Link, tone: KnownTone, gain_db: float) -> None:
        self._link, self._tone, self._gain_db = link, tone, gain_db
        self._output_db = cache(self._measure_output)

    def measure(self, noise_db: Reading, confidence: float) -> FrontEndFigures:
        band_db = noise_db.value + 10 * math.log10(self._link.dut.driver.tuning.sample_rate_hz)
        linear_dbm = self._find_level(min(band_db + ABOVE_NOISE_DB, LINEAR_DBFS))
        response_db = self._response_db(linear_dbm)
        details = {
            "frequency_hz": self._link.spec.frequency_hz,
            "tone_from": self._tone.place,
            "tone_dbm": linear_dbm,
            "full_scale_dbm": -response_db.value,
        }

        def point(found: Estimate, level_dbm: float) -> RxPoint:
            note = " ".join(filter(None, [found.note, self._tone.note])) or None
            found = replace(found, details=details, note=note)
            return RxPoint(
                self._gain_db, with_budget(found, "samples", self._tone.budget_db(level_dbm), confidence)
            )

        noise_figure = estimate(noise_db - response_db - THERMAL_DBM_PER_HZ, confidence)
        return FrontEndFigures(
            point(noise_figure, linear_dbm), point(*self._find_compression(linear_dbm, confidence))
        )

    def _find_level(self, output_db: float) -> float:
        """The tone's level that gives about that output, approached from below."""
        level_dbm, strongest_dbm = self._tone.levels_dbm[0], self._tone.levels_dbm[-1]
        while not self._output_db(level_dbm) and level_dbm < strongest_dbm:
            level_dbm = self._next_level(level_dbm, FINDING_STEP_DB)
        return self._at_most(output_db - self._response_db(level_dbm).value)

    def _find_compression(self, linear_dbm: float, confidence: float) -> tuple[Estimate, float]:
        """The input 1 dB point, and the nearest level that was played."""
        levels_dbm = self._tone.levels_dbm

        def lost_db(level_dbm: float) -> Reading:
            return self._response_db(linear_dbm) - self._response_db(level_dbm)

        below_dbm = above_dbm = linear_dbm
        while lost_db(above_dbm).value < COMPRESSION_DB:
            if above_dbm == levels_dbm[-1]:
                note = (
                    "A lower bound: the tone can go no stronger. A generator on the route would go further."
                )
                return Estimate(low=above_dbm, note=note), above_dbm
            below_dbm, above_dbm = above_dbm, self._next_level(above_dbm, RISING_STEP_DB)
        while between_dbm := [dbm for dbm in levels_dbm if below_dbm < dbm < above_dbm]:
            middle_dbm = between_dbm[len(between_dbm) // 2]
            if lost_db(middle_dbm).value < COMPRESSION_DB:
                below_dbm = middle_dbm
            else:
                above_dbm = middle_dbm
        below_db, above_db = lost_db(below_dbm), lost_db(above_dbm)
        slope = (above_db.value - below_db.value) / (above_dbm - below_dbm)
        return estimate(below_dbm + (COMPRESSION_DB - below_db) / slope, confidence), below_dbm

    def _response_db(self, level_dbm: float) -> Reading:
        """The receiver's gain at this input level, from dBm at the connector to dB of full scale."""
        if (output_db := self._output_db(level_dbm)) is None:
            raise RackError(
                f"{self._tone.place}: a tone of {level_dbm:.1f} dBm does not show in the samples at "
                f"{self._gain_db:g} dB of gain. Check the cables, take out a pad, or drop it from rf_rx.gains."
            )
        return output_db - level_dbm

    def _measure_output(self, level_dbm: float) -> Reading | None:
        def take() -> Samples:
            with self._tone.playing(level_dbm):
                return _capture(self._link, self._gain_db)

        return tone_power_db(self._link.dut.attempt(take))

    def _at_most(self, level_dbm: float) -> float:
        return self._tone.levels_dbm[max(0, bisect_right(self._tone.levels_dbm, level_dbm) - 1)]

    def _next_level(self, level_dbm: float, step_db: float) -> float:
        levels_dbm = self._tone.levels_dbm
        return max(self._at_most(level_dbm + step_db), levels_dbm[levels_dbm.index(level_dbm) + 1])
