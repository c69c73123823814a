"""The contract of a generator. With nothing attached, only what it reads back or refuses can be seen."""

from dataclasses import replace

from harness.capabilities.instruments import Generator
from harness.capabilities.waveforms import Tone
from harness.contracts.contract import Contract, Watch, expect
from harness.errors import InputError, Unavailable

PEAK_V = 0.05

GENERATOR = Contract(
    Generator,
    f"Disconnect its output. It will give tones of {PEAK_V * 1000:g} mV into 50 ohms, and end off.",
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
