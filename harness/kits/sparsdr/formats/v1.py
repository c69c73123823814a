"""Format v1: records of two words. One holds a value; the other its kind, bin and timestamp."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from harness.errors import InputError
from harness.kits.sparsdr.formats.clock import TimestampUnwrapper
from harness.kits.sparsdr.formats.tally import DecodeTally
from harness.kits.sparsdr.formats.words import pack, unpack
from harness.kits.sparsdr.model.stream import Averages, Batch, Windows

RECORD_BYTES = 8


class Records(NamedTuple):
    is_average: NDArray[np.bool_]
    bins: NDArray[np.uint16]
    stamps: NDArray[np.int64]
    words: NDArray[np.uint32]

    @property
    def columns(self) -> list[NDArray[Any]]:
        return [self.is_average, self.bins, self.stamps, self.words]


@dataclass(frozen=True)
class RecordLayout:
    time_bits: int  # the bin has the rest of 31 bits
    value_first: bool
    halves_swapped: bool

    @property
    def max_fft_size(self) -> int:
        return 1 << (31 - self.time_bits)

    def split(self, data: bytes) -> Records:
        pairs = self._arranged(np.frombuffer(data, "<u4", len(data) // RECORD_BYTES * 2).reshape(-1, 2))
        heads = pairs[:, 0]
        bins = (heads >> self.time_bits).astype(np.uint16) & np.uint16(self.max_fft_size - 1)
        return Records(
            heads >= 1 << 31, bins, (heads & (1 << self.time_bits) - 1).astype(np.int64), pairs[:, 1]
        )

    def merge(self, records: Records) -> bytes:
        heads = records.is_average.astype(np.int64) << 31 | records.bins.astype(np.int64) << self.time_bits
        heads |= records.stamps & (1 << self.time_bits) - 1
        return (
            self._arranged(np.stack([heads.astype(np.uint32), records.words], axis=1)).astype("<u4").tobytes()
        )

    def _arranged(self, pairs: NDArray[np.uint32]) -> NDArray[np.uint32]:
        """From the order on the wire to (head, value), and back."""
        if self.halves_swapped:
            pairs = pairs << np.uint32(16) | pairs >> np.uint32(16)
        return pairs[:, ::-1] if self.value_first else pairs


LAYOUTS = {
    "v1-pluto": RecordLayout(time_bits=21, value_first=True, halves_swapped=False),
    "v1-n210": RecordLayout(time_bits=20, value_first=False, halves_swapped=False),
    "v1-n210-swapped": RecordLayout(time_bits=20, value_first=False, halves_swapped=True),
}


class V1Encoder:
    def __init__(self, layout: RecordLayout) -> None:
        self._layout = layout

    def encode(self, batch: Batch) -> bytes:
        windows, averages = batch.windows, batch.averages
        sets, size = averages.powers.shape
        if max(size - 1, int(windows.bins.max(initial=0))) >= self._layout.max_fft_size:
            raise InputError(f"This format has room for {self._layout.max_fft_size} bins.")
        data = Records(
            np.zeros(len(windows.bins), bool), windows.bins, windows.record_times, pack(windows.values)
        )
        if not sets:
            return self._layout.merge(data)
        # A set takes a whole FFT to come out, so its upper half carries the next timestamp.
        bins = np.tile(np.arange(size, dtype=np.uint16), sets)
        stamps = np.repeat(averages.times, size) + (bins >= size // 2)
        extra = Records(np.ones(len(bins), bool), bins, stamps, averages.powers.ravel())
        places = np.repeat(np.searchsorted(data.stamps, averages.times, "right"), size)
        return self._layout.merge(
            Records(*(np.insert(a, places, b) for a, b in zip(data.columns, extra.columns, strict=True)))
        )

    def finish(self) -> bytes:
        return b""


class V1Decoder:
    """The last window waits until a later record, or `finish`, shows that it is whole."""

    def __init__(self, layout: RecordLayout, fft_size: int) -> None:
        self.tally = DecodeTally()
        self._layout, self._fft_size = layout, fft_size
        self._clock, self._average_clock = (
            TimestampUnwrapper(layout.time_bits),
            TimestampUnwrapper(layout.time_bits),
        )
        self._rest = b""
        self._data = self._averages = layout.split(b"")

    def decode(self, data: bytes) -> Batch:
        data = self._rest + data
        self._rest = data[len(data) // RECORD_BYTES * RECORD_BYTES :]
        records = self._layout.split(data)
        if (beyond := records.bins >= self._fft_size).any():
            self.tally.errors += int(beyond.sum())
            self.tally.skipped_bytes += RECORD_BYTES * int(beyond.sum())
        self.tally.average_samples += int(np.count_nonzero(records.is_average & ~beyond))
        self._data = _extended(self._data, records, ~records.is_average & ~beyond)
        self._averages = _extended(self._averages, records, records.is_average & ~beyond)
        return Batch(self._take_windows(final=False), self._take_averages())

    def finish(self) -> Batch:
        self.tally.skipped_bytes += len(self._rest)
        self._rest = b""
        return Batch(self._take_windows(final=True))

    def _take_windows(self, *, final: bool) -> Windows:
        windows = Windows.from_records(self._data.stamps, self._data.bins, unpack(self._data.words))
        if not final and len(windows) and windows.counts[-1] <= self._fft_size:
            windows = windows[:-1]
        self._data = _from(self._data, len(windows.bins))
        return self._clock.admit(windows, self.tally, final=final)

    def _take_averages(self) -> Averages:
        """The whole sets: every bin once, in any order, within two ticks. A set that is cut is only counted."""
        records, size = self._averages, self._fft_size
        complete = max(0, len(records.bins) - size + 1)  # the places at which a whole set could start
        starts = np.flatnonzero(
            (np.diff(records.stamps, prepend=-1) != 0)[:complete] | (records.bins[:complete] == 0)
        )
        spans = (records.stamps[starts + size - 1] - records.stamps[starts]) % (1 << self._layout.time_bits)
        firsts, used = list[int](), 0
        for first in starts[spans <= 1].tolist():
            bins = records.bins[first : first + size]
            is_two_halves = size > 2 and (bins[size // 2 - 1], bins[size // 2]) == (size - 1, 0)
            if first >= used and not is_two_halves and np.bincount(bins).max() == 1:
                firsts.append(first)
                used = first + size
        places = np.array(firsts, np.int64)[:, None] + np.arange(size)
        powers = np.empty(places.shape, np.uint32)
        np.put_along_axis(powers, records.bins[places], records.words[places], axis=1)
        self._averages = _from(records, max(complete, used))
        return Averages(self._average_clock.unwrap(records.stamps[firsts]), powers)


def _extended(held: Records, fresh: Records, chosen: NDArray[np.bool_]) -> Records:
    return Records(
        *(np.concatenate([old, new[chosen]]) for old, new in zip(held.columns, fresh.columns, strict=True))
    )


def _from(records: Records, start: int) -> Records:
    return Records(*(column[start:] for column in records.columns))
