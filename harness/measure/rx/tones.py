"""A tone of a known level at an IQ radio's connector, and what the radio's samples hold."""

import math
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from harness.capabilities.iq import Samples
from harness.errors import InputError
from harness.measure.iq.drive import STEP_DB
from harness.measure.link import Link
from harness.measure.rx.input_levels import InputLevels
from harness.measure.rx.interferer import RouteInterferer
from harness.stats.uncertainty import Reading

BINS, BLOCKS, PARTS = 1024, 64, 8  # a capture is so many transforms, and their parts show its scatter
CAPTURE_SAMPLES = BINS * BLOCKS
TONE_AT = 1 / 8  # of the sample rate: clear of DC, and in the flat part of the radio's filters
NEAR_BINS = slice(BINS // 32, BINS // 4)  # where the noise is read, and two clocks may have put the tone
TONE_BINS = 3  # to each side of its peak, which holds all but 0.001 dB through a Hann window
CLEAR_DB = 10.0  # of the tone over the noise in its bins
TONE_SAMPLES = 2**17
BACKOFF_DB = 40.0  # of the transmitter's own gain, below the attenuator's range
GENERATOR_RANGE_DB = 110.0


class KnownTone(Protocol):
    place: str
    note: str | None
    levels_dbm: list[float]  # rising

    def playing(self, level_dbm: float) -> AbstractContextManager[None]: ...
    def budget_db(self, level_dbm: float) -> dict[str, float]: ...


class TransmitterTone:
    """A tone from the link's own transmitter, no stronger than the link's peaks.

    The attenuator sets the stronger levels, and not the Tx gain. So the transmitter's compression is not mistaken
    for the receiver's.
    """

    def __init__(self, link: Link) -> None:
        self._link, self._levels, driver = link, InputLevels(link), link.dut.driver
        self.place, self.note = link.route_place, self._levels.note
        assert link.spec.tx_power_dbm is not None, "an IQ radio is refused without it"
        self._peak_dbm = link.spec.tx_power_dbm + driver.modem.crest_db
        self._settings = {dbm + driver.modem.crest_db: (dbm, 0.0) for dbm in self._levels.levels_dbm}
        if link.route.attenuator:  # otherwise the transmitter's gain is the attenuator already
            weakest_dbm = min(self._settings)
            for backoff_db in np.arange(4 * STEP_DB, BACKOFF_DB, 4 * STEP_DB).tolist():
                self._settings[weakest_dbm - backoff_db] = self._levels.levels_dbm[0], backoff_db
        self.levels_dbm = sorted(self._settings)

    @contextmanager
    def playing(self, level_dbm: float) -> Iterator[None]:
        link, (link_dbm, backoff_db) = self._link, self._settings[level_dbm]
        self._levels.choose(link_dbm)
        link.reclaim_route()
        if link.attenuator and link.route.attenuator:
            link.attenuator.device.set(link.attenuator.level_db)
        elif link.attenuator:
            backoff_db = link.attenuator.level_db
        samples = np.exp(2j * np.pi * TONE_AT * np.arange(TONE_SAMPLES)).astype(np.complex64)
        with link.dut.driver.transmitter.transmitting(
            samples, link.dut.driver.tuning, self._peak_dbm - backoff_db
        ):
            yield

    def budget_db(self, level_dbm: float) -> dict[str, float]:
        return self._levels.budget_db(self._settings[level_dbm][0])


class InterfererTone:
    """A tone from the route's interferer."""

    def __init__(self, link: Link) -> None:
        self._interferer = RouteInterferer(link.dut, link.route)
        self._offset_hz = TONE_AT * link.dut.driver.tuning.sample_rate_hz
        self.place = f"{link.route_place}.interferer"
        self.note: str | None = None
        try:
            self._interferer.check(self._offset_hz)
        except InputError as error:
            raise InputError(f"{link.dut.plan.bench_file}, {self.place}: at its max_level, {error}") from None
        levels_dbm = self._interferer.strongest_dbm(self._offset_hz) - np.arange(0, GENERATOR_RANGE_DB, 0.5)
        self.levels_dbm = [
            dbm for dbm in levels_dbm[::-1].tolist() if self._interferer.can_give(self._offset_hz, dbm)
        ]

    def playing(self, level_dbm: float) -> AbstractContextManager[None]:
        return self._interferer.playing(self._offset_hz, level_dbm)

    def budget_db(self, level_dbm: float) -> dict[str, float]:
        return self._interferer.budget_db


def noise_density_db(samples: Samples, rate_hz: float) -> Reading | None:
    """The noise density near the tone's frequency, in dB of full scale in 1 Hz. None if the samples are constant."""
    parts = _spectra(samples)[:, NEAR_BINS].reshape(PARTS, -1).mean(axis=1) * BINS / rate_hz
    return Reading.from_samples((10 * np.log10(parts)).tolist()) if parts.all() else None


def tone_power_db(samples: Samples) -> Reading | None:
    """The tone's power in dB of full scale, without the noise in its bins. None if no tone stands out."""
    spectra = _spectra(samples)
    near = spectra[:, NEAR_BINS].mean(axis=0)
    peak = NEAR_BINS.start + int(near.argmax())
    noise = float(np.median(near)) * (2 * TONE_BINS + 1)
    powers = spectra[:, peak - TONE_BINS : peak + TONE_BINS + 1].sum(axis=1) - noise
    powers = powers[powers > np.quantile(powers, 0.75) / 4]  # a transmitter may pause between its repeats
    if len(powers) < PARTS or np.median(powers) <= noise * 10 ** (CLEAR_DB / 10):
        return None
    return Reading.from_samples(10 * math.log10(np.median(part)) for part in np.array_split(powers, PARTS))


def _spectra(samples: Samples) -> NDArray[np.float64]:
    """The power spectrum of each block, as one row. A row adds up to the block's mean power."""
    window = np.hanning(BINS + 1)[:-1]
    blocks = (samples - samples.mean()).reshape(BLOCKS, BINS) * window
    return np.asarray(np.abs(np.fft.fft(blocks)) ** 2 / (BINS * np.sum(window**2)))
