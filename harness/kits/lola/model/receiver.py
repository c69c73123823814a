"""The tracking receiver: it turns IQ of any length into packets. A lost packet keeps its place.

packets, quality = receive(samples)

receiver = Receiver()
for packets in receiver.run(blocks):
    ...
"""

import math
from collections.abc import Generator, Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from harness.kits.lola.model.acquisition import acquire
from harness.kits.lola.model.coding import DEFAULT_CODING, Coding, Words
from harness.kits.lola.model.demodulator import Demodulator
from harness.kits.lola.model.quality import Quality
from harness.kits.lola.model.tape import Tape
from harness.kits.lola.model.tracking import Lock, PacketBatch
from harness.kits.lola.model.waveform import PACKET_SAMPLES, PREFIX_SAMPLES, WORDS_PER_PACKET

SEARCH_PACKETS = 32
SEARCH_STEP_PACKETS = 24
UNLOCK_PACKETS = 32  # lost in a row. The search then starts from the first of them, so waiting costs nothing
FIRST_BATCH_PACKETS = 64  # batches double for as long as the lock is steady
BATCH_PACKETS = 1024
STEADY_CFO_HZ, STEADY_SAMPLES = 50, 0.5  # a larger correction halves the next batch
MAX_SKIP_PACKETS = 512
LOST_CHUNK_PACKETS = 8192
CLOCK_DOUBT = 2e-6


@dataclass(frozen=True)
class Packets:
    """Successive packets, a row for each. A lost one keeps its place, and its words are zero."""

    words: Words
    crc_ok: NDArray[np.bool_]
    start_sample: NDArray[np.float64]
    """Where the prefix starts by the first ray, counted from the start of the capture."""

    def __len__(self) -> int:
        return len(self.crc_ok)


def receive(samples: ArrayLike, coding: Coding = DEFAULT_CODING) -> tuple[Packets, Quality]:
    """Decodes one capture. There are no packets if none passes its CRC."""
    receiver = Receiver(coding)
    parts = [_lost_packets(np.empty(0)), *receiver.run([samples])]
    columns = zip(*((part.words, part.crc_ok, part.start_sample) for part in parts), strict=True)
    words, crc_ok, starts = map(np.concatenate, columns)
    return Packets(words, crc_ok, starts), receiver.quality


