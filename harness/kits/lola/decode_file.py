"""A capture of LOLA's IQ to a WAV file, and what it says about the link."""

import html
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from harness.errors import InputError
from harness.formats.iq import IqFile, iq_paths, open_iq
from harness.formats.job_output import JobOutput, with_progress
from harness.formats.staging import refuse_overwrite, staged
from harness.formats.wav import write_wav
from harness.kits.lola.model.waveform import (
    AUDIO_RATE_HZ,
    MAX_CLOCK_ERROR,
    PACKET_RATE_HZ,
    PACKET_SAMPLES,
    SAMPLE_RATE_HZ,
)
from harness.kits.lola.profile_coding import coding_of

PLOTTED_PACKETS = 48
RATE_TOLERANCE = MAX_CLOCK_ERROR / 2


def decode_file(
    source: Path, target: Path, *, constellation: Path | None = None, profile: str | None = None
) -> JobOutput:
    capture, coding = open_iq(source), coding_of(profile)
    _check(capture, source, constellation)
    refuse_overwrite([capture.path, *iq_paths(source)], [target, *filter(None, [constellation])])
    from harness.kits.lola.model.receiver import Receiver  # after the checks, since Numba is slow to load

    receiver = Receiver(coding, constellation_packets=PLOTTED_PACKETS if constellation else 0)
    quality, packets, good, first, last = receiver.quality, 0, 0, 0.0, 0.0
    with (
        write_wav(target, rate_hz=AUDIO_RATE_HZ, bits=24) as write,
        staged(constellation) if constellation else nullcontext() as page,
    ):
        blocks = with_progress(capture.blocks(), "Decoding", capture.samples, len)
        for part in receiver.run(blocks):
            write(part.words)
            first, last = first if packets else part.start_sample[0], part.start_sample[-1]
            packets, good = packets + len(part), good + int(part.crc_ok.sum())
        if not good:
            raise InputError("\n".join([*capture.warnings, _why_nothing(source, quality.signal_heard)]))
        if page:
            page.write_text(_constellation_page(quality.constellation, source.name), encoding="utf-8")

    warnings = list(capture.warnings)
    if 2 < (spare := round(capture.samples - last) - PACKET_SAMPLES) < PACKET_SAMPLES - 2:
        warnings.append(f"{source}: the last packet is truncated after {spare} samples, and is left out.")
    figures = {
        "packets": packets,
        "crc_errors": packets - good,
        "start_sample": round(first),
        "cfo_hz": quality.cfo_hz,
        "clock_ppm": quality.clock_ppm,
        "snr_db": quality.snr_db,
        "evm": quality.evm,
        "locks": quality.locks,
    }
    return JobOutput(figures, _summary(target, figures), warnings)


def _check(capture: IqFile, source: Path, constellation: Path | None) -> None:
    if capture.sample_rate_hz and abs(capture.sample_rate_hz / SAMPLE_RATE_HZ - 1) > RATE_TOLERANCE:
        raise InputError(
            f"{source}: its sample rate is {capture.sample_rate_hz / 1e6:g} MS/s, "
            f"and LOLA's is {SAMPLE_RATE_HZ / 1e6} MS/s. Capture at that rate, or resample to it."
        )
    if capture.samples < PACKET_SAMPLES:
        raise InputError(
            f"{source}: the capture is truncated: it holds {capture.samples} samples, "
            f"and one packet takes {PACKET_SAMPLES}."
        )
    if constellation and constellation.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{constellation}: the constellation is drawn in a page. End its name in .html.")


def _why_nothing(source: Path, signal_heard: bool) -> str:
    if signal_heard:
        return (
            f"{source}: LOLA's pilots are there, but no packet passes its CRC, so no audio was written. "
            "The SNR may be under 5 dB, I and Q may be swapped, or the transmitter may use another coding "
            "(see --profile)."
        )
    return (
        f"{source}: no LOLA signal was found, so no audio was written. Check that the transmitter was on, "
        f"and that the capture was made at {SAMPLE_RATE_HZ / 1e6} MS/s within 240 kHz of its carrier."
    )


def _summary(target: Path, figures: dict[str, Any]) -> str:
    packets, lost = figures["packets"], figures["crc_errors"]
    forms = {
        "start_sample": "First packet at sample {}",
        "cfo_hz": "carrier offset {:+z.0f} Hz",
        "clock_ppm": "clock offset {:+z.1f} ppm",
        "snr_db": "SNR {:.1f} dB",
        "evm": "EVM {:.1%}",
    }
    known = ", ".join(form.format(figures[name]) for name, form in forms.items() if figures[name] is not None)
    lines = [
        f"{target}: {packets / PACKET_RATE_HZ:.3f} s from {packets} packets; "
        f"{lost} lost ({lost / packets:.2%}){' and left silent' if lost else ''}.",
        f"{known}.",
    ]
    if figures["locks"] > 1:
        lines.append(f"Gaps or fades after which the receiver locked again: {figures['locks'] - 1}.")
    return "\n".join(lines)


def _constellation_page(points: NDArray[np.complex64], title: str) -> str:
    import plotly.graph_objects as go

    dots = go.Scatter(
        x=points.real.ravel(), y=points.imag.ravel(), mode="markers", marker={"size": 2}, hoverinfo="skip"
    )
    axis = {"range": [-1.8, 1.8], "constrain": "domain", "zeroline": True}
    layout = go.Layout(
        title=f"{html.escape(title, quote=False)}: the equalised carriers of {len(points)} packets",
        template="simple_white",
        xaxis={"title": "I", **axis},
        yaxis={"title": "Q", "scaleanchor": "x", **axis},
    )
    return str(go.Figure(dots, layout).to_html(include_plotlyjs=True, config={"displaylogo": False}))
