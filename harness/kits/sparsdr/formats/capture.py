"""A compressed capture on disk, checked from end to end before any of it is used."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from harness.errors import InputError
from harness.formats.seekable_file import readable_size
from harness.kits.sparsdr.formats import recognise, v1
from harness.kits.sparsdr.formats.codec import Decoder, Format, format_named
from harness.kits.sparsdr.formats.tally import DecodeTally
from harness.kits.sparsdr.model.stream import Batch

PIECE_BYTES = 1 << 19
OVERLAP_BYTES = 1 << 15  # holds a whole set of averages


@dataclass(frozen=True)
class Capture:
    path: Path
    format: Format
    size_bytes: int
    fft_size: int
    fft_size_assumed: bool  # neither the user nor a set of averages gave it
    tally: DecodeTally
    times: range  # from the first data window to the last, in ticks

    def batches(self) -> Iterator[Batch]:
        return _decoded(self.path, self.size_bytes, self.format.decoder(self.fft_size))

    @property
    def warnings(self) -> list[str]:
        tally = self.tally
        if tally.errors:
            first = "" if tally.first_error_byte is None else f", first at byte {tally.first_error_byte}"
            return [
                f"{self.path}: the stream is damaged in {_counted(tally.errors, 'place')}{first}. Lost: at least "
                f"{_counted(max(1, tally.lost_windows), 'window')}; {_counted(tally.skipped_bytes, 'byte')} skipped."
            ]
        if tally.skipped_bytes:
            lost = _counted(tally.skipped_bytes, "byte")
            return [f"{self.path}: the stream is cut: {lost} at its start or end could not be used."]
        return []


def open_capture(path: Path, format_name: str, fft_size: int | None = None) -> Capture:
    """Refuses a file that is not in the named format, and says which it is likely to be in."""
    format_ = format_named(format_name)
    size_bytes = readable_size(path, "Give a saved SparSDR capture.")
    _check_layout(path, size_bytes, format_name)
    stated = next(
        filter(None, (recognise.stated_fft_size(p, format_name) for _, p in _overlapped(path, size_bytes))),
        None,
    )
    if fft_size is not None:
        format_.check_fft_size(fft_size)
        if stated not in (None, fft_size):
            raise InputError(
                f"{path}: its averages have {stated} bins, not {fft_size}. Leave out --fft-size."
            )
    decoder = format_.decoder(stated or format_.max_fft_size)
    times, highest_bin = range(0), 0
    for batch in _decoded(path, size_bytes, decoder):
        if len(windows := batch.windows):
            times = range(times.start if times else int(windows.times[0]), int(windows.times[-1]) + 1)
            highest_bin = max(highest_bin, int(windows.bins.max()))
    if format_name == "v2" and size_bytes and not recognise.v2_makes_sense(decoder.tally):
        raise InputError(f"{path}: this is not a v2 stream, or too little of it is whole. {_NO_OTHER}")
    if fft_size is not None and highest_bin >= fft_size:
        raise InputError(f"{path}: it holds bin {highest_bin}, so its FFT size is not {fft_size}.")
    usual = format_.fft_size if highest_bin < format_.fft_size else format_.max_fft_size
    known = fft_size or stated
    return Capture(path, format_, size_bytes, known or usual, known is None, decoder.tally, times)


_NO_OTHER = (
    "No other SparSDR format fits either. If it holds plain IQ samples, see: radiorack sparsdr compress"
)


def _check_layout(path: Path, size_bytes: int, name: str) -> None:
    guess = recognise.likely_format(next(_pieces(path, size_bytes), b""), name)
    if guess and guess.offset:
        raise InputError(
            f"{path}: this is not {name} from its first byte. It looks like {guess.name} that was cut within a "
            f"record. Remove its first {_counted(guess.offset, 'byte')}, then use --format {guess.name}."
        )
    if guess and guess.name != name:
        raise InputError(
            f"{path}: this is not {name}. It looks like {guess.name}: use --format {guess.name}."
        )
    if name not in v1.LAYOUTS:
        return  # v2 can recover from a bad start, so it is judged as a whole
    if not guess:
        raise InputError(f"{path}: its bins and timestamps make no sense as {name}. {_NO_OTHER}")
    for start, piece in _overlapped(path, size_bytes):
        if (damage := recognise.v1_damage(piece, v1.LAYOUTS[name])) is not None:
            raise InputError(
                f"{path}, byte {start + damage}: the records stop making sense as {name}, and v1 has no marks "
                f"to resynchronise on. The file is damaged; its first {start + damage} bytes can be read alone."
            )


def _pieces(path: Path, size_bytes: int) -> Iterator[bytes]:
    """No more than was there at first, since a radio may still be writing."""
    with path.open("rb") as file:
        for start in range(0, size_bytes, PIECE_BYTES):
            yield file.read(min(PIECE_BYTES, size_bytes - start))


def _overlapped(path: Path, size_bytes: int) -> Iterator[tuple[int, bytes]]:
    before = b""
    for index, piece in enumerate(_pieces(path, size_bytes)):
        yield index * PIECE_BYTES - len(before), before + piece
        before = piece[-OVERLAP_BYTES:]


def _decoded(path: Path, size_bytes: int, decoder: Decoder) -> Iterator[Batch]:
    for piece in _pieces(path, size_bytes):
        yield decoder.decode(piece)
    yield decoder.finish()


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"
