"""Finds packets of unknown start, gain and carrier offset.

The pilots give every packet three pulses, 171 samples apart, whatever its audio and carrier offset. They give
the timing. The prefix then gives the offset within a carrier, and the edges of the band give whole carriers.
Each clue can mislead (pilots repeat every three carriers, and silence looks like more pilots), so the likeliest
guesses are decoded, and only the CRC confirms one.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from harness.kits.lola.model.demodulator import Demodulator
from harness.kits.lola.model.tracking import CLOCK_PRIOR_WEIGHT, Lock, PacketBatch
from harness.kits.lola.model.waveform import (
    CARRIER_SPACING_HZ,
    CARRIERS,
    FFT_SIZE,
    PACKET_SAMPLES,
    PILOT_SPACING,
    PREFIX_SAMPLES,
)

Samples = NDArray[np.complex64]

MAX_SHIFT_CARRIERS = 24
TIMINGS_TRIED = 3
SHIFTS_TRIED = 7

_PULSE_STARTS = PREFIX_SAMPLES + round(FFT_SIZE / PILOT_SPACING) * np.arange(PILOT_SPACING)[:, None]
_PULSES = (np.array([-1, 0, 1])[:, None, None] + _PULSE_STARTS + np.arange(PACKET_SAMPLES)) % PACKET_SAMPLES
_SHIFTS = np.arange(-MAX_SHIFT_CARRIERS, MAX_SHIFT_CARRIERS + 1)
_BANDS = _SHIFTS[:, None] + CARRIERS


@dataclass(frozen=True)
class Acquired:
    lock: Lock | None
    """On the first packet that passes its CRC."""
    heard: list[float]
    """Where the first and the last packets with LOLA's pilots start, whether or not they decode."""


def acquire(demodulator: Demodulator, samples: Samples, offset: int) -> Acquired:
    """Searches a few dozen packets' worth of samples, which start at sample `offset` of the capture."""
    best, best_score = None, (0, 0)
    for batch in _attempts(demodulator, samples, offset):
        score = int(batch.good.sum()), int(batch.heard.sum())
        if score > best_score:
            best, best_score = batch, score
        if score[0] >= 2 and 4 * score[0] >= score[1]:
            break
    if best is None:
        return Acquired(None, [])
    good, heard = best_score
    # One wrong packet in 65,536 passes its CRC, so a lone pass among many failures proves little.
    if good >= 2 or (good == 1 and heard <= 3):
        lock = replace(best.lock, start=float(best.starts[best.good][0]))
        return Acquired(lock, best.starts[best.heard][[0, -1]].tolist())
    return Acquired(None, best.starts[best.heard][[0, -1]].tolist() if heard >= 3 else [])


def _attempts(demodulator: Demodulator, samples: Samples, offset: int) -> Iterator[PacketBatch]:
    """The samples demodulated on each guess, likeliest first."""
    if len(samples) < FFT_SIZE:
        return
    count = len(samples) // PACKET_SAMPLES + 3
    centred = np.zeros(count * PACKET_SAMPLES, np.complex64)  # with an empty packet before, and one after
    inner = centred[PACKET_SAMPLES:][: len(samples)]
    inner[:] = samples - samples.mean()
    level = float(np.abs(inner).mean())
    if level < 1e-30:
        return
    inner *= 1 / level
    for start in _timings(centred[PACKET_SAMPLES:-PACKET_SAMPLES].reshape(-1, PACKET_SAMPLES)):
        packets = centred[start : start - PACKET_SAMPLES].reshape(-1, PACKET_SAMPLES)
        for cfo_hz in _offsets(packets):
            guess = Lock(offset + start - PACKET_SAMPLES, cfo_hz, scale=1 / level / math.sqrt(FFT_SIZE))
            yield _refined(
                demodulator, samples, offset, PacketBatch(demodulator, samples, offset, guess, count)
            )


def _refined(demodulator: Demodulator, samples: Samples, offset: int, batch: PacketBatch) -> PacketBatch:
    """Again with what the pilots show, and a third time if that moved the window or the carrier far."""
    for _ in range(2):
        if not batch.coherent.any():
            break
        middle = np.sort(batch.late[batch.coherent])[batch.coherent.sum() // 2]
        old, new = batch.lock, batch.corrected(batch.coherent & (np.abs(batch.late - middle) < 3), -1)
        # From one packet earlier, in case the new window fits where the old one did not.
        batch = PacketBatch(
            demodulator, samples, offset, replace(new, clock_weight=CLOCK_PRIOR_WEIGHT), len(batch) + 2
        )
        if abs(new.cfo_hz - old.cfo_hz) < 200 and new.last_ray - new.first_ray < PREFIX_SAMPLES / 2:
            break
    return batch


def _timings(rows: Samples) -> Iterator[int]:
    """Where in each row of 548 samples a prefix may start, likeliest first."""
    power = np.abs(rows) ** 2
    # Each row counts the same, so that a burst of interference cannot outvote the packets.
    envelope = (power / (power.mean(axis=1, keepdims=True) + 1e-3)).sum(axis=0)
    pulses = envelope[_PULSES].sum(axis=0)
    # The weakest of the three must stand out of the noise. Among those that do, the strongest comes first.
    floor = np.sort(pulses[0])[PACKET_SAMPLES // 2]
    stands_out = pulses.min(axis=0) > floor * (1 + 2.5 / math.sqrt(len(power)))
    score = np.where(stands_out, pulses.prod(axis=0), 0)
    hopeless = score.max() / 30
    for _ in range(TIMINGS_TRIED):
        start = int(score.argmax())
        if score[start] <= hopeless:
            return
        yield start
        score[np.arange(start - 8, start + 9) % PACKET_SAMPLES] = 0


def _offsets(packets: Samples) -> Iterator[float]:
    """Carrier offsets for packets aligned one to a row, likeliest first."""
    prefix_turn = np.vecdot(packets[:, :PREFIX_SAMPLES], packets[:, FFT_SIZE:]).sum()
    fraction = float(np.angle(prefix_turn)) / math.tau
    spin = np.exp(-1j * math.tau * fraction * np.arange(FFT_SIZE) / FFT_SIZE)
    windows = packets[:, PREFIX_SAMPLES // 2 :][:, :FFT_SIZE]
    spectrum = (np.abs(np.fft.fft(windows * spin.astype(np.complex64))) ** 2).mean(axis=0)
    # In decibels, so that neither a spur nor a faded edge weighs more than a few carriers.
    levels = np.log(spectrum + 1e-3 * np.median(spectrum) + 1e-30)
    for shift in _SHIFTS[np.argsort(-levels[_BANDS].sum(axis=1))[:SHIFTS_TRIED]]:
        yield float((shift + fraction) * CARRIER_SPACING_HZ)
