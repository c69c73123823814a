"""radiorack stm32"""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

app = typer.Typer(help="Run the model of the STM32 AM receiver.", no_args_is_help=True)


@app.command()
def receive(
    source: Annotated[Path, Argument(help="The ADC's input: a 16-bit mono WAV file at 2.5 MS/s.")],
    tune: Annotated[str, Option(help="The station's frequency, from 0 to 1.25 MHz: 225000 or 225kHz.")],
    output: Annotated[Path, Option("--output", "-o", help="The audio to write, as a 24-bit WAV file.")],
    gain: Annotated[float, Option(help="The volume, from 0.01 to 1000. The board starts at 10.")] = 1.0,
    as_json: Annotated[bool, Option("--json", help="Print one JSON document.")] = False,
) -> None:
    """Demodulate a recording as the board's firmware would."""
    from harness.kits.am_receiver.receive_file import receive_file

    heard = receive_file(source, output, tune, gain)
    if heard.clipped:
        typer.echo(
            f"{output}: {heard.clipped:,} of {heard.samples:,} samples clipped. Lower --gain.", err=True
        )
    text = f"{output}: {heard.seconds:.3f} s of audio, tuned to {heard.tuned_hz:.3f} Hz"
    print(json.dumps(asdict(heard)) if as_json else text)
