"""What the report shows of a receiver: curves beside their theory, spectra, and audio to play."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from harness.formats.wav import write_wav
from harness.kits.am_receiver.analysis import Samples
from harness.kits.am_receiver.model.tuning import IQ_RATE_HZ
from harness.results.run import Curve, Plot

SEGMENT = 512


def beside_theory(
    title: str, x_label: str, y_label: str, measured: Mapping[float, float], theory: Mapping[float, float]
) -> Plot:
    curves = [
        Curve("measured", sorted(measured), [measured[x] for x in sorted(measured)]),
        Curve("theory", sorted(theory), [theory[x] for x in sorted(theory)], "model"),
    ]
    return Plot(title=title, x_label=x_label, y_label=y_label, curves=curves)


def spectra(title: str, captures: Mapping[str, Samples]) -> Plot:
    """Plots each capture's spectrum, averaged over overlapping segments. A full-scale sine reads 0 dBFS."""
    window, curves = np.blackman(SEGMENT), []
    for name, samples in captures.items():
        segments = np.lib.stride_tricks.sliding_window_view(samples, SEGMENT)[:: SEGMENT // 2]
        power = np.mean(np.abs(np.fft.fft(segments * window) * 2 / window.sum()) ** 2, axis=0)
        frequencies_hz = np.fft.fftshift(np.fft.fftfreq(SEGMENT, 1 / IQ_RATE_HZ))
        levels_db = 10 * np.log10(np.fft.fftshift(power) + 1e-20)
        if np.isrealobj(samples):  # an envelope, which fills the range at a peak of 0.5 too
            frequencies_hz, levels_db = frequencies_hz[SEGMENT // 2 :], levels_db[SEGMENT // 2 :] + 6.02
        curves.append(Curve(name, frequencies_hz.tolist(), levels_db.tolist()))
    return Plot(title=title, x_label="Frequency (Hz)", y_label="Level (dBFS)", curves=curves)


def write_audio(path: Path, audio: Samples) -> None:
    """Writes a WAV file with its peak at half of full scale, however weak the station."""
    scale = 2**14 / max(float(np.abs(audio).max()), 1e-12)
    with write_wav(path, rate_hz=round(IQ_RATE_HZ), bits=16) as write:
        write(np.rint(audio * scale).astype(np.int32))
