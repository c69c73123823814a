"""A WAV file to LOLA's IQ."""

from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from harness.errors import InputError
from harness.formats.iq import iq_paths, write_iq
from harness.formats.job_output import JobOutput, with_progress
from harness.formats.staging import refuse_overwrite
from harness.formats.wav import open_wav
from harness.kits.lola.model.coding import Words
from harness.kits.lola.model.waveform import (
    AUDIO_RATE_HZ,
    PACKET_RATE_HZ,
    PEAK_AMPLITUDE,
    SAMPLE_RATE_HZ,
    WORD_BITS,
    WORDS_PER_PACKET,
)
from harness.kits.lola.profile_coding import coding_of

BLOCK_WORDS = 512 * WORDS_PER_PACKET
MOST_UPSAMPLING = 12  # from 8 kHz
REACH = 64  # samples on either side of an interpolated one
FULL_SCALE = 1 << (WORD_BITS - 1)


def encode_file(
    source: Path, target: Path, *, full_scale: bool = False, profile: str | None = None
) -> JobOutput:
    audio, coding = open_wav(source), coding_of(profile)
    factor, rest = divmod(AUDIO_RATE_HZ, audio.rate_hz)
    if rest or factor > MOST_UPSAMPLING:
        raise InputError(
            f"{source}: its sample rate is {audio.rate_hz} Hz. LOLA carries {AUDIO_RATE_HZ} Hz, and only "
            "a rate from 8000 Hz that divides this can be converted without loss. "
            f"Resample it first: sox IN.wav -b {WORD_BITS} -r {AUDIO_RATE_HZ} OUT.wav"
        )
    refuse_overwrite([source], iq_paths(target))
    from harness.kits.lola.model.transmitter import modulate  # after the checks, since Numba is slow to load

    blocks = audio.mono_blocks(bits=WORD_BITS, size=BLOCK_WORDS // factor)
    blocks = with_progress(blocks, "Encoding", audio.frames, len)
    with write_iq(target, sample_rate_hz=SAMPLE_RATE_HZ, description="LOLA OFDM packets") as write:
        for words in _whole_packets(_upsampled(blocks, factor) if factor > 1 else blocks):
            samples = modulate(words, coding)
            if full_scale:
                samples *= np.float32(1 / PEAK_AMPLITUDE)
            write(samples)

    packets = -(-audio.frames * factor // WORDS_PER_PACKET)
    notes = []
    if (audio.rate_hz, audio.channels, audio.encoding) != (AUDIO_RATE_HZ, 1, "PCM_24"):
        notes.append(
            f"{source}: converted from {audio.channels} × {audio.encoding} at {audio.rate_hz} Hz "
            f"to 24-bit mono at {AUDIO_RATE_HZ} Hz. Every sample keeps its value."
        )
    if padding := packets * WORDS_PER_PACKET - audio.frames * factor:
        notes.append(f"{source}: {padding} samples of silence fill the last packet.")
    text = f"{target}: {packets} packets, {packets / PACKET_RATE_HZ:.3f} s at {SAMPLE_RATE_HZ / 1e6} MS/s."
    return JobOutput({"packets": packets, "sample_rate_hz": SAMPLE_RATE_HZ}, text, notes)


def _upsampled(blocks: Iterable[Words], factor: int) -> Iterator[Words]:
    """Every `factor`th sample is an original. Those between come from a windowed sinc, held to full scale."""
    times = np.arange(-REACH, REACH + 1) - np.arange(factor)[:, None] / factor
    taps = np.sinc(times) * np.i0(12 * np.sqrt(1 - (times / (REACH + 1)) ** 2)) / np.i0(12)

    def between(padded: Words) -> Words:
        values = np.lib.stride_tricks.sliding_window_view(padded, 2 * REACH + 1) @ taps.T
        return np.asarray(np.rint(values).clip(-FULL_SCALE, FULL_SCALE - 1), np.int32).ravel()

    held = silence = np.zeros(REACH, np.int32)
    for block in blocks:
        held = np.concatenate([held, block])
        if len(held) > 2 * REACH:
            yield between(held)
            held = held[-2 * REACH :]
    yield between(np.concatenate([held, silence]))


def _whole_packets(blocks: Iterable[Words]) -> Iterator[Words]:
    rest = np.empty(0, np.int32)
    for block in blocks:
        words = np.concatenate([rest, block])
        words, rest = np.split(words, [len(words) - len(words) % WORDS_PER_PACKET])
        yield words
    yield np.pad(rest, (0, -len(rest) % WORDS_PER_PACKET))
