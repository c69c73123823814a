"""Format v2: a header for each window, then its runs of adjacent bins, each closed by a zero word.

header    1, is-average, 30 bits of time
run       index word (0, has-sequence, 14 bits of window sequence, 16 bits of first bin), values, 0
averages  one word for each bin, 0
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from harness.kits.sparsdr.formats.clock import TimestampUnwrapper
from harness.kits.sparsdr.formats.tally import DecodeTally
from harness.kits.sparsdr.formats.words import pack, unpack
from harness.kits.sparsdr.model.stream import Averages, Batch, Windows
from harness.reference.kernel_cache import cached

TIME_BITS = 30
TIME_MASK = (1 << TIME_BITS) - 1
HEADER, AVERAGE, SEQUENCED = 1 << 31, 1 << 30, 1 << 30
SEQUENCES = 1 << 14

UNFINISHED, BROKEN = -1, -2  # in place of the position at which a window ends
# The places in the scanner's state.
SYNCED, EXPECTED, LAST_SEQUENCE, ALIGNMENT, ERRORS, LOST, SKIPPED, FIRST_ERROR = range(8)


class V2Encoder:
    """Writes what the FPGA writes, including averages raised by 1 so that none is a zero word."""

    def __init__(self) -> None:
        self._sequence = 0
        self._last_time: int | None = None

    def encode(self, batch: Batch) -> bytes:
        windows, averages = batch.windows, batch.averages
        if not (words := pack(windows.values)).all():  # a zero would end its run, and means an absent bin
            windows = windows.where(words != 0)
        if not len(windows) and not len(averages):
            return b""
        words, firsts = self._data_words(windows)
        if len(averages):
            sets = np.zeros((len(averages), averages.powers.shape[1] + 2), np.uint32)
            sets[:, 0] = HEADER | AVERAGE | averages.times & TIME_MASK
            sets[:, 1:-1] = np.minimum(averages.powers, 2**32 - 2) + 1
            places = np.append(firsts, len(words))[np.searchsorted(windows.times, averages.times, "right")]
            words = np.insert(words, np.repeat(places, sets.shape[1]), sets.ravel())
        opening = bytes(4) if self._last_time is None else b""  # a reader synchronises on a zero word
        self._last_time = int(max([*windows.times[-1:], *averages.times[-1:]]))
        return opening + words.astype("<u4").tobytes()

    def finish(self) -> bytes:
        """A bare header, without which a reader cannot know that the last window is whole."""
        if self._last_time is None:
            return b""
        return (HEADER | AVERAGE | (self._last_time + 1) & TIME_MASK).to_bytes(4, "little")

    def _data_words(self, windows: Windows) -> tuple[NDArray[np.uint32], NDArray[np.int64]]:
        """The words, and where each window's header is among them."""
        if not len(windows):
            return np.zeros(0, np.uint32), np.zeros(0, np.int64)
        owner = np.repeat(np.arange(len(windows)), windows.counts)
        keys, values = owner << 17 | windows.bins, pack(windows.values)
        if (np.diff(keys) < 0).any():  # v1 allows any order within a window
            order = np.argsort(keys, kind="stable")
            keys, values = keys[order], values[order]
        opens = np.diff(keys, prepend=-2) != 1
        # Before a value come a header for each window so far, and an index word and a zero for each run.
        places = np.arange(len(keys)) + owner + 2 * np.cumsum(opens)
        words = np.zeros(places[-1] + 2, np.uint32)
        words[places] = values
        words[places[opens] - 1] = (
            SEQUENCED | (self._sequence + owner[opens]) % SEQUENCES << 16 | keys[opens] & 0xFFFF
        )
        firsts = places[windows.edges[:-1]] - 2
        words[firsts] = HEADER | windows.times & TIME_MASK
        self._sequence += len(windows)
        return words, firsts


class V2Decoder:
    """A data window is delivered once the next header shows that it is whole; averages, as they were sent.

    A window that breaks a rule is dropped, and reading goes on at the next zero word and header,
    on any byte boundary. `tally` tells what was lost.
    """

    def __init__(self, fft_size: int) -> None:
        self.tally = DecodeTally()
        self._fft_size = fft_size
        self._clock, self._average_clock = TimestampUnwrapper(TIME_BITS), TimestampUnwrapper(TIME_BITS)
        self._state = np.zeros(FIRST_ERROR + 1, np.int64)
        self._state[[EXPECTED, LAST_SEQUENCE, FIRST_ERROR]] = -1
        self._rest = b""
        self._offset = 0  # of `_rest` in the stream

    def decode(self, data: bytes) -> Batch:
        return self._read(self._rest + data, final=False)

    def finish(self) -> Batch:
        batch = self._read(self._rest, final=True)
        if not (self._state[SYNCED] and len(self._rest) in (0, 4)):  # a bare header is a clean end
            self.tally.skipped_bytes += len(self._rest)
        self._rest = b""
        return batch

    def _read(self, data: bytes, *, final: bool) -> Batch:
        room = len(data) // 4 + 1
        heads, edges = np.empty(room, np.int64), np.zeros(room + 1, np.int64)
        bins, words = np.empty(room, np.uint16), np.empty(room, np.uint32)
        stream, state = np.frombuffer(data, np.uint8), self._state
        used, count = _scan(stream, self._offset, self._fft_size, final, state, heads, edges, bins, words)
        self._rest, self._offset = data[used:], self._offset + used
        self.tally.errors += int(state[ERRORS])
        self.tally.lost_windows += int(state[LOST])
        self.tally.skipped_bytes += int(state[SKIPPED])
        self.tally.first_error_byte = None if state[FIRST_ERROR] < 0 else int(state[FIRST_ERROR])
        state[[ERRORS, LOST, SKIPPED]] = 0

        stamps, counts = heads[:count] & TIME_MASK, np.diff(edges[: count + 1])
        is_data = heads[:count] & AVERAGE == 0
        in_data = np.repeat(is_data, counts)
        bins, words = bins[: len(in_data)], words[: len(in_data)]
        edges = np.append(0, np.cumsum(counts[is_data]))
        windows = Windows(stamps[is_data], edges, bins[in_data], unpack(words[in_data]))
        averages = Averages(
            self._average_clock.unwrap(stamps[~is_data]), words[~in_data].reshape(-1, self._fft_size)
        )
        self.tally.average_samples += averages.powers.size
        return Batch(self._clock.admit(windows, self.tally, final=final), averages)


