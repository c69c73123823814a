"""Tables of TOML keys, from the pydantic models that read them."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from docs.generator.markdown import anchor, described, either, table
from harness.config.command_line import split_words
from harness.config.references import Names
from harness.formats.key_docs import key_description

Model = type[BaseModel]
PLAIN_TYPES = {bool: "true or false", int: "whole number", float: "number", str: "text", dict: "table"}
QUANTITIES = {
    "V": "voltage",
    "A": "current",
    "W": "power",
    "J": "energy",
    "ohm": "resistance",
    "Hz": "frequency",
    "s": "time",
    "m": "length",
}
PREFIXES = {"G": 1e9, "M": 1e6, "k": 1e3, "": 1.0, "m": 1e-3, "µ": 1e-6}
LONGER_UNITS = {"s": {"h": 3600.0, "min": 60.0}, "J": {"Wh": 3600.0}}


@dataclass
class KeySection:
    """One model's table of keys. `path` is where it stands in the file, and begins its inner tables' headings."""

    heading: str
    model: Model
    path: str = ""
    lead: str = ""
    page: str = ""


class KeyTables:
    """Gives each model one section, however many keys or pages use it."""

    def __init__(self, *shared: KeySection) -> None:
        """`shared` names the inner tables that stand under many keys, since the first key's path would mislead."""
        self._shared = {section.model: section for section in shared}
        self._sections: list[KeySection] = []

    def add(self, page: str, section: KeySection) -> None:
        """Adds the section, and then one for each table inside it that has none yet."""
        section.page = page
        self._sections.append(section)
        inner = list(_inner_sections(section))
        for found in inner:  # `rx` goes before `tx`, which extends its keys
            parents = [other for other in inner if other.model in found.model.__mro__[1:]]
            for each in (*parents, found):
                if not self._home(each.model):
                    self.add(page, self._shared.get(each.model, each))

    def text(self, page: str) -> str:
        return "\n\n".join(self._section_text(each) for each in self._sections if each.page == page)

    def _home(self, model: type) -> KeySection | None:
        return next((section for section in self._sections if section.model is model), None)

    def _link(self, text: str, target: KeySection, page: str) -> str:
        return f"[{text}]({target.page * (target.page != page)}{anchor(target.heading)})"

    def _section_text(self, section: KeySection) -> str:
        homes = [home for home in map(self._home, section.model.__mro__) if home and home is not section]
        base = max(homes, key=lambda home: len(home.model.model_fields), default=None)
        inherited = self._rows(base.model, section.page) if base else []
        rows = [row for row in self._rows(section.model, section.page) if row not in inherited]
        if len(rows) == len(section.model.model_fields):  # it declares every key again
            base = None
        lead = section.lead
        if base:
            link = self._link(base.heading, base, section.page)
            lead += f" It takes the keys under {link}{', and these' * bool(rows)}."
        parts = [f"## {section.heading}", lead.strip()]
        parts += [table(("Key", "Value", "Default", "Meaning"), rows)] * bool(rows)
        return "\n\n".join(filter(None, parts))

    def _rows(self, model: Model, page: str) -> list[Sequence[str]]:
        rows: list[Sequence[str]] = []
        for name, info in model.model_fields.items():
            meaning = described(key_description(model, name), f"The key {model.__name__}.{name}")
            kind = self._kind(info.annotation, info.metadata, page) + _bounds(info)
            filled_in = info.is_required() and "By default" in meaning  # before the model reads it
            rows.append((f"`{info.alias or name}`", kind, "" if filled_in else _default(info), meaning))
        return rows

    def _kind(self, annotation: Any, marks: Sequence[Any], page: str) -> str:
        """What a user writes for this type, such as "list of frequency"."""
        origin, inner = get_origin(annotation), get_args(annotation)
        if origin is Annotated:
            return self._kind(inner[0], [*marks, *inner[1:]], page)
        if origin in (Union, UnionType):
            kinds = [self._kind(each, marks, page) for each in inner if each is not NoneType]
            return either(kind for kind in kinds if kind != "whole number" or "number" not in kinds)
        if any(getattr(mark, "func", None) is split_words for mark in marks):
            return "command"
        if origin is Literal:
            return either(f"`{value}`" for value in inner)
        if origin is dict:
            keys = self._kind(inner[0], (), page) if get_origin(inner[0]) is Literal else "each name"
            return "table" if inner[1] is Any else f"for {keys}: {self._kind(inner[1], (), page)}"
        if origin in (list, tuple):
            return f"list of {'tables' if get_origin(inner[0]) is dict else self._kind(inner[0], (), page)}"
        if any(isinstance(mark, Names) for mark in marks):
            return "instrument's name"
        if unit := _unit(annotation, marks):
            return QUANTITIES.get(unit, unit)
        if home := self._home(annotation):
            return self._link("table", home, page)
        return PLAIN_TYPES.get(annotation, "text")


def _inner_sections(section: KeySection) -> Iterator[KeySection]:
    for name, info in section.model.model_fields.items():
        for model, steps in _models_in(info.annotation, ""):
            path = f"{section.path}.{info.alias or name}{steps}".lstrip(".")
            yield KeySection(f"`{path}`", model, path)


def _models_in(annotation: Any, steps: str) -> Iterator[tuple[Model, str]]:
    """Each model in a type, with the ".NAME" steps that lead to it."""
    if isinstance(annotation, type) and not get_args(annotation) and issubclass(annotation, BaseModel):
        yield annotation, steps
    for inner in get_args(annotation):
        yield from _models_in(inner, steps + ".NAME" * (get_origin(annotation) is dict))


def _unit(annotation: Any, marks: Sequence[Any]) -> str | None:
    """The unit that the type's validator parses a quantity in."""
    for mark in marks:
        if unit := getattr(getattr(mark, "func", None), "keywords", {}).get("unit"):
            return str(unit)
    inner = get_args(annotation)
    return next(filter(None, (_unit(each, inner[1:]) for each in inner[:1])), None)


def _bounds(info: FieldInfo) -> str:
    """The range of a whole number that has both ends."""
    low, high = ([getattr(mark, end) for mark in info.metadata if hasattr(mark, end)] for end in ("ge", "le"))
    return f", {low[0]:,} to {high[0]:,}" if info.annotation is int and low and high else ""


def _default(info: FieldInfo) -> str:
    if info.is_required():
        return "required"
    value = info.get_default(call_default_factory=True)
    if value is None or isinstance(value, BaseModel) or value in ([], {}):
        return ""
    unit = _unit(info.annotation, info.metadata)
    return ", ".join(written(each, unit) for each in (value if isinstance(value, list) else [value]))


def written(value: object, unit: str | None) -> str:
    """A default as a user would write it: 0.05 in "s" is 50 ms."""
    if isinstance(value, bool) or not isinstance(value, int | float):
        return f"`{json.dumps(value, ensure_ascii=False)}`"
    if unit in QUANTITIES and value:
        longer = {name: size for name, size in LONGER_UNITS.get(unit, {}).items() if value % size == 0}
        sizes = longer | {prefix + unit: size for prefix, size in PREFIXES.items()}
        unit = next((name for name, size in sizes.items() if abs(value) >= size), unit)
        value /= sizes[unit]
    return f"{value:.12g} {unit or ''}".strip()
