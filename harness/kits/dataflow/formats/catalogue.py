"""The types of converter: the ports that each has, and the attributes that each takes."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from harness.errors import InputError, suggest
from harness.kits.dataflow.formats.numerals import parse_list, parse_number, read_samples
from harness.kits.dataflow.model.fract import MAX_SCALE, MIN_SCALE
from harness.kits.dataflow.model.graph import Converter, ConverterPort, Definition, Kind, Place

MAX_TAPS = 4096  # more could overflow the accumulator
MAX_RATE = 4096
MAX_OUTPUTS = 64


@dataclass(frozen=True)
class _Type:
    inputs: tuple[str, ...]
    outputs: tuple[str, ...]
    required: tuple[str, ...] = ()
    optional: Mapping[str, float | None] = field(default_factory=dict)


_TYPES = {
    Kind.DDS: _Type((), ("out",), ("frequency",), {"phase": 0.0}),
    Kind.GAIN: _Type(("in",), ("out",), ("gain",)),
    Kind.ADD: _Type(("a", "b"), ("out",)),
    Kind.MULTIPLY: _Type(("a", "b"), ("out",)),
    Kind.FORK: _Type(("in",), (), (), {"outputs": 2}),
    Kind.BIQUAD: _Type(("in",), ("out",), ("b", "a"), {"state-scale": None}),
    Kind.FIR: _Type(("in",), ("out",), ("taps",)),
    Kind.DECIMATE: _Type(("in",), ("out",), ("factor",)),
    Kind.INTERPOLATE: _Type(("in",), ("out",), ("factor",)),
    Kind.FILE: _Type((), ("out",), ("path",)),
    Kind.PRINT: _Type(("in",), ()),
}
BUILT_IN = {kind.name.lower(): kind for kind in _TYPES}
_WHOLE = {"factor": (1, MAX_RATE), "outputs": (1, MAX_OUTPUTS), "state-scale": (MIN_SCALE, MAX_SCALE)}
_LENGTHS = {"taps": MAX_TAPS, "b": 3, "a": 3}


def make_converter(
    given: Mapping[str, str], place: Place, definitions: Mapping[str, Definition]
) -> Converter:
    """`given` is the element's XML attributes."""
    name, type_ = given["name"], given["type"]
    texts = {key: text for key, text in given.items() if key not in ("name", "type")}
    if definition := definitions.get(type_):
        required = tuple(key for key, default in definition.defaults.items() if default is None)
        _check_attributes(name, texts, _Type((), (), required, definition.defaults), place)
        numbers = _defaults(definition.defaults) | {k: parse_number(t, place, k) for k, t in texts.items()}
        ports = definition.inputs, definition.outputs
        return Converter(name, type_, Kind.PROCESS, place, *ports, numbers, definition=definition)
    if type_ not in BUILT_IN:
        raise place.error(f"unknown converter type {type_!r}. {suggest(type_, [*BUILT_IN, *definitions])}")
    kind = BUILT_IN[type_]
    known = _TYPES[kind]
    _check_attributes(name, texts, known, place)
    numbers, lists, file = _defaults(known.optional), {}, None
    for key, text in texts.items():
        if key == "path":
            file = place.path.parent / text.replace("\\", "/")
            try:
                lists["samples"] = read_samples(file)
            except InputError as error:
                raise place.error(str(error)) from None
        elif key in _LENGTHS:
            lists[key] = parse_list(text, place, key)
            if not 1 <= len(lists[key]) <= _LENGTHS[key]:
                raise place.error(f"{key} takes 1 to {_LENGTHS[key]} numbers, not {len(lists[key])}.")
        else:
            numbers[key] = _number(key, text, place)
    ports = tuple(map(ConverterPort, known.inputs)), tuple(map(ConverterPort, known.outputs))
    return _completed(Converter(name, type_, kind, place, *ports, numbers, lists, file=file))


def _defaults(optional: Mapping[str, float | None]) -> dict[str, float]:
    return {key: value for key, value in optional.items() if value is not None}


def _check_attributes(name: str, texts: Mapping[str, str], known: _Type, place: Place) -> None:
    allowed = {*known.required, *known.optional}
    for key in texts:
        if key not in allowed:
            raise place.error(f"converter {name!r} has no attribute {key!r}. {suggest(key, allowed)}")
    for key in known.required:
        if key not in texts:
            raise place.error(f"converter {name!r} needs the attribute {key!r}.")


def _number(key: str, text: str, place: Place) -> float:
    value = parse_number(text, place, key)
    if key in _WHOLE:
        low, high = _WHOLE[key]
        if not (value.is_integer() and low <= value <= high):
            raise place.error(f"{key} is a whole number from {low} to {high}, not {text}.")
    if key == "frequency" and abs(value) > 0.5:
        raise place.error(f"frequency is a fraction of the sample rate, from -0.5 to 0.5, not {text}.")
    return value


def _completed(converter: Converter) -> Converter:
    """Fill in what depends on the attributes."""
    match converter.kind:
        case Kind.FORK:
            count = int(converter.numbers["outputs"])
            return replace(converter, outputs=tuple(ConverterPort(f"out{n + 1}") for n in range(count)))
        case Kind.DECIMATE:
            return replace(converter, inputs=(ConverterPort("in", int(converter.numbers["factor"])),))
        case Kind.INTERPOLATE:
            return replace(converter, outputs=(ConverterPort("out", int(converter.numbers["factor"])),))
        case Kind.BIQUAD:
            b, a = (np.pad(converter.lists[key], (0, 3 - len(converter.lists[key]))) for key in "ba")
            if abs(a[0]) < 1e-12:
                raise converter.place.error("the first number of a cannot be 0.")
            b, a = b / a[0], a / a[0]
            if abs(a[2]) > 1 or abs(a[1]) > 1 + a[2] + 1e-12:
                raise converter.place.error(
                    f"biquad {converter.name!r} is unstable. Give a as Matlab and SciPy do: 1 a1 a2."
                )
            return replace(converter, lists={"b": b, "a": a})
    return converter
