"""WAV files, read and written a block at a time.

audio = open_wav(path)
with write_wav(other, rate_hz=audio.rate_hz, bits=24) as write:
    for block in audio.mono_blocks(bits=24):
        write(block)
"""

import os
import struct
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO, Literal

import numpy as np
import soundfile
from numpy.typing import ArrayLike, NDArray

from harness.errors import InputError
from harness.formats.seekable_file import open_seekable
from harness.formats.staging import staged

MAX_DATA_BYTES = 2**32 - 1024
MAX_CHUNKS = 10_000
UNKNOWN_SIZE = 0x7FFF_0000  # programs that write to a pipe declare a size at least this large


@dataclass(frozen=True)
class WavFile:
    path: Path
    rate_hz: int
    channels: int
    frames: int
    encoding: str
    """libsndfile's name for it: PCM_16, PCM_24, FLOAT…"""

    def blocks(self, size: int = 1 << 16) -> Iterator[NDArray[np.float64]]:
        """A row for each frame and a column for each channel, exact, all finite, with a full scale of 1."""
        with _sound(self.path) as sound:
            first = 0
            while len(block := sound.read(max(1, min(size, 2**22 // self.channels)), always_2d=True)):
                self._require(np.isfinite(block).all(axis=1), first, "the value is NaN or infinite.")
                yield block
                first += len(block)

    def mono_blocks(self, *, bits: int, size: int = 1 << 16) -> Iterator[NDArray[np.int32]]:
        """Signed integers of this width. What cannot be converted without loss is refused."""
        if self.channels == 1 and self.encoding == f"PCM_{bits}":  # nothing to check, and ten times as fast
            with _sound(self.path) as sound:
                while len(samples := sound.read(size, dtype="int16" if bits == 16 else "int32")):
                    yield samples.astype(np.int32) if bits == 16 else samples >> (32 - bits)
            return
        full_scale = 2.0 ** (bits - 1)
        first = 0
        for block in self.blocks(size):
            self._require(
                (block == block[:, :1]).all(axis=1),
                first,
                f"the {self.channels} channels differ, and only one (mono) can be used. "
                "Choose one: sox IN.wav OUT.wav remix 1",
            )
            in_range = (block[:, 0] >= -1) & (block[:, 0] < 1)
            self._require(in_range, first, "the value is beyond full scale, and would clip. Lower the level.")
            values = block[:, 0] * full_scale
            self._require(
                values == np.rint(values),
                first,
                f"this {self.encoding} value needs more than {bits} bits. "
                f"Round the file first: sox IN.wav -e signed -b {bits} OUT.wav",
            )
            yield values.astype(np.int32)
            first += len(block)

    def _require(self, holds: NDArray[np.bool_] | np.bool_, first: int, problem: str) -> None:
        if not holds.all():
            raise InputError(f"{self.path}, sample {first + int(holds.argmin())}: {problem}")


def open_wav(path: Path) -> WavFile:
    """Check what can be checked without reading the samples. Nothing is left open."""
    with open_seekable(path, "Give the name of a WAV file.") as file:
        _check_length(file, path)
    with _sound(path) as sound:
        if not sound.frames:
            raise InputError(f"{path}: the file is empty: it holds no samples.")
        return WavFile(path, sound.samplerate, sound.channels, sound.frames, sound.subtype)


@contextmanager
def _sound(path: Path) -> Iterator[soundfile.SoundFile]:
    if path.suffix.lower() == ".raw":  # libsndfile would take the name's word for it
        raise InputError(f"{path}: this is a WAV file. End its name in .wav.")
    try:
        with soundfile.SoundFile(path) as sound:
            yield sound
    except soundfile.LibsndfileError as error:
        raise InputError(f"{path}: this WAV file is damaged: {error.error_string}") from None


def _check_length(file: BinaryIO, path: Path) -> None:
    """libsndfile reads a truncated file as if it were whole, so compare its length with its header."""
    size = file.seek(0, os.SEEK_END)
    file.seek(0)
    head = file.read(12)
    if not head:
        raise InputError(f"{path}: the file is empty.")
    if head[:4] not in (b"RIFF", b"RIFX", b"RF64") or head[8:] != b"WAVE":
        raise InputError(f"{path}: this is not a WAV file.")
    long_size = None
    for _ in range(MAX_CHUNKS):
        if len(header := file.read(8)) < 8:
            break
        name, declared = struct.unpack(">4sI" if head[:4] == b"RIFX" else "<4sI", header)
        start = file.tell()
        if name == b"ds64":
            long_size = int.from_bytes(file.read(16)[8:], "little")
        if name == b"data":
            expected = long_size or (declared if declared < UNKNOWN_SIZE else 0)
            if size - start < expected:
                raise InputError(
                    f"{path}: the file is truncated: it holds {size - start} of {expected} bytes of samples."
                )
            return
        file.seek(start + declared + declared % 2)
    raise InputError(f"{path}: the file is truncated or damaged: it ends before its samples begin.")


@contextmanager
def write_wav(
    path: Path, *, rate_hz: int, bits: Literal[16, 24, 32], channels: int = 1
) -> Iterator[Callable[[ArrayLike], None]]:
    """Gives a function that appends signed integers of this width, with a column for each channel if several.

    The file appears only if the block ends without an error.
    """
    limit = 1 << (bits - 1)

    def write(block: ArrayLike) -> None:
        values = np.asarray(block).reshape(-1, channels)
        if values.size and (values.dtype.kind not in "iu" or values.min() < -limit or values.max() >= limit):
            raise ValueError(f"Samples of {bits} bits must be whole numbers from {-limit} to {limit - 1}.")
        if (sound.frames * channels + values.size) * bits // 8 > MAX_DATA_BYTES:
            raise InputError(f"{path}: the audio exceeds 4 GiB, the most that WAV holds. Split the input.")
        sound.write(values.astype(np.int32) << (32 - bits))

    try:
        with (
            staged(path) as draft,
            soundfile.SoundFile(draft, "w", rate_hz, channels, f"PCM_{bits}", format="WAV") as sound,
        ):
            yield write
    except soundfile.LibsndfileError as error:
        raise InputError(f"{path}: cannot be written: {error.error_string}") from None
