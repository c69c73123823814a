"""An IQ file to a compressed capture."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from harness.errors import InputError
from harness.formats.iq import iq_paths, open_iq
from harness.formats.job_output import JobOutput, with_progress
from harness.formats.staging import refuse_overwrite, staged
from harness.kits.sparsdr.formats.codec import format_named
from harness.kits.sparsdr.formats.controls import parse_bins
from harness.kits.sparsdr.model.calibrate import thresholds_from_noise
from harness.kits.sparsdr.model.compress import Compressor
from harness.kits.sparsdr.model.settings import Settings, safe_shift, to_counts
from harness.kits.sparsdr.options import errors_about, sample_rate_hz, scaling, window_files

CALIBRATION_WINDOWS = 1024
FULL_CAPTURE_BYTES = 4  # a sample, as the radios send it uncompressed


def compress_file(
    source: Path,
    target: Path,
    format_name: str,
    *,
    rate: str | None = None,
    fft_size: int | None = None,
    shift: int | None = None,
    window: str = "hann",
    threshold: int | None = None,
    noise: Path | None = None,
    margin_db: float | None = None,
    bins: str | None = None,
    average_weight: int = Settings.average_weight,
    average_interval: int = Settings.average_interval,
) -> JobOutput:
    format_ = format_named(format_name)
    settings = scaling(format_.fft_size if fft_size is None else fft_size, shift, window)
    format_.check_fft_size(settings.fft_size)
    with errors_about("--average-weight"):
        settings = replace(settings, average_weight=average_weight)
    with errors_about("--average-interval"):
        settings = replace(settings, average_interval=average_interval)
    settings = _with_thresholds(settings, threshold, noise, margin_db, bins)
    iq = open_iq(source)
    usual_hz = format_.usual_rate_hz(settings.fft_size)
    rate_hz = sample_rate_hz(rate, iq.sample_rate_hz or usual_hz)
    if iq.samples < settings.fft_size:
        raise InputError(f"{source}: its {iq.samples} samples do not fill one FFT of {settings.fft_size}.")
    refuse_overwrite(
        [iq.path, *iq_paths(source), *(iq_paths(noise) if noise else ()), *window_files(window)], [target]
    )

    compressor, encoder = Compressor(settings), format_.encoder()
    data_samples = average_samples = windows = size_bytes = clipped = 0
    with staged(target) as draft, draft.open("wb") as file:
        for block in with_progress(iq.blocks(), "Compressing", iq.samples, len):
            clipped += int(np.count_nonzero(np.abs(block.view(np.float32)) > 1.001))
            batch = compressor.process(to_counts(block))
            size_bytes += file.write(encoder.encode(batch))
            data_samples += len(batch.windows.bins)
            average_samples += batch.averages.powers.size
            windows += len(batch.windows)
        size_bytes += file.write(encoder.finish())

    warnings = list(iq.warnings)
    if clipped:
        warnings.append(
            f"{source}: {clipped} I and Q values were clipped at the converter's full scale of 1."
        )
    if compressor.wrapped_bins:
        warnings.append(f"{source}: {compressor.wrapped_bins} bins wrapped round in 16 bits. Raise --shift.")
    if not windows:
        warnings.append(
            f"{source}: no bin was above its threshold. Lower --threshold, or calibrate with --noise."
        )
    figures = {
        "data_samples": data_samples,
        "average_samples": average_samples,
        "windows": windows,
        "bytes": size_bytes,
        "occupancy": data_samples / (compressor.time * settings.fft_size),
        "backhaul_bit_s": 8 * size_bytes * rate_hz / iq.samples,
    }
    # The formats have no header, so the reader must be told whatever is not usual.
    flags = f"--format {format_name} --fft-size {settings.fft_size}"
    flags += f" --rate {rate_hz:.12g}" * (rate_hz != usual_hz)
    flags += f" --shift {settings.shift}" * (settings.shift != safe_shift(settings.fft_size))
    flags += f" --window {window}" * (window != "hann")
    text = (
        f"{target}: {data_samples} bins in {windows} windows, {figures['occupancy']:.3%} of all; {size_bytes} bytes.\n"
        f"Backhaul {figures['backhaul_bit_s'] / 1e6:.4g} Mbit/s, "
        f"against {8 * FULL_CAPTURE_BYTES * rate_hz / 1e6:.4g} for the full capture.\n"
        f"Reconstruct it with: {flags}"
    )
    return JobOutput(figures, text, warnings)


def _with_thresholds(
    settings: Settings, threshold: int | None, noise: Path | None, margin_db: float | None, bins: str | None
) -> Settings:
    if noise is not None and threshold is not None:
        raise InputError("Give either --threshold or --noise, which calibrates the thresholds.")
    if noise is None and margin_db is not None:
        raise InputError("--margin says how far above the noise the thresholds go, so it needs --noise.")
    if threshold is not None:
        with errors_about("--threshold"):
            settings = replace(settings, thresholds=threshold)
    if noise is not None:
        counts = to_counts(next(open_iq(noise).blocks(CALIBRATION_WINDOWS * settings.fft_size // 2)))
        with errors_about(noise):
            calibrated = thresholds_from_noise(counts, settings, 10.0 if margin_db is None else margin_db)
        settings = replace(settings, thresholds=calibrated)
    if bins is not None:
        thresholds, masked = parse_bins(bins, settings)
        settings = replace(settings, thresholds=thresholds, masked=masked)
    return settings
