"""radiorack lola"""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

app = typer.Typer(help="Run the reference model of the LOLA audio link.", no_args_is_help=True)

Profile = Annotated[
    str | None, Option(help="A platform or profile file whose CRC, Hamming matrix and interleaver to use.")
]
Json = Annotated[bool, Option("--json", help="Print one JSON document.")]


@app.command()
def encode(
    source: Annotated[
        Path, Argument(help="A WAV file: 24-bit mono at 96 kHz, or one that converts exactly.")
    ],
    target: Annotated[Path, Argument(help="The IQ to write: SigMF or .cf32.")],
    full_scale: Annotated[
        bool, Option("--full-scale", help="Scale for a converter, so that no sample exceeds 1.")
    ] = False,
    profile: Profile = None,
    as_json: Json = False,
) -> None:
    """Turn audio into packets at 5.2608 MS/s."""
    from harness.kits.lola.encode_file import encode_file

    encode_file(source, target, full_scale=full_scale, profile=profile).show(as_json)


@app.command()
def decode(
    source: Annotated[Path, Argument(help="IQ at 5.2608 MS/s: SigMF, .cf32 or a two-channel WAV.")],
    target: Annotated[Path, Argument(help="The 24-bit WAV file to write.")],
    constellation: Annotated[Path | None, Option(help="Plot the constellation in this .html file.")] = None,
    profile: Profile = None,
    as_json: Json = False,
) -> None:
    """Find the packets in a capture, and recover their audio."""
    from harness.kits.lola.decode_file import decode_file

    decode_file(source, target, constellation=constellation, profile=profile).show(as_json)


@app.command()
def per(
    snr: Annotated[float, Option(metavar="DB", help="Es/N0 on each carrier.")],
    packets: Annotated[float, Option(metavar="N", help="How many to send: 1000000 or 1e6.")],
    jobs: Annotated[int, Option(min=1, max=256, help="Threads. The count does not depend on them.")] = 1,
    seed: Annotated[int, Option(min=0, help="Chooses the audio and the noise.")] = 0,
    profile: Profile = None,
    as_json: Json = False,
) -> None:
    """Count packet errors through the aligned sample-level chain, in white noise."""
    from harness.kits.lola.simulate_per import simulate_per

    simulate_per(snr, packets, jobs=jobs, seed=seed, profile=profile).show(as_json)
