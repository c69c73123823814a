"""A recording of the STM32 receiver's ADC, turned into the audio that the board would play."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from harness.errors import InputError
from harness.formats.quantities import parse_quantity
from harness.formats.staging import refuse_overwrite
from harness.formats.wav import open_wav, write_wav
from harness.kits.am_receiver.model.chain import DAC_LIMIT, AmDemodulator, Downconverter, dac_words
from harness.kits.am_receiver.model.tuning import ADC_CODES, ADC_RATE_HZ, DECIMATION, IQ_RATE_HZ

MIN_GAIN, MAX_GAIN = 0.01, 1000.0  # the joystick's range


@dataclass(frozen=True)
class Reception:
    tuned_hz: float
    samples: int
    seconds: float
    clipped: int


def receive_file(source: Path, target: Path, tune: str, gain: float) -> Reception:
    try:
        downconverter = Downconverter(parse_quantity(tune, "Hz"))
    except ValueError as error:
        raise InputError(f"--tune: {error}.") from None
    if not MIN_GAIN <= gain <= MAX_GAIN:
        raise InputError(
            f"--gain: the receiver's volume runs from {MIN_GAIN:g} to {MAX_GAIN:g}, not {gain:g}."
        )
    recording = open_wav(source)
    if recording.rate_hz != ADC_RATE_HZ:
        raise InputError(
            f"{source}: its sample rate is {recording.rate_hz:,} Hz, and the receiver samples at "
            f"{ADC_RATE_HZ:,} Hz. Resample it first: sox IN.wav -b 16 -r {ADC_RATE_HZ} OUT.wav"
        )
    if recording.frames < DECIMATION:
        raise InputError(
            f"{source}: it holds {recording.frames} samples, and one sample of audio takes {DECIMATION}."
        )
    refuse_overwrite([source], [target])

    demodulator, clipped = AmDemodulator(), 0
    with write_wav(target, rate_hz=round(IQ_RATE_HZ), bits=24) as write:
        for block in recording.mono_blocks(bits=16, size=1 << 17):
            codes = (block.astype(np.int16) >> 4) + np.int16(ADC_CODES // 2)
            words = dac_words(demodulator.demodulate(downconverter.convert(codes)), gain)
            clipped += int(np.count_nonzero(np.abs(words) >= DAC_LIMIT - 1))
            write(words)
    samples = recording.frames // DECIMATION
    return Reception(downconverter.tuning.frequency_hz, samples, samples / IQ_RATE_HZ, clipped)
