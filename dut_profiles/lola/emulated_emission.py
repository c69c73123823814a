"""What leaves the virtual LOLA's connector: its packets through a filter and an amplifier. All our assumption."""

from functools import cache, lru_cache

import numpy as np
from numpy.typing import NDArray

from dut_profiles.lola.emulated_air import LolaRadio
from harness.kits.lola.model.plain import modulate
from harness.kits.lola.model.waveform import SAMPLE_RATE_HZ, WORD_BITS, WORDS_PER_PACKET
from harness.virtual.emitters import Emitter, LoopedSamples
from harness.virtual.rack import VirtualRack
from harness.virtual.rf_analyser import VirtualAnalyser

PACKETS = 96  # of random audio, which repeat
OVERSAMPLING = 4
FILTER_EDGE_HZ, FILTER_ORDER = 2.3e6, 10  # a Butterworth filter after the converter
BACK_OFF_DB = 9.0  # of the mean at full power, from the amplifier's saturation
SMOOTHNESS = 2  # in Rapp's model of an amplifier
HARMONICS_DBC = {2: -38.0, 3: -43.0}  # at full power. The nth falls by n dB for each dB of output.


def install_emission(rack: VirtualRack, radio: LolaRadio) -> None:
    """Gives LOLA's route its analyser. No sample is computed until that looks."""
    fault = radio.leg.fault
    meaning = "LOLA's second harmonic is this many dB higher"
    second_db = fault("harmonic", meaning, default=15, low=-200, high=35)
    meaning = "the crystal of LOLA's transmitter runs this many ppm faster"
    radio.crystal_shifts_ppm.append(fault("crystal", meaning, default=30, low=-500, high=500))

    def emitted() -> list[Emitter]:
        carrier_hz, power_dbm = radio.leg.frequency_hz * (1 + 1e-6 * radio.crystal_ppm), radio.tx_power_dbm
        drive_db = min(power_dbm - radio.full_power_dbm, BACK_OFF_DB)
        output = amplified(round(drive_db, 1))
        emitters = [Emitter(carrier_hz, power_dbm, output)]
        for order, dbc in HARMONICS_DBC.items():
            level_dbm = power_dbm + dbc + (order - 1) * drive_db + (second_db() if order == 2 else 0)
            emitters.append(Emitter(order * carrier_hz, level_dbm, output.harmonic(order)))
        return emitters

    rack.shared(VirtualAnalyser).watch(radio.leg, emitted)


@lru_cache(maxsize=2)
def amplified(drive_db: float) -> LoopedSamples:
    """The amplifier's output when it is driven `drive_db` above its level for full power."""
    samples = _filtered() * 10 ** ((drive_db - BACK_OFF_DB) / 20)
    squeezed = samples / (1 + np.abs(samples) ** (2 * SMOOTHNESS)) ** (1 / (2 * SMOOTHNESS))
    return LoopedSamples(squeezed, OVERSAMPLING * SAMPLE_RATE_HZ)


@cache
def _filtered() -> NDArray[np.complex64]:
    """Random packets after the converter and its filter, scaled to a mean power of 1."""
    unsigned = np.random.default_rng(0).integers(2**WORD_BITS, size=(PACKETS, WORDS_PER_PACKET))
    words = unsigned - 2 ** (WORD_BITS - 1)
    spectrum = np.tile(np.fft.fft(modulate(words)), OVERSAMPLING)  # with the converter's images
    offsets_hz = np.fft.fftfreq(len(spectrum), 1 / (OVERSAMPLING * SAMPLE_RATE_HZ))
    samples = np.fft.ifft(spectrum / np.sqrt(1 + (offsets_hz / FILTER_EDGE_HZ) ** (2 * FILTER_ORDER)))
    return np.asarray(samples / np.sqrt(np.mean(np.abs(samples) ** 2)), np.complex64)
