"""From a graph's XML to a `Graph` in which every port has exactly one queue."""

from collections.abc import Iterable
from pathlib import Path

from harness.errors import suggest
from harness.kits.dataflow.formats.catalogue import BUILT_IN, make_converter
from harness.kits.dataflow.formats.document import Element, read_document
from harness.kits.dataflow.formats.numerals import parse_list, parse_number
from harness.kits.dataflow.model.fract import scale_for
from harness.kits.dataflow.model.graph import (
    Converter,
    ConverterPort,
    Definition,
    Graph,
    Kind,
    Place,
    Queue,
    QueueEnd,
    State,
)

MAX_CONVERTERS = 5000
MAX_INITIAL_TOKENS = 2**16

_INTERCHANGEABLE = (Kind.ADD, Kind.MULTIPLY, Kind.FORK)


def read_graph(path: Path) -> Graph:
    root = read_document(path)
    for tag, key in (("define", "type"), ("converter", "name"), ("queue", "name")):
        _check_unique(root.findall(tag), key, path)
    elements = root.findall("converter")
    if len(elements) > MAX_CONVERTERS:
        raise _place(path, elements[MAX_CONVERTERS]).error(
            f"a graph has at most {MAX_CONVERTERS} converters."
        )
    definitions = {element.get("type"): _definition(element, path) for element in root.findall("define")}
    converters = tuple(make_converter(dict(e.attrib), _place(path, e), definitions) for e in elements)
    queues = root.findall("queue")
    writers = _connect(converters, queues, "from", path)
    readers = _connect(converters, queues, "to", path)
    _check_closed(converters, writers, readers)
    graph = Graph(
        name=root.get("name"),
        path=path,
        bits=int(root.get("bits", 24)),
        converters=converters,
        queues=tuple(_queue(*joined, path) for joined in zip(queues, writers, readers, strict=True)),
    )
    if not graph.prints():
        raise _place(path, root).error("the graph has no output. Add a converter of type 'print'.")
    return graph


def _place(path: Path, element: Element) -> Place:
    return Place(path, element.sourceline)


def _check_unique(elements: Iterable[Element], key: str, path: Path) -> None:
    lines: dict[str, int] = {}
    for element in elements:
        if (name := element.get(key)) in lines:
            raise _place(path, element).error(f"the {key} {name!r} is already used on line {lines[name]}.")
        lines[name] = element.sourceline


def _definition(element: Element, path: Path) -> Definition:
    place = _place(path, element)
    if element.get("type") in BUILT_IN:
        raise place.error(f"{element.get('type')!r} is a built-in type. Choose another name.")
    _check_unique(element.findall("*[@name]"), "name", path)
    inputs, outputs = (
        tuple(ConverterPort(port.get("name"), int(port.get("rate", 1))) for port in element.findall(tag))
        for tag in ("input", "output")
    )
    if not inputs and not outputs:
        raise place.error("a converter needs at least one input or output.")
    defaults: dict[str, float | None] = {}
    for attribute in element.findall("attribute"):
        name, default, here = attribute.get("name"), attribute.get("default"), _place(path, attribute)
        if name in ("name", "type"):
            raise here.error(f"every converter has a {name} already. Call the attribute something else.")
        defaults[name] = None if default is None else parse_number(default, here, "default")
    states = []
    for state in element.findall("state"):
        scale, here = int(state.get("scale")), _place(path, state)
        value = parse_number(state.get("initial", "0"), here, "initial")
        _check_fits([value], scale, here)
        states.append(State(state.get("name"), scale, value))
    process = element.find("process")
    # XML comments split the text. Their line ends stay, so that errors name the right line.
    rest = ["\n" * (child.text or "").count("\n") + (child.tail or "") for child in process]
    code = " ".join([process.text or "", *rest])
    return Definition(inputs, outputs, defaults, tuple(states), code, _place(path, process))


def _queue(element: Element, writer: QueueEnd, reader: QueueEnd, path: Path) -> Queue:
    place, scale = _place(path, element), int(element.get("scale"))
    initial = parse_list(element.get("initial", ""), place, "initial").tolist()
    if len(initial) > MAX_INITIAL_TOKENS:
        raise place.error(f"a queue holds at most {MAX_INITIAL_TOKENS} initial tokens.")
    _check_fits(initial, scale, place)
    return Queue(element.get("name"), place, writer, reader, scale, tuple(initial))


def _check_fits(values: list[float], scale: int, place: Place) -> None:
    for value in values:
        if (needed := scale_for(value, value)) > scale:
            raise place.error(f"the initial value {value:g} needs scale {needed}, and the scale is {scale}.")


def _connect(
    converters: tuple[Converter, ...], queues: list[Element], side: str, path: Path
) -> list[QueueEnd]:
    """The end of each queue on one side. Those that name their port choose first."""
    numbers = {converter.name: index for index, converter in enumerate(converters)}
    word = "output" if side == "from" else "input"
    taken: dict[tuple[int, int], str] = {}
    ends: dict[int, QueueEnd] = {}
    for index in sorted(range(len(queues)), key=lambda index: "." not in queues[index].get(side)):
        place = _place(path, queues[index])
        name, dot, port = queues[index].get(side).partition(".")
        if name not in numbers:
            raise place.error(f"{side}: there is no converter {name!r}. {suggest(name, numbers)}")
        number = numbers[name]
        ports = converters[number].outputs if side == "from" else converters[number].inputs
        names = [each.name for each in ports]
        if not ports:
            raise place.error(f"{side}: converter {name!r} has no {word}.")
        if dot and port not in names:
            raise place.error(f"{side}: converter {name!r} has no {word} {port!r}. {suggest(port, names)}")
        if not dot and len(ports) > 1 and converters[number].kind not in _INTERCHANGEABLE:
            raise place.error(f"{side}: say which {word}: {', '.join(f'{name}.{each}' for each in names)}.")
        free = next((n for n in range(len(ports)) if (number, n) not in taken), 0)
        chosen = names.index(port) if dot else free
        if (number, chosen) in taken:
            advice = " To feed several converters, use a fork with enough outputs." if side == "from" else ""
            raise place.error(
                f"{name}.{names[chosen]} already has the queue {taken[number, chosen]!r}.{advice}"
            )
        taken[number, chosen] = queues[index].get("name")
        ends[index] = QueueEnd(number, chosen, ports[chosen].rate)
    return [ends[index] for index in range(len(queues))]


def _check_closed(
    converters: tuple[Converter, ...], writers: list[QueueEnd], readers: list[QueueEnd]
) -> None:
    written, read = ({(end.converter, end.port) for end in ends} for ends in (writers, readers))
    for index, converter in enumerate(converters):
        for word, ports, joined in (
            ("input", converter.inputs, read),
            ("output", converter.outputs, written),
        ):
            for number, port in enumerate(ports):
                if (index, number) not in joined:
                    raise converter.place.error(
                        f"the {word} {converter.name}.{port.name} is open. Give it a queue."
                    )
