"""IQ files, read and written a block at a time: SigMF pairs and archives, and raw .cf32. WAV is only read.

capture = open_iq(path)
with write_iq(other, sample_rate_hz=1e6) as write:
    for block in capture.blocks():
        write(block)
"""

import io
import tarfile
import tempfile
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from harness.errors import InputError
from harness.formats.seekable_file import open_seekable, readable_size
from harness.formats.sigmf_meta import MAX_META_BYTES, Metadata, format_metadata, parse_metadata
from harness.formats.staging import staged
from harness.formats.text import read_text

if TYPE_CHECKING:
    from harness.formats.wav import WavFile

RAW_SUFFIXES = (".cf32", ".fc32", ".cfile")
META, DATA, ARCHIVE, WAV = ".sigmf-meta", ".sigmf-data", ".sigmf", ".wav"
LARGEST_SAMPLE = 1e15  # beyond this, a sample's power overflows single precision


@dataclass(frozen=True)
class IqFile(ABC):
    path: Path
    """The file that holds the samples."""
    samples: int
    sample_rate_hz: float | None
    frequency_hz: float | None
    warnings: tuple[str, ...]

    def blocks(self, size: int = 1 << 17) -> Iterator[NDArray[np.complex64]]:
        """The samples, `size` at a time and all finite. Integers are scaled to a full scale of 1."""
        first = 0
        for stored in self._stored_blocks(size):
            yield self._scaled(stored, first).view(np.complex64)
            first += len(stored) // 2

    @abstractmethod
    def _stored_blocks(self, size: int) -> Iterator[NDArray[Any]]:
        """I and Q in turn."""

    def _scaled(self, stored: NDArray[Any], first: int) -> NDArray[np.float32]:
        if stored.dtype.kind != "f":
            full_scale = 2.0 ** (8 * stored.itemsize - 1)
            values = np.multiply(stored, 1 / full_scale, dtype=np.float32)
            return np.asarray(values - 1 if stored.dtype.kind == "u" else values, np.float32)
        if not -LARGEST_SAMPLE < stored.min() <= stored.max() < LARGEST_SAMPLE:
            index = int(np.argmin(np.abs(stored) < LARGEST_SAMPLE))
            value = "NaN (not a number)" if np.isnan(stored[index]) else f"{stored[index]:g}"
            raise InputError(
                f"{self.path}, sample {first + index // 2}: the value is {value}. "
                f"The capture is damaged, or does not hold {8 * stored.itemsize}-bit floating-point I and Q."
            )
        return stored.astype(np.float32, copy=False)


@dataclass(frozen=True)
class _RawIq(IqFile):
    component: np.dtype[Any]
    first_byte: int

    def _stored_blocks(self, size: int) -> Iterator[NDArray[Any]]:
        with self.path.open("rb") as file:
            file.seek(self.first_byte)
            for first in range(0, self.samples, size):
                stored = np.empty(2 * min(size, self.samples - first), self.component)
                if file.readinto(stored.view(np.uint8).data) < stored.nbytes:
                    raise InputError(f"{self.path}: the file was cut short while it was being read.")
                yield stored


@dataclass(frozen=True)
class _WavIq(IqFile):
    """I is the left channel and Q the right, as SDR programs save them."""

    wav: "WavFile"

    def _stored_blocks(self, size: int) -> Iterator[NDArray[Any]]:
        return (frames.ravel() for frames in self.wav.blocks(size))


def iq_paths(path: Path) -> tuple[Path, ...]:
    """The files that a name stands for. A name with no known ending is a SigMF pair."""
    suffix = path.suffix.lower()
    if suffix in (*RAW_SUFFIXES, ARCHIVE, WAV):
        return (path,)
    if not path.name or path.is_dir():
        raise InputError(f"{path}: this is a folder. Give the name of an IQ file.")
    stem = path.stem if suffix in (META, DATA) else path.name
    return tuple(path if suffix == end else path.with_name(stem + end) for end in (DATA, META))


def open_iq(path: Path) -> IqFile:
    """Check what can be checked without reading the samples. Nothing is left open."""
    data, *described_by = iq_paths(path)
    if path.suffix.lower() == ARCHIVE:
        return _open_archive(path)
    has_metadata = any(meta.exists() for meta in described_by)
    if path.suffix.lower() == WAV or (not has_metadata and _starts_as_wav(path)):
        return _open_wav(path)
    if not described_by:
        return _describe(path, 0, _size(path), Metadata(np.dtype("<f4")))
    meta = described_by[0]
    if not has_metadata and path != meta:
        _size(path)
        raise InputError(
            f"{path}: there is no {meta.name} to say what this file holds. "
            "If it is raw little-endian float32 I and Q, end its name in .cf32."
        )
    metadata = parse_metadata(read_text(meta, max_bytes=MAX_META_BYTES), str(meta))
    if metadata.dataset:
        data = meta.with_name(metadata.dataset)
    return _describe(data, 0, _size(data), metadata)


