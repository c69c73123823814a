"""radiorack dataflow"""

import json
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated, Literal

import typer

app = typer.Typer(
    no_args_is_help=True, help="Schedule an XML radio, run it in fixed or floating point, or write its C."
)

GraphFile = Annotated[Path, typer.Argument(metavar="GRAPH.xml", help="The radio's graph.")]
Bits = Annotated[Literal["24", "48"] | None, typer.Option(help="The word length, in place of the graph's.")]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON document.")]


@app.command()
def schedule(
    graph: GraphFile,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Draw the graph in this SVG file.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Show the static schedule and the size of each queue."""
    from harness.formats.staging import refuse_overwrite, staged
    from harness.kits.dataflow.drawing import draw
    from harness.kits.dataflow.formats.design_file import load_design
    from harness.kits.dataflow.presentation import schedule_document, schedule_text

    design = load_design(graph)
    if output:
        refuse_overwrite(design.graph.files(), [output])
        with staged(output) as draft:
            draft.write_text(draw(design), encoding="utf-8")
    print(json.dumps(schedule_document(design)) if as_json else schedule_text(design))


@app.command()
def run(
    graph: GraphFile,
    samples: Annotated[
        int, typer.Option(min=1, help="How many to print, rounded up to whole periods.")
    ] = 10_000,
    fixed: Annotated[
        bool, typer.Option("--fixed/--float", help="The arithmetic whose ranges and samples are shown.")
    ] = True,
    bits: Bits = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Save the printed samples as CSV.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Run the model, and show each queue's range, SNR and suggested scale."""
    from harness.formats.staging import refuse_overwrite, staged
    from harness.kits.dataflow.formats.design_file import load_design
    from harness.kits.dataflow.model.survey import survey
    from harness.kits.dataflow.presentation import sample_writer, survey_document, survey_text

    design = load_design(graph, int(bits) if bits else None)
    periods = design.periods_for(samples)
    with ExitStack() as stack:
        keep = None
        if output:
            refuse_overwrite(design.graph.files(), [output])
            draft = stack.enter_context(staged(output))
            keep = sample_writer(design, stack.enter_context(draft.open("w", encoding="utf-8")))
        found = survey(design, periods, fixed=fixed, keep=keep)
    if as_json:
        print(json.dumps(survey_document(design, periods, found, fixed=fixed)))
    else:
        print(survey_text(design, periods, found, fixed=fixed))


@app.command("emit-c")
def emit_c(
    graphs: Annotated[list[Path], typer.Argument(metavar="GRAPH.xml...", help="The graphs of one firmware.")],
    fit: Annotated[
        Literal["first", "best", "worst"], typer.Option(help="How the arena picks a block.")
    ] = "first",
    bits: Bits = None,
    output: Annotated[Path | None, typer.Option("--output", "-o", help="The C file; else stdout.")] = None,
) -> None:
    """Write the radio as one file of portable C99."""
    from harness.formats.staging import refuse_overwrite, staged
    from harness.kits.dataflow import emit
    from harness.kits.dataflow.formats.design_file import load_design

    designs = [load_design(graph, int(bits) if bits else None) for graph in graphs]
    source = emit.emit_c(designs, fit)
    if output is None:
        print(source, end="")
        return
    refuse_overwrite([file for design in designs for file in design.graph.files()], [output])
    with staged(output) as draft:
        draft.write_text(source, encoding="ascii")
