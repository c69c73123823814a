"""A capture's spectrogram as a page with axes, or as a bare picture."""

import html
import struct
import zlib
from pathlib import Path

import numpy as np

from harness.errors import InputError
from harness.formats.staging import refuse_overwrite, staged
from harness.kits.sparsdr.formats.capture import Capture
from harness.kits.sparsdr.model.spectrogram import Spectrogram

RAMP = np.array([(30, 20, 90), (35, 130, 140), (110, 205, 90), (255, 235, 60)])  # weakest to strongest
LEAST_PIXELS = 400


def write_spectrogram(capture: Capture, rate_hz: float, path: Path) -> None:
    if path.suffix.lower() not in (".html", ".png"):
        raise InputError(
            f"{path}: a spectrogram's name must end in .html (with axes) or .png (the bare picture)."
        )
    refuse_overwrite([capture.path], [path])
    with staged(path) as draft:
        spectrogram = Spectrogram(capture.fft_size, capture.times)
        for batch in capture.batches():
            spectrogram.add(batch.windows)
        is_png = path.suffix.lower() == ".png"
        draft.write_bytes(
            _png(spectrogram) if is_png else _page(spectrogram, rate_hz, capture.path.name).encode()
        )


def _page(spectrogram: Spectrogram, rate_hz: float, title: str) -> str:
    import plotly.graph_objects as go

    bin_mhz = rate_hz / spectrogram.fft_size / 1e6
    heatmap = go.Heatmap(
        z=spectrogram.powers_db(),
        x0=0,
        dx=spectrogram.ticks_per_column * spectrogram.fft_size / 2 / rate_hz * 1e3,
        y0=((spectrogram.bins_per_row - 1) / 2 - spectrogram.fft_size // 2) * bin_mhz,
        dy=spectrogram.bins_per_row * bin_mhz,
        colorscale=[f"rgb({red},{green},{blue})" for red, green, blue in RAMP],
        colorbar={"title": "Peak bin power (dB)"},
        hoverongaps=False,
    )
    layout = go.Layout(
        title=html.escape(title, quote=False),
        template="simple_white",
        xaxis={"title": "Time from the first window (ms)"},
        yaxis={"title": "Offset from the centre (MHz)"},
    )
    return str(go.Figure(heatmap, layout).to_html(include_plotlyjs=True, config={"displaylogo": False}))


def _png(spectrogram: Spectrogram) -> bytes:
    """Time runs to the right and frequency upwards; white is where nothing was sent."""
    powers = spectrogram.powers_db()[::-1]
    sent = ~np.isnan(powers)
    indices = np.zeros(powers.shape, np.uint8)
    if sent.any():
        span_db = max(float(np.ptp(powers[sent])), 1)
        indices[sent] = 1 + 254 * ((powers[sent] - powers[sent].min()) / span_db)
    for axis in 0, 1:
        indices = indices.repeat(-(-LEAST_PIXELS // indices.shape[axis]), axis)
    shades = [np.interp(np.linspace(0, len(RAMP) - 1, 255), range(len(RAMP)), part) for part in RAMP.T]
    chunks = [
        b"IHDR" + struct.pack(">IIBBBBB", *indices.shape[::-1], 8, 3, 0, 0, 0),  # 8 bits into a palette
        b"PLTE\xff\xff\xff" + np.transpose(shades).astype(np.uint8).tobytes(),
        b"IDAT" + zlib.compress(np.pad(indices, ((0, 0), (1, 0))).tobytes()),  # each row opens with filter 0
        b"IEND",
    ]
    framed = (
        struct.pack(">I", len(chunk) - 4) + chunk + struct.pack(">I", zlib.crc32(chunk)) for chunk in chunks
    )
    return b"\x89PNG\r\n\x1a\n" + b"".join(framed)