class Receiver:
    """For one capture at 5.2608 MS/s. The result does not depend on how it is cut into blocks."""

    def __init__(self, coding: Coding = DEFAULT_CODING, *, constellation_packets: int = 0) -> None:
        self.quality = Quality()
        self._demodulator = Demodulator(coding)
        self._constellation_packets = constellation_packets
        self._last: float | None = None  # where the last packet given out starts
        self._period = float(PACKET_SAMPLES)
        self._heard_from, self._heard_until = math.inf, -math.inf

    def run(self, blocks: Iterable[ArrayLike]) -> Iterator[Packets]:
        """From the first packet whose pilots are heard to the last. One cut by either end is left out."""
        tape = Tape(blocks)
        position = 0
        while lock := self._search(tape, position):
            self.quality.locks += 1
            yield from self._lost_before(lock)
            position = yield from self._track(tape, lock, position)
        if self._last is not None:
            yield from self._lost(self._last, self._whole_packets(self._heard_until - self._last))

    def _search(self, tape: Tape, position: int) -> Lock | None:
        size, step = SEARCH_PACKETS * PACKET_SAMPLES, SEARCH_STEP_PACKETS * PACKET_SAMPLES
        skip = careful_until = 0
        while True:
            samples = tape.read(position, skip + size)[skip:]
            found = acquire(self._demodulator, samples, position + skip)
            too_weak = bool(found.heard) and not found.lock and len(samples) == size
            if skip and not too_weak:  # something changed in the stretch that was skipped
                skip, careful_until = 0, position + skip
                continue
            self._note_heard(found.heard)
            if found.lock:
                return self._earliest(found.lock, samples, position)
            if len(samples) < size:
                return None
            position += skip + step
            # A signal too weak to decode makes every guess worth trying, so look at less and less of it.
            if too_weak and position > careful_until:
                skip = min(2 * skip + step, MAX_SKIP_PACKETS * PACKET_SAMPLES)

    def _earliest(self, lock: Lock, samples: NDArray[np.complex64], position: int) -> Lock:
        """Before a gap there may be packets on another timing."""
        while True:
            found = acquire(self._demodulator, samples[: max(0, round(lock.start) - position)], position)
            self._note_heard(found.heard)
            if not found.lock or found.lock.start > lock.start - PACKET_SAMPLES / 2:
                return lock
            lock = found.lock

    def _track(self, tape: Tape, lock: Lock, position: int) -> Generator[Packets, None, int]:
        """Gives out packets up to the last good one on this lock, and returns where to search next."""
        count = FIRST_BATCH_PACKETS
        while True:
            position = max(position, math.floor(lock.start) - PREFIX_SAMPLES)
            samples = tape.read(position, math.ceil((count + 1) * lock.period))
            plotted = max(0, self._constellation_packets - len(self.quality.constellation))
            batch = PacketBatch(self._demodulator, samples, position, lock, count, plotted)
            if not (held := _count_while_locked(batch.good)):
                self._note_heard(batch.starts[:UNLOCK_PACKETS][batch.heard[:UNLOCK_PACKETS]].tolist())
                return position
            heard = batch.heard & (np.arange(len(batch)) < held)
            lock = batch.corrected(heard, held)
            self.quality.add(batch, heard, lock)
            good = batch.good[:held]
            starts = batch.starts[:held] + np.where(good, batch.late[:held], 0) + lock.first_ray
            self._last, self._period = float(starts[-1]), lock.period
            yield Packets(batch.result.words[:held] * good[:, None], good, starts)
            slip = lock.start - batch.starts[held - 1] - lock.period
            steady = abs(lock.cfo_hz - batch.lock.cfo_hz) < STEADY_CFO_HZ and abs(slip) < STEADY_SAMPLES
            count = min(max(2 * held if steady else held // 2, FIRST_BATCH_PACKETS), BATCH_PACKETS)

    def _note_heard(self, starts: list[float]) -> None:
        self.quality.signal_heard |= bool(starts)
        self._heard_from = min([self._heard_from, *starts])
        self._heard_until = max([self._heard_until, *starts])

    def _lost_before(self, lock: Lock) -> Iterator[Packets]:
        start = lock.start + lock.first_ray
        if self._last is None:
            count = self._whole_packets(lock.start - self._heard_from)
            return self._lost(start - (count + 1) * self._period, count)
        # Rounded up: where samples were dropped, what is left of a packet still stands for a whole one.
        # A slip that a new first ray or the clock's drift could explain is no such rest.
        gap = (start - self._last) * (1 - CLOCK_DOUBT) - PREFIX_SAMPLES
        return self._lost(self._last, math.ceil(gap / self._period) - 1)

    def _whole_packets(self, samples: float) -> int:
        """Rounded down, since pilots are also heard on a timing that is a third of a packet out."""
        return math.floor(max(samples, 0) / self._period + 0.1)

    def _lost(self, after: float, count: int) -> Iterator[Packets]:
        for first in range(0, count, LOST_CHUNK_PACKETS):
            numbers = np.arange(first, min(first + LOST_CHUNK_PACKETS, count))
            yield _lost_packets(after + (numbers + 1) * self._period)


def _lost_packets(starts: NDArray[np.float64]) -> Packets:
    return Packets(np.zeros((len(starts), WORDS_PER_PACKET), np.int32), np.zeros(len(starts), bool), starts)


def _count_while_locked(good: NDArray[np.bool_]) -> int:
    """How many packets there are up to the last good one that comes before any long run of losses."""
    ends = np.concatenate([[0], np.flatnonzero(good) + 1])
    breaks = np.flatnonzero(np.diff(ends) > UNLOCK_PACKETS)
    return int(ends[breaks[0] if len(breaks) else -1])