def _starts_as_wav(path: Path) -> bool:
    """Catches a WAV file under another name, whose header and integers would be misread as floats."""
    if not path.is_file():
        return False
    with open_seekable(path, "") as file:
        head = file.read(12)
    return head[:4] in (b"RIFF", b"RIFX", b"RF64") and head[8:] == b"WAVE"


def _open_wav(path: Path) -> IqFile:
    from harness.formats.wav import open_wav  # it loads libsndfile

    wav = open_wav(path)
    if wav.channels != 2:
        held = "one channel" if wav.channels == 1 else f"{wav.channels} channels"
        raise InputError(
            f"{path}: this WAV file has {held}, and IQ needs two: I on the left, Q on the right."
        )
    return _WavIq(path, wav.frames, float(wav.rate_hz), None, (), wav)


def _size(path: Path) -> int:
    return readable_size(path, "Save the samples to one first.")


def _open_archive(path: Path) -> IqFile:
    _size(path)
    try:
        with tarfile.open(path, "r:") as archive:
            members = {member.name: member for member in archive if member.isfile() and not member.issparse()}
            stems = [name.removesuffix(DATA) for name in members if name.endswith(DATA)]
            stems = [stem for stem in stems if stem + META in members]
            if len(stems) != 1:
                raise InputError(f"{path}: holds {len(stems)} recordings, not one. Unpack it with tar.")
            meta, data = members[stems[0] + META], members[stems[0] + DATA]
            text = (archive.extractfile(meta) or io.BytesIO()).read(MAX_META_BYTES)
    except tarfile.TarError:
        raise InputError(f"{path}: this SigMF archive is truncated, or is not a plain tar file.") from None
    metadata = parse_metadata(text.decode("utf-8-sig", errors="replace"), f"{path}, {meta.name}")
    return _describe(path, data.offset_data, data.size, metadata)


def _describe(path: Path, offset: int, size: int, metadata: Metadata) -> IqFile:
    size -= metadata.header_bytes + metadata.trailing_bytes
    if size <= 0:
        raise InputError(f"{path}: the capture is empty.")
    sample_bytes = 2 * metadata.component.itemsize
    samples, spare = divmod(size, sample_bytes)
    if spare:
        raise InputError(
            f"{path}: the capture is truncated: it ends {spare} of {sample_bytes} bytes "
            f"into sample {samples}. Copy it again, or cut its last {spare} bytes off."
        )
    warnings = []
    if samples < metadata.annotated_samples:
        warnings.append(
            f"{path}: the capture is truncated: it holds {samples} samples, "
            f"and its metadata describes {metadata.annotated_samples}."
        )
    return _RawIq(
        path,
        samples,
        metadata.sample_rate_hz,
        metadata.frequency_hz,
        tuple(warnings),
        metadata.component,
        offset + metadata.header_bytes,
    )


@contextmanager
def write_iq(
    path: Path, *, sample_rate_hz: float, frequency_hz: float | None = None, description: str = ""
) -> Iterator[Callable[[ArrayLike], None]]:
    """Gives a function that appends samples. The files appear only if the block ends without an error."""
    if path.suffix.lower() == WAV:
        raise InputError(f"{path}: IQ is not written as WAV. End the name in .cf32, {META} or {ARCHIVE}.")
    is_archive = path.suffix.lower() == ARCHIVE
    samples = 0

    def write(block: ArrayLike) -> None:
        nonlocal samples
        values = np.ascontiguousarray(block, "<c8").ravel()
        file.write(values.view(np.uint8).data)
        samples += values.size

    with ExitStack() as stack:
        # Entered last and so renamed first, the samples are in place before the metadata that announces them.
        *meta, data = [stack.enter_context(staged(name)) for name in reversed(iq_paths(path))]
        file: IO[bytes]
        if is_archive:
            file = stack.enter_context(tempfile.TemporaryFile(dir=data.parent))
        else:
            file = stack.enter_context(data.open("wb"))
        yield write
        text = format_metadata(samples, sample_rate_hz, frequency_hz, description).encode()
        if is_archive:
            _pack(data, path.stem, {META: io.BytesIO(text), DATA: file})
        elif meta:
            meta[0].write_bytes(text)


def _pack(path: Path, stem: str, parts: dict[str, IO[bytes]]) -> None:
    with tarfile.open(path, "w", format=tarfile.PAX_FORMAT) as archive:
        for suffix, part in parts.items():
            member = tarfile.TarInfo(f"{stem}/{stem}{suffix}")
            member.size = part.seek(0, io.SEEK_END)
            part.seek(0)
            archive.addfile(member, part)
