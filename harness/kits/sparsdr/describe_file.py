"""What a compressed capture holds."""

from pathlib import Path

from harness.formats.job_output import JobOutput
from harness.kits.sparsdr.formats.capture import open_capture
from harness.kits.sparsdr.options import sample_rate_hz
from harness.kits.sparsdr.spectrogram_file import write_spectrogram


def describe_file(
    source: Path,
    format_name: str,
    *,
    rate: str | None = None,
    fft_size: int | None = None,
    spectrogram: Path | None = None,
) -> JobOutput:
    capture = open_capture(source, format_name, fft_size)
    rate_hz = sample_rate_hz(rate, capture.format.usual_rate_hz(capture.fft_size))
    if spectrogram is not None:
        write_spectrogram(capture, rate_hz, spectrogram)
    tally, times = capture.tally, capture.times
    duration_s = (len(times) + 1) * capture.fft_size / 2 / rate_hz if times else 0.0
    figures = {
        "data_samples": tally.data_samples,
        "average_samples": tally.average_samples,
        "windows": tally.windows,
        "fft_size": capture.fft_size,
        "first_time": times[0] if times else None,
        "last_time": times[-1] if times else None,
        "duration_s": duration_s,
        "errors": tally.errors,
        "lost_windows": tally.lost_windows,
        "skipped_bytes": tally.skipped_bytes,
    }
    rows = {
        "format": format_name,
        "FFT size": f"{capture.fft_size}{' (assumed)' * capture.fft_size_assumed}",
        "data samples": tally.data_samples,
        "average samples": tally.average_samples,
        "windows": tally.windows,
    }
    if times:
        rows |= {
            "time": f"ticks {times[0]} to {times[-1]}: {duration_s:.6g} s at {rate_hz / 1e6:g} MS/s",
            "occupancy": f"{tally.data_samples / len(times) / capture.fft_size:.3%} of all bins",
            "backhaul": f"{8 * capture.size_bytes / duration_s / 1e6:.4g} Mbit/s",
        }
    return JobOutput(
        figures, "\n".join(f"{name:<17}{value}" for name, value in rows.items()), capture.warnings
    )
