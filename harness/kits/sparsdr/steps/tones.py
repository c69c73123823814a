"""Steady signals through the sensor, and the same through the model."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from harness.capabilities.spectrum import Recording
from harness.errors import RackError
from harness.kits.sparsdr.model import plain
from harness.kits.sparsdr.model.fidelity import all_but, fit_tone
from harness.kits.sparsdr.model.reconstruct import Band, reconstruct
from harness.kits.sparsdr.model.settings import FULL_SCALE, Settings
from harness.kits.sparsdr.model.traffic import FlatBand
from harness.kits.sparsdr.steps.sensor import (
    CENTRE_HZ,
    CLEAR_MARGIN_DB,
    PARTS,
    Backhaul,
    Noise,
    SpectrumSensor,
    windows_of,
)
from harness.kits.sparsdr.steps.source import SourceRadio, flat_band, tone
from harness.stats.uncertainty import Reading

OFFSET_HZ = 7.2e6  # of the test signals, from the sensor's centre
SEARCH_BINS = 32
BAND_BINS = 64
TICKS = 32 * PARTS + 1
LEAST_SNR_DB, MOST_AMPLITUDE = 10.0, 0.7 * FULL_SCALE


@dataclass(frozen=True)
class Arrival:
    """The source's tone at the sensor, which two clocks and the route have moved."""

    bin: float
    amplitude: float  # in counts


def find_tone(sensor: SpectrumSensor, source: SourceRadio) -> Arrival:
    """Finds the source's tone at the sensor. Raises RackError if it is too weak or nearly clips."""
    centre = round(OFFSET_HZ / sensor.bin_hz)
    settings = _keeping(sensor, centre, SEARCH_BINS)
    fit = fit_tone(_through_sensor(sensor, source, settings, centre))
    place, amplitude = sensor.dut.wire.device, fit.amplitude * FULL_SCALE
    if fit.error_db > -LEAST_SNR_DB:
        raise RackError(
            f"{place}: the source's tone does not stand {LEAST_SNR_DB:g} dB above the noise at the sensor. "
            "Check the route's cables and switch states, or raise sparsdr.rx_gain."
        )
    if amplitude > MOST_AMPLITUDE:
        raise RackError(
            f"{place}: the source's tone nearly clips the sensor. Lower sparsdr.rx_gain, or add a pad."
        )
    return Arrival(centre + fit.turns * BAND_BINS, amplitude)


def measured_error(sensor: SpectrumSensor, source: SourceRadio, arrival: Arrival, bins: int) -> Reading:
    """The tone's reconstruction error in dB, with only the `bins` nearest to it kept."""
    return _error(_through_sensor(sensor, source, _keeping(sensor, arrival.bin, bins), round(arrival.bin)))


def modelled_error(sensor: SpectrumSensor, noise: Noise, arrival: Arrival, bins: int) -> Reading:
    settings = _keeping(sensor, arrival.bin, bins)
    size, hop = settings.fft_size, BAND_BINS // 2
    time = np.arange((TICKS + 1) * size // 2)
    hiss = np.random.default_rng(0).normal(0, np.sqrt(noise.power / 2), 2 * len(time)).view(complex)
    counts = arrival.amplitude * np.exp(2j * np.pi * arrival.bin / size * time) + hiss
    windows = plain.compress(counts, settings)
    return _error(plain.reconstruct(windows, size, round(arrival.bin), BAND_BINS, BAND_BINS)[hop:-hop])


def measure_band(
    sensor: SpectrumSensor, source: SourceRadio, noise: Noise, arrival: Arrival, width_hz: float
) -> Backhaul:
    """What the sensor sends of a noise-like signal of that width, placed where the tone was."""
    return sensor.beside_model(*record_band(sensor, source, noise, arrival, width_hz))


def record_band(
    sensor: SpectrumSensor, source: SourceRadio, noise: Noise, arrival: Arrival, width_hz: float
) -> tuple[Recording, float]:
    """A recording of a noise-like signal where the tone was, and the backhaul that the model gives it."""
    waveform, settings = flat_band(width_hz), noise.thresholds(sensor.settings, CLEAR_MARGIN_DB)

    def take() -> Recording:
        with source.sending(waveform, CENTRE_HZ + OFFSET_HZ):
            return sensor.record_whole(settings, 2 * TICKS)

    band = FlatBand(arrival.bin, width_hz / sensor.bin_hz, arrival.amplitude**2 * waveform.mean_power)
    return sensor.dut.attempt(take), sensor.expected_backhaul(settings, noise, band)


def _keeping(sensor: SpectrumSensor, centre_bin: float, bins: int) -> Settings:
    return replace(sensor.settings, masked=all_but(centre_bin, bins, sensor.facts.fft_size))


def _through_sensor(
    sensor: SpectrumSensor, source: SourceRadio, settings: Settings, centre: int
) -> NDArray[np.complex64]:
    def take() -> NDArray[np.complex64]:
        with source.sending(tone(), CENTRE_HZ + OFFSET_HZ):
            recording = sensor.record_whole(settings, TICKS)
        band = Band(sensor.facts.rate_hz, settings.fft_size, centre * sensor.bin_hz, BAND_BINS, BAND_BINS)
        signal = reconstruct(windows_of(recording), band, settings.gain)
        return signal.between(recording.times.start + 1, recording.times.stop)  # the first lacks its overlap

    return sensor.dut.attempt(take)


def _error(samples: NDArray[Any]) -> Reading:
    """Each part has a fit of its own, so that two oscillators' slow wander is not taken for error."""
    return Reading.from_samples(fit_tone(part).error_db for part in samples.reshape(PARTS, -1))
