"""Tells a capture's format and FFT size from its content.

No format has a file header, and any bytes decode as v1. So each layout gets a score, called its sense, for how
well each record's bin and timestamp follow from the record before.
"""

from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from harness.kits.sparsdr.formats import v1, v2
from harness.kits.sparsdr.formats.tally import DecodeTally

# In bits a record, as `v1_sense` gives them: chance is 0 or less, and a real capture 15 to 30.
SOME_SENSE, CLEAR_SENSE, CLEARLY_BETTER = 2.5, 10.0, 2.0
NONSENSE = -10.0  # for two records that no radio sends one after the other
STRETCH = 16  # records, of which half must be nonsense to count as damage
FEW_RECORDS = 4  # too few to judge
SAMPLE_BYTES = 32768


@dataclass(frozen=True)
class Guess:
    name: str
    offset: int = 0  # bytes before the first whole record


def likely_format(data: bytes, named: str) -> Guess | None:
    """The layout that `data` seems to have. In a close case the named one wins. None if none fits."""
    if not data:
        return Guess(named)
    sample = data[:SAMPLE_BYTES]
    senses = {
        Guess(name, offset): v1_sense(sample[offset:], layout) - (CLEARLY_BETTER if offset else 0)
        for name, layout in v1.LAYOUTS.items()
        for offset in range(v1.RECORD_BYTES)
    }
    best = max(senses, key=senses.__getitem__)
    decoder = v2.V2Decoder(v2_fft_size(data) or 2048)
    decoder.decode(data)
    decoder.finish()
    nearly_all = decoder.tally.skipped_bytes < len(data) / 10
    if v2_makes_sense(decoder.tally) and (nearly_all or senses[best] < CLEAR_SENSE):
        return Guess("v2")
    if named in v1.LAYOUTS:
        if len(data) < FEW_RECORDS * v1.RECORD_BYTES:
            return Guess(named) if len(data) % v1.RECORD_BYTES == 0 else None
        if senses[Guess(named)] >= max(SOME_SENSE, senses[best] - CLEARLY_BETTER):
            return Guess(named)
    return best if senses[best] >= CLEAR_SENSE else None


def v1_sense(data: bytes, layout: v1.RecordLayout) -> float:
    """How much better than chance a record follows from the one before, in bits on average."""
    bits = _v1_bits(data, layout)
    return float(bits.mean()) if len(bits) else 0.0


def v1_damage(data: bytes, layout: v1.RecordLayout) -> int | None:
    """The byte at which the first stretch of senseless records starts, if there is one."""
    bits = _v1_bits(data, layout)
    sums = np.cumsum(np.append(0, np.minimum(bits, 0)))
    if not len(damaged := np.flatnonzero(sums[STRETCH:] - sums[:-STRETCH] < STRETCH * NONSENSE / 2)):
        return None
    # The damage began where the records stopped gaining sense, which may be before the first clear nonsense.
    gained = np.cumsum(np.append(0, bits[: damaged[0] + STRETCH] - CLEAR_SENSE / 2))
    return v1.RECORD_BYTES * int(np.argmax(gained))


def _v1_bits(data: bytes, layout: v1.RecordLayout) -> NDArray[np.float32]:
    is_average, bins, stamps, _ = layout.split(data)
    steps, moves = np.diff(stamps) & (1 << layout.time_bits) - 1, np.diff(bins.astype(np.int16))
    bits = layout.time_bits - np.log2((1 + steps).astype(np.float32) * np.e)
    bits[(steps == 0) & (moves == 1)] += np.log2(layout.max_fft_size)
    # No bin comes twice in a window or in a set of averages. A set usually runs from bin 0 to the last.
    data_pair = ~is_average[:-1] & ~is_average[1:] & ((steps > 0) | (moves != 0))
    within_set = is_average[:-1] & is_average[1:] & (moves != 0) & (steps <= 1)
    ends_set = ~is_average[:-1] | _may_be_last(bins[:-1])
    at_edge = (is_average[:-1] | is_average[1:]) & ends_set & (~is_average[1:] | (bins[1:] == 0))
    return np.select([data_pair | within_set, at_edge], [bits, np.float32(0)], np.float32(NONSENSE))


def _may_be_last(bins: NDArray[np.uint16]) -> NDArray[np.bool_]:
    """Whether each is the highest bin of some FFT size."""
    return np.asarray((bins >= 7) & (bins & (bins + 1) == 0))


def v2_makes_sense(tally: DecodeTally) -> bool:
    """Whether whole windows outnumber the breaks."""
    return tally.windows + (tally.average_samples > 0) > tally.errors and (
        tally.windows > 0 or 4 * tally.average_samples > tally.skipped_bytes
    )


def stated_fft_size(data: bytes, name: str) -> int | None:
    """The FFT size, if there is a whole set of averages to show it."""
    if name not in v1.LAYOUTS:
        return v2_fft_size(data)
    layout = v1.LAYOUTS[name]
    is_average, bins, stamps, _ = layout.split(data)
    if not is_average.any():
        return None
    steps = np.diff(stamps) & (1 << layout.time_bits) - 1
    starts_again = _may_be_last(bins[:-1]) & (bins[1:] == 0)
    same_set = is_average[:-1] & is_average[1:] & ((steps == 0) | (steps == 1) & ~starts_again)
    firsts = np.append(0, np.flatnonzero(~same_set) + 1)
    # The last run is left out, since it may be cut before its highest bin.
    sizes, lengths = np.maximum.reduceat(bins, firsts)[:-1] + 1, np.diff(firsts)
    is_whole = (lengths == sizes) | (firsts[:-1] == 0)  # the first may have lost its start
    return _commonest_size(sizes[is_whole & (lengths > 1)])


def v2_fft_size(data: bytes) -> int | None:
    lengths = []
    for offset in range(min(4, len(data))):
        words = np.append(np.frombuffer(data, "<u4", (len(data) - offset) // 4, offset), np.uint32(v2.HEADER))
        zeros = np.flatnonzero(words[:-1] == 0)
        is_set = (words[zeros[:-1] + 1] >= v2.HEADER | v2.AVERAGE) & (words[zeros[1:] + 1] >= v2.HEADER)
        found = np.diff(zeros)[is_set] - 2
        # Off the word boundary, chance makes short sets.
        lengths.append(found[found >= 64] if offset else found)
    return _commonest_size(np.concatenate(lengths)) if lengths else None


def _commonest_size(lengths: NDArray[Any]) -> int | None:
    sizes = Counter(length for length in lengths.tolist() if length.bit_count() == 1 and length <= 2048)
    return max(sizes, key=lambda size: size * sizes[size], default=None)
