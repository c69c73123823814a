"""A compressed capture to one IQ file for each band."""

import shutil
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from pathlib import Path

from numpy.typing import ArrayLike

from harness.errors import InputError
from harness.formats.iq import iq_paths, write_iq
from harness.formats.job_output import JobOutput, with_progress
from harness.formats.staging import refuse_overwrite
from harness.kits.sparsdr.formats.capture import Capture, open_capture
from harness.kits.sparsdr.model.reconstruct import Band, Reconstructor, Signal
from harness.kits.sparsdr.options import errors_about, hertz, sample_rate_hz, scaling, window_files

PIECE_SAMPLES = 1 << 18  # in memory at once, for each band
SAMPLE_BYTES = 8


class _Output:
    """Writes a band from the capture's first tick, so that all bands share one time axis."""

    def __init__(self, write: Callable[[ArrayLike], None], band: Band, start: int, skip_gaps: bool) -> None:
        self.samples = self.active_ticks = 0
        self._write, self._time, self._skip_gaps = write, start, skip_gaps
        self._piece_ticks = 2 * PIECE_SAMPLES // band.ifft_size

    def add(self, signal: Signal, until: int | None = None) -> None:
        self.active_ticks += len(signal.ticks)
        if self._skip_gaps:
            self._write(signal.rows)
            self.samples += signal.rows.size
            return
        if until is None:
            until = int(signal.ticks[-1]) + 1 if len(signal.ticks) else self._time
        for start in range(self._time, until, self._piece_ticks):
            samples = signal.between(start, min(until, start + self._piece_ticks))
            self._write(samples)
            self.samples += len(samples)
        self._time = until


def reconstruct_file(
    source: Path,
    targets: Sequence[Path],
    format_name: str,
    *,
    bands: Sequence[str] = (),
    rate: str | None = None,
    centre: str | None = None,
    fft_size: int | None = None,
    shift: int | None = None,
    window: str = "hann",
    skip_gaps: bool = False,
) -> JobOutput:
    if len(targets) != max(1, len(bands)):
        raise InputError(
            f"Give one --band for each output, in the same order, not {len(bands)} for {len(targets)}."
        )
    refuse_overwrite(
        [source, *window_files(window)], [path for target in targets for path in iq_paths(target)]
    )
    capture = open_capture(source, format_name, fft_size)
    if not capture.times:
        raise InputError(f"{source}: it holds no data windows, so there is nothing to reconstruct.")
    if capture.fft_size < 8:
        raise InputError(
            f"{source}: its FFT size is {capture.fft_size}, and reconstruction needs at least 8."
        )
    gain = scaling(capture.fft_size, shift, window).gain
    rate_hz = sample_rate_hz(rate, capture.format.usual_rate_hz(capture.fft_size))
    centre_hz = None if centre is None else hertz("--center", centre)
    chosen = [_parse_band(band, rate_hz, capture.fft_size) for band in bands]
    chosen = chosen or [Band.around(0, rate_hz, rate_hz, capture.fft_size)]
    if not skip_gaps:
        _check_room(capture, targets, chosen)

    with ExitStack() as stack:
        outputs = []
        for target, band in zip(targets, chosen, strict=True):
            writer = write_iq(
                target,
                sample_rate_hz=band.rate_hz,
                frequency_hz=None if centre_hz is None else centre_hz + band.offset_hz,
                description=f"Reconstructed from SparSDR{', with its silences left out' * skip_gaps}",
            )
            outputs.append(_Output(stack.enter_context(writer), band, capture.times.start, skip_gaps))
        _stream(capture, [Reconstructor(band, gain) for band in chosen], outputs)

    written = list(zip(targets, chosen, outputs, strict=True))
    figures = {
        "fft_size": capture.fft_size,
        "start_s": capture.times.start * capture.fft_size / 2 / rate_hz,
        "errors": capture.tally.errors,
        "lost_windows": capture.tally.lost_windows,
        "skipped_bytes": capture.tally.skipped_bytes,
        "bands": [
            {
                "file": str(target),
                "offset_hz": band.offset_hz,
                "bins": band.bins,
                "rate_hz": band.rate_hz,
                "samples": output.samples,
            }
            for target, band, output in written
        ],
    }
    lines = [
        f"{source}: read as {capture.fft_size} bins{' (assumed)' * capture.fft_size_assumed} at {rate_hz / 1e6:g} MS/s."
    ]
    lines += [
        f"{target}: {output.samples} samples at {band.rate_hz / 1e6:g} MS/s, "
        f"from {band.bins} bins around {band.offset_hz / 1e6:+g} MHz."
        for target, band, output in written
    ]
    empty = [
        f"{target}: the capture holds nothing in this band."
        for target, _, out in written
        if not out.active_ticks
    ]
    return JobOutput(figures, "\n".join(lines), capture.warnings + empty)


def _stream(capture: Capture, reconstructors: list[Reconstructor], outputs: list[_Output]) -> None:
    step = PIECE_SAMPLES // max(reconstructor.band.ifft_size for reconstructor in reconstructors)
    batches = with_progress(
        capture.batches(), "Reconstructing", capture.tally.windows, lambda b: len(b.windows)
    )
    for batch in batches:
        for first in range(0, len(batch.windows), step):
            windows = batch.windows[first : first + step]
            for reconstructor, output in zip(reconstructors, outputs, strict=True):
                output.add(reconstructor.process(windows))
    for reconstructor, output in zip(reconstructors, outputs, strict=True):
        output.add(reconstructor.flush(), until=capture.times.stop + 1)


def _parse_band(written: str, rate_hz: float, fft_size: int) -> Band:
    option = f"--band {written}"
    if written.count(":") != 1:
        raise InputError(
            f"{option}: write OFFSET:WIDTH, with the offset from the centre, such as -24MHz:2MHz."
        )
    offset_hz, width_hz = (hertz(option, part) for part in written.split(":"))
    if 0 < width_hz < rate_hz / fft_size:  # most likely a number of bins, or of megahertz
        raise InputError(f"{option}: {width_hz:g} Hz is narrower than one bin of {rate_hz / fft_size:g} Hz.")
    with errors_about(option):
        return Band.around(offset_hz, width_hz, rate_hz, fft_size)


def _check_room(capture: Capture, targets: Sequence[Path], bands: Sequence[Band]) -> None:
    """A small capture can stand for hours of silence."""
    needed = sum((len(capture.times) + 1) * band.ifft_size // 2 * SAMPLE_BYTES for band in bands)
    for target in targets:
        if target.parent.is_dir() and needed > (free := shutil.disk_usage(target.parent).free):
            raise InputError(
                f"{target}: with its silences, {capture.path} comes to {needed / 1e9:.1f} GB, and "
                f"{free / 1e9:.1f} GB are free. Choose a narrower --band, or use --skip-gaps."
            )
