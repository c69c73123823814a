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
_NO_OTHER = (
    "No other SparSDR format fits either. If it holds plain IQ samples, see: radiorack sparsdr compress"
)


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
        return _decoded(self.path, range(self.size_bytes), self.format.decoder(self.fft_size))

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
    """Refuses a file that is not in the named format. Another is suggested if the file reads cleanly as that."""
    format_ = format_named(format_name)
    if fft_size is not None:
        format_.check_fft_size(fft_size)
    span = range(readable_size(path, "Give a saved SparSDR capture."))
    guess = recognise.likely_format(next(_pieces(path, span), b""), format_name)
    if guess and guess != recognise.Guess(format_name):
        raise InputError(_other_format(path, span, format_name, guess))
    if not guess and format_name in v1.LAYOUTS:  # v2 can recover from a bad start, so it is judged as a whole
        raise InputError(f"{path}: its bins and timestamps make no sense as {format_name}. {_NO_OTHER}")
    return _read_through(path, span, format_, fft_size)


def _other_format(path: Path, span: range, named: str, guess: recognise.Guess) -> str:
    """The message for a file whose start looks like another format, or like one that was cut."""
    opening = f"{path}: this is not {named}{' from its first byte' if guess.offset else ''}."
    try:
        capture = _read_through(path, span[guess.offset :], format_named(guess.name), None)
        is_clean = not capture.tally.errors and 2 * capture.tally.skipped_bytes <= len(span)
        problems = [] if is_clean else capture.warnings
    except InputError as error:
        problems = [str(error)]
    if problems:
        return f"{opening} Its start looks like {guess.name}, but it does not read cleanly as that:\n{problems[0]}"
    if guess.offset:
        return (
            f"{opening} It looks like {guess.name} that was cut within a record. "
            f"Remove its first {_counted(guess.offset, 'byte')}, then use --format {guess.name}."
        )
    return f"{opening} It looks like {guess.name}: use --format {guess.name}."


def _read_through(path: Path, span: range, format_: Format, fft_size: int | None) -> Capture:
    """Decodes the bytes in `span` once, to check them and to count what they hold."""
    if format_.name in v1.LAYOUTS:
        _refuse_damaged_v1(path, span, format_.name)
    sizes = (recognise.stated_fft_size(piece, format_.name) for _, piece in _overlapped(path, span))
    stated = next(filter(None, sizes), None)
    if fft_size is not None and stated not in (None, fft_size):
        raise InputError(f"{path}: its averages have {stated} bins, not {fft_size}. Leave out --fft-size.")
    decoder = format_.decoder(stated or format_.max_fft_size)
    times, highest_bin = range(0), 0
    for batch in _decoded(path, span, decoder):
        if len(windows := batch.windows):
            times = range(times.start if times else int(windows.times[0]), int(windows.times[-1]) + 1)
            highest_bin = max(highest_bin, int(windows.bins.max()))
    if format_.name == "v2" and span and not recognise.v2_makes_sense(decoder.tally):
        raise InputError(f"{path}: this is not a v2 stream, or too little of it is whole. {_NO_OTHER}")
    if fft_size is not None and highest_bin >= fft_size:
        raise InputError(f"{path}: it holds bin {highest_bin}, so its FFT size is not {fft_size}.")
    usual = format_.fft_size if highest_bin < format_.fft_size else format_.max_fft_size
    known = fft_size or stated
    return Capture(path, format_, span.stop, known or usual, known is None, decoder.tally, times)


def _refuse_damaged_v1(path: Path, span: range, name: str) -> None:
    for start, piece in _overlapped(path, span):
        if (damage := recognise.v1_damage(piece, v1.LAYOUTS[name])) is not None:
            raise InputError(
                f"{path}, byte {start + damage}: the records stop making sense as {name}, and v1 has no marks "
                f"to resynchronise on. The file is damaged; its first {start + damage} bytes can be read alone."
            )


def _pieces(path: Path, span: range) -> Iterator[bytes]:
    """Only the bytes in `span`, since a radio may still be writing."""
    with path.open("rb") as file:
        file.seek(span.start)
        for start in span[::PIECE_BYTES]:
            yield file.read(min(PIECE_BYTES, span.stop - start))


def _overlapped(path: Path, span: range) -> Iterator[tuple[int, bytes]]:
    """Each piece with the end of the one before it, and the byte at which they start."""
    before = b""
    for start, piece in zip(span[::PIECE_BYTES], _pieces(path, span), strict=True):
        yield start - len(before), before + piece
        before = piece[-OVERLAP_BYTES:]


def _decoded(path: Path, span: range, decoder: Decoder) -> Iterator[Batch]:
    for piece in _pieces(path, span):
        yield decoder.decode(piece)
    yield decoder.finish()


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"
