"""Designs as one file of portable C99. Only numbers come from the XML: no name and no text."""

import hashlib
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Literal

import numpy as np

from harness.errors import InputError
from harness.kits.dataflow.emit_process import emit_process, state_registers
from harness.kits.dataflow.model.design import Constants, Design, Setup, sine_table
from harness.kits.dataflow.model.fract import quantize
from harness.kits.dataflow.model.graph import Converter, Kind

Fit = Literal["first", "best", "worst"]
RUNTIME = Path(__file__).with_name("c")


def emit_c(designs: Sequence[Design], fit: Fit = "first") -> str:
    """The target runs one of the designs at a time, chosen by its number."""
    bits = _word_length(designs)
    used = {converter.kind.name.lower() for design in designs for converter in design.graph.converters}
    sections = re.findall(r"(?ms)(^/\* ---- (\w+).*?^}\n)", _runtime("converters"))
    writer = _Writer(bits)
    plans = [writer.graph(f"graph{number}", design) for number, design in enumerate(designs)]
    sizes = "".join(f"    UNIT graph{number}[GRAPH{number}_UNITS];\n" for number in range(len(designs)))
    body = "\n".join(
        [
            *map(_runtime, ("fract", "arena", "network")),
            *([_array("fract sine", sine_table(bits).words(bits), 8)] if "dds" in used else []),
            *(text for text, kind in sections if kind in used),
            "/* ---- The graphs ---- */",
            *writer.parts,
            _array("GRAPH_PLAN graphs", plans),
            f"typedef union {{\n{sizes}}} LARGEST_GRAPH;\n",
            *map(_runtime, ("runner", "console")),
        ]
    )
    build = hashlib.sha256(body.encode()).hexdigest()[:12]
    settings = (
        f'#define DF_BITS {bits}\n#define DF_BUILD "{build}"\n'
        f"#ifndef DF_FIT\n#define DF_FIT DF_{fit.upper()}_FIT\n#endif\n"
    )
    return "\n".join([_runtime("options"), settings, body])


def _word_length(designs: Sequence[Design]) -> int:
    first, names = designs[0].graph, set()
    for graph in (design.graph for design in designs):
        if graph.bits != first.bits:
            raise InputError(
                f"{graph.path}: has {graph.bits}-bit words and {first.path} has {first.bits}. "
                "The graphs in one firmware share a word length."
            )
        if graph.name in names:
            raise InputError(f"{graph.path}: there is already a graph called {graph.name!r}.")
        names.add(graph.name)
    return first.bits


def _runtime(name: str) -> str:
    return (RUNTIME / f"{name}.c").read_text(encoding="ascii")


def _array(declaration: str, items: Iterable[object], per_line: int = 1) -> str:
    texts = [f"{item}," for item in items]
    lines = "".join(f"    {' '.join(texts[at : at + per_line])}\n" for at in range(0, len(texts), per_line))
    return f"static const {declaration}[] = {{\n{lines}}};\n"


def _braces(*fields: object) -> str:
    return f"{{{', '.join(map(str, fields))}}}"


class _Writer:
    def __init__(self, bits: int) -> None:
        self.bits = bits
        self.parts: list[str] = []
        self._processes: dict[str, str] = {}

    def graph(self, name: str, design: Design) -> str:
        """Writes the graph's tables, and returns its GRAPH_PLAN."""
        graph, schedule = design.graph, design.schedule
        converters, queues = [], []
        units = [f"UNITS({len(graph.converters)} * sizeof(CONVERTER *))"]
        prints = graph.prints()
        for number, (converter, setup) in enumerate(zip(graph.converters, design.setups, strict=True)):
            own = f"{name}_converter{number}"
            struct, *fields = self._attributes(
                own, converter, setup, prints.index(number) if number in prints else 0
            )
            self.parts.append(f"static const {struct} {own} = {_braces('NULL', *fields)};")
            process, words, initial = self._behaviour(own, converter, setup)
            counts = f"{len(converter.inputs)}, {len(converter.outputs)}, {words}"
            converters.append(_braces(process, f"&{own}", f"sizeof {own}", counts, initial))
            units.append(f"CONVERTER_UNITS({struct}, {counts})")
        for number, (queue, size) in enumerate(zip(graph.queues, schedule.sizes, strict=True)):
            initial = self._words(f"{name}_queue{number}", Constants(np.array(queue.initial), queue.scale))
            ends = queue.writer.converter, queue.writer.port, queue.reader.converter, queue.reader.port
            queues.append(_braces(*ends, queue.scale, size, len(queue.initial), initial))
            units.append(f"QUEUE_UNITS({size})")
        tables = [f"{name}_{table}" for table in ("converters", "queues", "schedule")]
        self.parts += [
            "",
            _array(f"CONVERTER_PLAN {tables[0]}", converters),
            _array(f"QUEUE_PLAN {tables[1]}", queues),
            _array(f"STEP {tables[2]}", (_braces(*step) for step in schedule.steps), 10),
            f"#define {name.upper()}_UNITS ( \\\n    " + " + \\\n    ".join(units) + ")\n",
        ]
        return _braces(f"{design.key}UL", *tables, *(f"COUNT({table})" for table in tables))

    def _words(self, name: str, table: Constants) -> str:
        if not len(table.values):
            return "NULL"
        self.parts.append(_array(f"fract {name}", table.words(self.bits).tolist(), 8))
        return name

    def _attributes(
        self, name: str, converter: Converter, setup: Setup, print_number: int
    ) -> tuple[object, ...]:
        """The struct's type, and its members after `parent`."""
        table = self._words(f"{name}_table", setup.table)
        match converter.kind:
            case Kind.DDS:
                return "DDS", setup.phase, setup.phase_step
            case Kind.GAIN | Kind.FIR | Kind.FILE:
                return "TABULAR", table, setup.table.scale, len(setup.table.values), 0
            case Kind.BIQUAD:
                feedback = self._words(f"{name}_feedback", setup.feedback)
                return "BIQUAD", table, feedback, setup.table.scale, setup.feedback.scale, setup.state_scale
            case Kind.FORK:
                return "COUNTED", len(converter.outputs)
            case Kind.DECIMATE | Kind.INTERPOLATE:
                return "COUNTED", int(converter.numbers["factor"])
            case Kind.PRINT:
                return "COUNTED", print_number
        return ("PLAIN",)

    def _behaviour(self, name: str, converter: Converter, setup: Setup) -> tuple[str, int, str]:
        """The process function, the words of memory that it needs, and their first values."""
        if converter.definition is None or setup.program is None:
            words = {Kind.FIR: len(setup.table.values), Kind.BIQUAD: 2}.get(converter.kind, 0)
            return f"{converter.kind.name.lower()}_process", words, "NULL"
        body = emit_process(converter.definition, setup.program, self.bits)
        if body not in self._processes:
            self._processes[body] = f"process{len(self._processes)}"
            self.parts.append(f"\nstatic void {self._processes[body]}(void *attributes)\n{{\n{body}}}\n")
        states = [setup.program.registers[index] for index in state_registers(converter.definition)]
        if states:
            self.parts.append(
                _array(f"fract {name}_states", (quantize(s.value, s.scale, self.bits) for s in states), 8)
            )
        return self._processes[body], len(states), f"{name}_states" if states else "NULL"
