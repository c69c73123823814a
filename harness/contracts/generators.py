"""The contract of a generator. With nothing attached, only what it reads back or refuses can be seen."""

from dataclasses import replace

import numpy as np

from harness.capabilities.dut import ReportsTransmitter
from harness.capabilities.instruments import Generator
from harness.capabilities.vector import IqWaveform, VectorGenerator
from harness.capabilities.waveforms import Tone
from harness.contracts.contract import Contract, Watch, expect
from harness.contracts.revisions import added_in
from harness.errors import InputError, Unavailable

PEAK_V = 0.05
WAVEFORM_HZ, WAVEFORM_DBM = 900e6, -40.0

GENERATOR = Contract(
    Generator,
    f"Disconnect its output. It will give tones of {PEAK_V * 1000:g} mV into 50 ohms, and end off.",
    lambda generator: generator.mute(),
)
VECTOR_GENERATOR = Contract(
    VectorGenerator,
    f"With its output disconnected, it will be sent a short waveform, and play that at {WAVEFORM_DBM:g} dBm.",
    lambda generator: generator.mute(),
)


def _tone(generator: Generator) -> Tone:
    low_hz, high_hz = generator.frequency_range_hz
    return Tone(min(max(100_001.0, low_hz), high_hz), PEAK_V)


def strongest_tone(generator: Generator) -> Tone:
    return replace(_tone(generator), am_depth=0.3)


def _play_if_able(generator: Generator, tone: Tone) -> None:
    try:
        generator.check_tone(tone)
    except InputError as error:
        raise Unavailable(str(error)) from None
    generator.play(tone)


@GENERATOR.check
def a_tone_beyond_it_is_refused_and_not_clamped(generator: Generator, watch: Watch) -> None:
    tone = _tone(generator)
    expect(0 <= generator.clock_tolerance < 0.01, "its clock's tolerance is not a small fraction.")
    with watch.silence("checking a tone"):
        generator.check_tone(tone)
    with watch.refusal("a frequency above its range"):
        generator.play(replace(tone, frequency_hz=1.01 * generator.frequency_range_hz[1]))
    with watch.refusal("a kilovolt"):
        generator.check_tone(replace(tone, peak_v=1000))


@GENERATOR.check
def it_plays_a_tone(generator: Generator, watch: Watch) -> None:
    generator.play(_tone(generator))


@GENERATOR.check
def it_plays_am(generator: Generator, watch: Watch) -> None:
    _play_if_able(generator, strongest_tone(generator))


@GENERATOR.check
def it_plays_bursts(generator: Generator, watch: Watch) -> None:
    _play_if_able(generator, replace(_tone(generator), burst_cycles=5))


def _burst() -> IqWaveform:
    """A tone at a quarter of the sample rate, and then a gap. Its samples are exact, so a transcript replays."""
    return IqWaveform(
        "a burst", np.pad(np.tile(np.array([1, 1j, -1, -1j], np.complex64), 100), (0, 200)), 1e6
    )


def _expect_output(generator: VectorGenerator, on: bool, when: str) -> None:
    if isinstance(generator, ReportsTransmitter):
        expect(generator.is_transmitting() in (on, None), f"its output is {'off' if on else 'on'} {when}.")


@VECTOR_GENERATOR.check
@added_in(2)
def a_waveform_beyond_it_is_refused_and_not_clamped(generator: VectorGenerator, watch: Watch) -> None:
    burst = _burst()
    with watch.silence("checking a waveform"):
        generator.check_waveform(burst, WAVEFORM_HZ, WAVEFORM_DBM)
    with watch.refusal("a terahertz"):
        generator.play_waveform(burst, 1e12, WAVEFORM_DBM)
    with watch.refusal("a kilowatt"):
        generator.check_waveform(burst, WAVEFORM_HZ, 60.0)
    with watch.refusal("a terasample a second"):
        generator.play_waveform(replace(burst, sample_rate_hz=1e12), WAVEFORM_HZ, WAVEFORM_DBM)
    with watch.refusal("a count of 0"):
        generator.send_waveform(burst, WAVEFORM_HZ, WAVEFORM_DBM, 0)


@VECTOR_GENERATOR.check
@added_in(2)
def it_repeats_a_waveform_until_it_is_muted(generator: VectorGenerator, watch: Watch) -> None:
    burst = _burst()
    for level_dbm in (WAVEFORM_DBM, WAVEFORM_DBM - 10):
        generator.play_waveform(burst, WAVEFORM_HZ, level_dbm)
        _expect_output(generator, True, "while it plays")
    generator.mute()
    _expect_output(generator, False, "after a mute")


@VECTOR_GENERATOR.check
@added_in(2)
def it_sends_a_counted_number_and_ends_off(generator: VectorGenerator, watch: Watch) -> None:
    burst = _burst()
    for periods in (1, 1001):  # some take no more than 1000 at a time
        generator.send_waveform(burst, WAVEFORM_HZ, WAVEFORM_DBM, periods)
        _expect_output(generator, False, "after the last packet")
