"""What a target prints for one run, and how its text is read."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


class GarbledPrintout(ValueError):
    """The text is not what the target sent, so it says nothing about the target's arithmetic."""


@dataclass(frozen=True)
class QueueRecord:
    scale: int
    saturations: int
    checksum: int  # of every word written to it


@dataclass(frozen=True)
class Printout:
    words: Sequence[NDArray[np.int64]]  # from each print
    queues: Sequence[QueueRecord]
    converter_saturations: dict[int, int]  # only those that have any


class Checksum:
    """Fletcher's two sums modulo 2**64, as c/network.c keeps them, a block at a time."""

    def __init__(self) -> None:
        self._first = self._second = 0

    def add(self, words: NDArray[np.int64]) -> None:
        running = np.cumsum(words.view(np.uint64))
        self._second += self._first * len(words) + int(running.sum())
        self._first += int(running[-1])

    @property
    def value(self) -> int:
        return (self._first + 2 * self._second) % 2**64


def parse_printout(lines: Sequence[str], prints: int) -> Printout:
    """`lines` run from `begin` to `end`, without their line ends."""
    text = "".join(f"{line}\n" for line in lines[:-1])
    if not lines or lines[-1] != f"end {zlib.crc32(text.encode(errors='replace'))}":
        raise GarbledPrintout("the printout fails its CRC")
    words: list[list[int]] = [[] for _ in range(prints)]
    queues, converters = [], {}
    for line in lines[1:-1]:
        try:
            match line.split():
                case ["queue", _, scale, saturations, checksum]:
                    queues.append(QueueRecord(int(scale), int(saturations), int(checksum)))
                case ["converter", number, saturations]:
                    converters[int(number)] = int(saturations)
                case fields:
                    number, word = fields
                    words[int(number)].append(np.int64(word).item())
        except (ValueError, IndexError, OverflowError):
            raise GarbledPrintout(f"the line {line[:60]!r} does not belong in a printout") from None
    return Printout([np.array(each, np.int64) for each in words], queues, converters)
