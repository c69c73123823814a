"""A graph as an SVG block diagram: left to right, with feedback returning underneath."""

from collections import defaultdict
from html import escape
from itertools import pairwise
from statistics import fmean

from harness.kits.dataflow.model.design import Design

_BOX_HEIGHT, _ROW, _LANE, _MARGIN, _LETTER = 44, 76, 34, 30, 7.5
_STYLE = (
    "text{font:12px sans-serif;text-anchor:middle;fill:#1c2430}.note{font-size:10px;fill:#566173}"
    "rect{fill:#eef3fa;stroke:#2f5d9e}path{fill:none;stroke:#566173}.head{fill:#566173}"
)

Node = tuple[int, int]  # (converter, -1), or (queue, column) where a long queue passes through a column


def draw(design: Design) -> str:
    graph = design.graph
    columns, routes = _columns(design)
    box = max(90, _LETTER * max(max(len(c.name), len(c.type) + 4) for c in graph.converters) + 16)
    gap = max(130, _LETTER * max(len(queue.name) for queue in graph.queues) + 60)
    rows = max(map(len, columns))
    at = {
        node: (_MARGIN + 20 + x * (box + gap), _MARGIN + _ROW * (y + (rows - len(column) + 1) / 2))
        for x, column in enumerate(columns)
        for y, node in enumerate(column)
    }
    floor = _MARGIN + _ROW * rows
    parts = []
    for index, queue in enumerate(graph.queues):
        writer, reader = queue.writer, queue.reader
        (x0, y0), (x1, y1) = at[writer.converter, -1], at[reader.converter, -1]
        x0 += box
        y0 += _port_offset(writer.port, len(graph.converters[writer.converter].outputs))
        y1 += _port_offset(reader.port, len(graph.converters[reader.converter].inputs))
        if index in routes:
            passes = [(at[node][0] + side, at[node][1]) for node in routes[index][1:-1] for side in (0, box)]
            points = [(x0, y0), *passes, (x1, y1)]
            curves = (f"C{(a + c) / 2} {b} {(a + c) / 2} {d} {c} {d}" for (a, b), (c, d) in pairwise(points))
            path, x, y = "".join(curves), x0 + gap / 2, (y0 + points[1][1]) / 2
        else:
            floor += _LANE
            path, x, y = f"h20V{floor}H{x1 - 20}V{y1}H{x1}", (x0 + x1) / 2, floor
        note = f"scale {queue.scale}, size {design.schedule.sizes[index]}"
        parts += [
            f'<path d="M{x0} {y0}{path}"/><path class="head" d="M{x1} {y1}l-7 -3v6z"/>',
            _text(x, y - 5, queue.name),
            _text(x, y + 12, note + (f", {len(queue.initial)} initial" if queue.initial else ""), "note"),
            *(
                _text(*place, str(rate), "note")
                for place, rate in (((x0 + 10, y0 - 4), writer.rate), ((x1 - 14, y1 - 4), reader.rate))
                if rate > 1
            ),
        ]
    for index, converter in enumerate(graph.converters):
        x, y = at[index, -1]
        parts += [
            f'<rect x="{x}" y="{y - _BOX_HEIGHT / 2}" width="{box}" height="{_BOX_HEIGHT}" rx="4"/>',
            _text(x + box / 2, y - 2, converter.name),
            _text(x + box / 2, y + 13, f"{converter.type} ×{design.schedule.repetitions[index]}", "note"),
        ]
    width, height = 2 * (_MARGIN + 20) + len(columns) * (box + gap) - gap, floor + _MARGIN
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {height}" width="{width}" '
        f'height="{height}" style="background:#fff">\n<title>{escape(graph.name)}</title>\n'
        f"<style>{_STYLE}text{{paint-order:stroke;stroke:#fff;stroke-width:2px}}</style>\n"
        + "\n".join(parts)
        + "\n</svg>\n"
    )


def _text(x: float, y: float, text: str, style: str = "name") -> str:
    return f'<text class="{style}" x="{x}" y="{y}">{escape(text)}</text>'


def _port_offset(port: int, ports: int) -> float:
    return _BOX_HEIGHT * ((port + 0.5) / ports - 0.5)


def _columns(design: Design) -> tuple[list[list[Node]], dict[int, list[Node]]]:
    """The nodes of each column from top to bottom, and those along each queue that runs forwards."""
    graph, inputs, outputs = design.graph, design.graph.inputs(), design.graph.outputs()
    order, column = _flow_order(design), dict[int, int]()
    forward = set()
    for converter in order:
        placed = [q for q in inputs[converter] if graph.queues[q].writer.converter in column]
        column[converter] = max((column[graph.queues[q].writer.converter] + 1 for q in placed), default=0)
        forward.update(placed)
    for converter in order:
        if not inputs[converter]:  # a source stands just before its first reader
            column[converter] = min(column[graph.queues[q].reader.converter] for q in outputs[converter]) - 1
    columns: list[list[Node]] = [[] for _ in range(max(column.values()) + 1)]
    for converter in range(len(graph.converters)):
        columns[column[converter]].append((converter, -1))
    routes, before = {}, defaultdict[Node, list[tuple[Node, float]]](list)
    for index in sorted(forward):
        writer, reader = graph.queues[index].writer.converter, graph.queues[index].reader.converter
        routes[index] = [
            (writer, -1),
            *((index, x) for x in range(column[writer] + 1, column[reader])),
            (reader, -1),
        ]
        for earlier, later in pairwise(routes[index]):
            before[later].append((earlier, graph.queues[index].writer.port / len(outputs[writer])))
        for node in routes[index][1:-1]:
            columns[node[1]].append(node)
    for left, right in pairwise(columns):
        right.sort(
            key=lambda node: fmean([left.index(each) + port for each, port in before[node]] or [len(left)])
        )
    return columns, routes


def _flow_order(design: Design) -> list[int]:
    """Reverse postorder from the sources, in which only a queue that closes a loop runs backwards."""
    graph, inputs, outputs = design.graph, design.graph.inputs(), design.graph.outputs()
    seen, finished = set(), []
    stack = [(c, False) for c in sorted(range(len(inputs)), key=lambda c: (not inputs[c], -c))]
    while stack:
        converter, leaving = stack.pop()
        if leaving:
            finished.append(converter)
        elif converter not in seen:
            seen.add(converter)
            stack += [
                (converter, True),
                *((graph.queues[q].reader.converter, False) for q in outputs[converter]),
            ]
    return finished[::-1]