@cached(nogil=True)
def _word(stream: Any, at: int) -> Any:
    return (
        np.int64(stream[at])
        | np.int64(stream[at + 1]) << 8
        | np.int64(stream[at + 2]) << 16
        | np.int64(stream[at + 3]) << 24
    )


@cached(nogil=True)
def _window(
    stream: Any, at: int, size: int, sequence: int, bins: Any, words: Any, count: int
) -> tuple[int, int, int]:
    """Read the window at `at`, which must carry `sequence` unless that is −1.

    Returns where it ends (or UNFINISHED or BROKEN), its sequence number, and the new count of records.
    """
    last = len(stream) - 4
    if at > last:
        return UNFINISHED, sequence, count
    if not _word(stream, at) & HEADER:
        return BROKEN, sequence, count
    is_average = _word(stream, at) & AVERAGE != 0
    in_run, run_start, next_bin = is_average, 0, 0
    for here in range(at + 4, last + 1, 4):
        word = _word(stream, here)
        if in_run and word:
            if next_bin == size:
                return BROKEN, sequence, count
            bins[count], words[count] = next_bin, word
            count, next_bin = count + 1, next_bin + 1
        elif in_run:
            if is_average or next_bin == run_start:
                return here + 4 if is_average and next_bin == size else BROKEN, sequence, count
            in_run = False
        elif word & HEADER:
            return here if next_bin else BROKEN, sequence, count
        else:
            number = word >> 16 & SEQUENCES - 1
            if word & SEQUENCED and sequence < 0:
                sequence = number
            in_sequence = number == sequence if word & SEQUENCED else number == 0 and sequence < 0
            if not in_sequence or not next_bin <= word & 0xFFFF < size:
                return BROKEN, sequence, count
            in_run, run_start, next_bin = True, word & 0xFFFF, word & 0xFFFF
    return UNFINISHED, sequence, count


@cached(nogil=True)
def _scan(
    stream: Any,
    offset: int,
    size: int,
    final: bool,
    state: Any,
    heads: Any,
    edges: Any,
    bins: Any,
    words: Any,
) -> tuple[int, int]:
    """Read all whole windows. Returns the number of bytes that are done with, and of windows."""
    at: Any = np.int64(0)  # a literal 0 would have Numba compile the callees twice
    windows = at
    while at + (4 if state[SYNCED] else 8) <= len(stream):
        start = at if state[SYNCED] else at + 4
        end, sequence, count = BROKEN, -1, 0
        if state[SYNCED] or _word(stream, at) == 0:
            end, sequence, count = _window(stream, start, size, state[EXPECTED], bins, words, edges[windows])
        is_data = not _word(stream, start) & AVERAGE
        following = (sequence + is_data) % SEQUENCES if sequence >= 0 else -1
        if end >= 0 and (offset + start) % 4 != state[ALIGNMENT]:
            # Off the word boundary, chance can make one window. Two in a row mean that bytes were lost.
            end = min(end, _window(stream, end, size, following, bins, words, count)[0])
        if end == UNFINISHED and (state[SYNCED] or not final):
            break
        if end >= 0:
            heads[windows], edges[windows + 1] = _word(stream, start), count
            at, windows = end, windows + 1
            if is_data and sequence >= 0:
                if state[LAST_SEQUENCE] >= 0:
                    state[LOST] += (sequence - state[LAST_SEQUENCE] - 1) % SEQUENCES
                state[LAST_SEQUENCE] = sequence
            state[SYNCED], state[EXPECTED], state[ALIGNMENT] = 1, following, (offset + start) % 4
            continue
        if state[SYNCED]:
            state[SYNCED], state[EXPECTED] = 0, -1
            state[ERRORS] += 1
            if state[FIRST_ERROR] < 0:
                state[FIRST_ERROR] = offset + at
        state[SKIPPED] += 1
        at += 1
    return int(at), int(windows)
