"""radiorack sparsdr"""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

app = typer.Typer(help="Compress, reconstruct and inspect SparSDR captures.", no_args_is_help=True)

Format = Annotated[
    str, Option("--format", help="v1-pluto, v1-n210, v1-n210-swapped (the older layout) or v2.")
]
Rate = Annotated[
    str | None, Option(help="The capture's sample rate, such as 61.44MHz. Default: the radio's.")
]
FftSize = Annotated[
    int | None, Option(help="Bins, from 8 to 2048. Default: what the file shows, or the radio's.")
]
Shift = Annotated[
    int | None, Option(help="Bits by which bins are scaled down, 0 to 8. Default: log2(FFT size) − 4.")
]
Window = Annotated[str, Option(help="hann, hamming, rectangular, or a file with one coefficient a line.")]
Capture = Annotated[Path, Argument(help="A compressed capture.")]
Json = Annotated[bool, Option("--json", help="Print one JSON document.")]


@app.command()
def compress(
    source: Annotated[
        Path, Argument(help="IQ samples with a full scale of 1: SigMF, .cf32 or a two-channel WAV.")
    ],
    target: Annotated[Path, Argument(help="The compressed capture to write.")],
    format_name: Format,
    rate: Annotated[
        str | None, Option(help="The sample rate. Default: the IQ file's, or the radio's.")
    ] = None,
    fft_size: Annotated[int | None, Option(help="Bins, from 8 to 2048. Default: the radio's.")] = None,
    shift: Shift = None,
    window: Window = "hann",
    threshold: Annotated[int | None, Option(help="The power that a bin must exceed. Default: 2000.")] = None,
    noise: Annotated[
        Path | None, Option(help="An IQ file of noise from which to calibrate the thresholds.")
    ] = None,
    margin: Annotated[
        float | None, Option(help="dB from the noise's median to the threshold. Default: 10.")
    ] = None,
    bins: Annotated[
        str | None, Option(help="Send only these, such as 100..200:800,1020 (bins:threshold).")
    ] = None,
    average_weight: Annotated[int, Option(help="256ths of the old average that each window keeps.")] = 224,
    average_interval: Annotated[int, Option(help="log2 of the FFT lengths between sets of averages.")] = 16,
    as_json: Json = False,
) -> None:
    """Compress IQ samples as the radio's FPGA would."""
    from harness.kits.sparsdr.compress_file import compress_file

    outcome = compress_file(
        source,
        target,
        format_name,
        rate=rate,
        fft_size=fft_size,
        shift=shift,
        window=window,
        threshold=threshold,
        noise=noise,
        margin_db=margin,
        bins=bins,
        average_weight=average_weight,
        average_interval=average_interval,
    )
    outcome.show(as_json)


@app.command()
def reconstruct(
    source: Capture,
    targets: Annotated[list[Path], Argument(help="An IQ file to write for each band: SigMF or .cf32.")],
    format_name: Format,
    band: Annotated[
        list[str] | None,
        Option(help="OFFSET:WIDTH, such as -24MHz:2MHz; one for each output. Default: all bins."),
    ] = None,
    rate: Rate = None,
    center: Annotated[str | None, Option(help="The capture's centre frequency, for SigMF metadata.")] = None,
    fft_size: FftSize = None,
    shift: Shift = None,
    window: Window = "hann",
    skip_gaps: Annotated[
        bool, Option("--skip-gaps", help="Leave silences out, which loses the timing.")
    ] = False,
    as_json: Json = False,
) -> None:
    """Turn a capture, or bands of it, back into IQ samples."""
    from harness.kits.sparsdr.reconstruct_file import reconstruct_file

    outcome = reconstruct_file(
        source,
        targets,
        format_name,
        bands=band or (),
        rate=rate,
        centre=center,
        fft_size=fft_size,
        shift=shift,
        window=window,
        skip_gaps=skip_gaps,
    )
    outcome.show(as_json)


@app.command()
def info(
    file: Capture,
    format_name: Format,
    rate: Rate = None,
    fft_size: FftSize = None,
    spectrogram: Annotated[Path | None, Option(help="Draw the capture in this .html or .png file.")] = None,
    as_json: Json = False,
) -> None:
    """Count what a capture holds, and what it has lost."""
    from harness.kits.sparsdr.describe_file import describe_file

    describe_file(file, format_name, rate=rate, fft_size=fft_size, spectrogram=spectrogram).show(as_json)
