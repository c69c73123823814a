"""Blocks of samples as one stream."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike, NDArray


class Tape:
    """Reads may overlap, but none starts before the last one did. They share a buffer, since filling fresh
    memory would cost as much as the demodulation."""

    def __init__(self, blocks: Iterable[ArrayLike]) -> None:
        self._blocks = iter(blocks)
        self._buffer = self._held = self._unread = np.empty(0, np.complex64)
        self._first = 0

    def read(self, first: int, count: int) -> NDArray[np.complex64]:
        """Fewer than `count` samples come only at the end. They are valid until the next read."""
        skip = first - self._first - len(self._held)
        kept = self._held[first - self._first :]
        self._first, self._held = first, kept
        if len(kept) >= count:
            return kept[:count]
        if len(self._buffer) < count:
            self._buffer = np.empty(count, np.complex64)
        filled = len(kept)
        self._buffer[:filled] = kept
        while skip > 0 and (skipped := len(self._take(skip))):
            skip -= skipped
        while filled < count and len(part := self._take(count - filled)):
            self._buffer[filled : filled + len(part)] = part
            filled += len(part)
        self._held = self._buffer[:filled]
        return self._held

    def _take(self, most: int) -> NDArray[np.complex64]:
        while not len(self._unread) and (block := next(self._blocks, None)) is not None:
            self._unread = np.asarray(block, np.complex64).ravel()
        part, self._unread = self._unread[:most], self._unread[most:]
        return part
