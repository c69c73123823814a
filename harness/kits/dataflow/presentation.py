"""Schedules and surveys for people and for scripts, and printed samples as CSV."""

import math
from collections.abc import Callable, Sequence
from dataclasses import asdict
from typing import Any, TextIO

from harness.kits.dataflow.model.design import Design
from harness.kits.dataflow.model.graph import Values
from harness.kits.dataflow.model.survey import Survey

_STEPS_SHOWN = 200


def schedule_document(design: Design) -> dict[str, Any]:
    graph, schedule = design.graph, design.schedule
    queues = []
    for queue, size in zip(graph.queues, schedule.sizes, strict=True):
        writer, reader = (graph.converters[end.converter] for end in (queue.writer, queue.reader))
        queues.append(
            {
                "name": queue.name,
                "from": f"{writer.name}.{writer.outputs[queue.writer.port].name}",
                "to": f"{reader.name}.{reader.inputs[queue.reader.port].name}",
                "produced": queue.writer.rate,
                "consumed": queue.reader.rate,
                "scale": queue.scale,
                "initial": len(queue.initial),
                "size": size,
            }
        )
    return {
        "graph": graph.name,
        "converters": [
            {"name": converter.name, "type": converter.type, "firings": firings}
            for converter, firings in zip(graph.converters, schedule.repetitions, strict=True)
        ],
        "queues": queues,
        "schedule": [{"converter": graph.converters[c].name, "firings": n} for c, n in schedule.steps],
    }


def schedule_text(design: Design) -> str:
    document = schedule_document(design)
    converters = [(n, c["name"], c["type"], c["firings"]) for n, c in enumerate(document["converters"])]
    queues = [
        (
            n,
            q["name"],
            q["from"],
            f"{q['produced']} --> {q['consumed']}",
            q["to"],
            q["scale"],
            q["initial"],
            q["size"],
        )
        for n, q in enumerate(document["queues"])
    ]
    steps = [s["converter"] + (f" x{s['firings']}" if s["firings"] > 1 else "") for s in document["schedule"]]
    more = f", and {len(steps) - _STEPS_SHOWN} more steps (see --json)" if len(steps) > _STEPS_SHOWN else ""
    return "\n\n".join(
        [
            _table(("#", "converter", "type", "firings"), converters, "><<>"),
            _table(("#", "queue", "from", "tokens", "to", "scale", "initial", "size"), queues, "><<^<>>>"),
            f"One period: {', '.join(steps[:_STEPS_SHOWN])}{more}",
        ]
    )


def survey_document(design: Design, periods: int, survey: Survey, *, fixed: bool) -> dict[str, Any]:
    queues = [
        asdict(queue)
        | {
            "snr_db": queue.snr_db if queue.snr_db is not None and math.isfinite(queue.snr_db) else None,
            "exact": queue.snr_db == math.inf,
        }
        for queue in survey.queues
    ]
    return {
        "graph": design.graph.name,
        "arithmetic": "fixed" if fixed else "float",
        "bits": design.graph.bits,
        "periods": periods,
        "queues": queues,
        "converter_saturations": survey.converter_saturations,
    }


def survey_text(design: Design, periods: int, survey: Survey, *, fixed: bool) -> str:
    rows = [
        (
            queue.name,
            queue.scale,
            _figure(queue.low, ".6g"),
            _figure(queue.high, ".6g"),
            "exact" if queue.snr_db == math.inf else _figure(queue.snr_db, ".1f"),
            queue.saturations,
            _figure(queue.suggested_scale, "d"),
        )
        for queue in survey.queues
    ]
    graph = design.graph
    lines = [
        f"{graph.name}: {periods} periods of the model. Ranges are in {'fixed' if fixed else 'floating'} point; "
        f"SNR is of {graph.bits}-bit words against floating point.\n",
        _table(
            ("queue", "scale", "min", "max", "SNR (dB)", "saturations", "suggested scale"), rows, "<>>>>>>"
        ),
        *(
            f"Converter {name!r} saturated {n} times inside."
            for name, n in survey.converter_saturations.items()
        ),
    ]
    if any(queue.snr_db is None for queue in survey.queues):
        lines.append("A dash means that floating point overflowed or divided by zero.")
    return "\n".join(lines)


def sample_writer(design: Design, file: TextIO) -> Callable[[int, Values], None]:
    """The schema keeps commas, quotes and formulas out of names, so none needs quoting."""
    names = [design.graph.converters[index].name for index in design.graph.prints()]
    written = [0] * len(names)
    file.write("print,sample,value\n")

    def write(number: int, values: Values) -> None:
        rows = enumerate(values.tolist(), written[number])
        file.writelines(f"{names[number]},{sample},{value!r}\n" for sample, value in rows)
        written[number] += len(values)

    return write


def _figure(value: float | None, style: str) -> str:
    return "-" if value is None else format(value, style)


def _table(heads: Sequence[str], rows: Sequence[Sequence[object]], aligns: str) -> str:
    cells = [list(map(str, row)) for row in (heads, *rows)]
    styles = [
        f"{align}{max(map(len, column))}"
        for align, column in zip(aligns, zip(*cells, strict=True), strict=True)
    ]
    return "\n".join("  ".join(map(format, row, styles)).rstrip() for row in cells)
