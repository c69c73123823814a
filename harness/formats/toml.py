"""TOML files, read into pydantic models, with every problem named by its file and place."""

import re
import tomllib
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ConfigDict, ValidationError

from harness.errors import InputError, suggest
from harness.formats.key_docs import describe_keys
from harness.formats.text import read_text

MAX_BYTES = 2**20
MAX_NESTING = 32
Model = TypeVar("Model", bound=BaseModel)
Steps = Sequence[str | int]

# A string that is never closed matches too, so that the text is scanned only once.
_STRING_OR_COMMENT = re.compile(
    r'"""(?:[^"\\]|\\.|"(?!""))*+"{0,5}|"(?:[^"\\\n]|\\.)*+"?|'
    r"'''(?:[^']|'(?!''))*+'{0,5}|'[^'\n]*+'?|#[^\n]*",
    re.DOTALL,
)
_DEEP_KEY = re.compile(rf"(?:\.[ \t]*+[\w-]++[ \t]*+){{{MAX_NESTING}}}")


def _key(field: str) -> str:
    return re.sub(r"_(v|a|s|hz|db|dbm|m|ohm|w|j)$", "", field)


class Table(BaseModel):
    """A TOML table. A field's unit suffix is not part of its key: `voltage_v` reads `voltage = "3.3 V"`."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        alias_generator=_key,
        allow_inf_nan=False,
        json_schema_extra=describe_keys,
        defer_build=True,
    )


def read_toml(path: Path, max_bytes: int = MAX_BYTES) -> dict[str, Any]:
    text = read_text(path, max_bytes=max_bytes)
    _refuse_deep_keys(text, path)
    try:
        document = tomllib.loads(text)
        if _nesting(document) <= MAX_NESTING:
            return document
    except RecursionError:
        pass
    except ValueError as error:
        raise InputError(f"{path}: not valid TOML: {error}.{_hint(text, str(error))}") from None
    raise InputError(f"{path}: tables or arrays are nested more than {MAX_NESTING} deep.")


def validate(model: type[Model], data: object, path: Path, place: str = "") -> Model:
    """Raises one InputError with a line for each problem. `place` is where `data` stands in the file."""
    return validate_blaming(model, data, lambda steps: located(path, place, *steps))


def validate_blaming(model: type[Model], data: object, blame: Callable[[Steps], str]) -> Model:
    """For data merged from several files: `blame` names the file and place that a problem comes from."""
    try:
        return model.model_validate(data)
    except ValidationError as failure:
        lines = (f"{blame(error['loc'])}: {_cause(model, error)}" for error in failure.errors())
        raise InputError("\n".join(lines)) from None


def located(path: Path, *steps: str | int) -> str:
    place = ".".join(str(step) for step in steps if step != "")
    return f"{path}, {place}" if place else str(path)


def _cause(model: type[BaseModel], error: Any) -> str:
    if error["type"] == "extra_forbidden":
        key = error["loc"][-1]
        if "password" in key:
            return "passwords do not belong in a file. Name an environment variable with password_env."
        return f"unknown key. {suggest(key, _keys_at(model, error['loc'][:-1]))}"
    if error["type"] == "missing":
        return "this key is required."
    if error["type"] in ("model_type", "dict_type"):
        return "this must be a table."
    return str(error["msg"]).removeprefix("Value error, ").rstrip(".") + (
        "" if error["msg"][-1] == "?" else "."
    )


def _keys_at(model: type[BaseModel], steps: Steps) -> list[str]:
    fields = {field.alias or name: field for name, field in model.model_fields.items()}
    for index, step in enumerate(steps):
        if step in fields:  # any other step is a table's name or an array's index
            for inner in _models_in(fields[str(step)].annotation):
                return _keys_at(inner, steps[index + 1 :])
    return list(fields)


def _models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    for argument in get_args(annotation):
        yield from _models_in(argument)
    if not get_args(annotation) and isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation


def _refuse_deep_keys(text: str, path: Path) -> None:
    """tomllib's time and memory grow with the square of a key's dotted parts, so those are counted first."""
    bare = _STRING_OR_COMMENT.sub(lambda found: "x" + "\n" * found[0].count("\n"), text)
    if key := _DEEP_KEY.search(bare):
        line = bare.count("\n", 0, key.start()) + 1
        raise InputError(f"{path}, line {line}: this key's tables are nested more than {MAX_NESTING} deep.")


def _nesting(value: object) -> int:
    if isinstance(value, dict):
        value = list(value.values())
    return 1 + max(map(_nesting, value), default=0) if isinstance(value, list) else 0


def _hint(text: str, message: str) -> str:
    found = re.search(r"line (\d+)", message)
    line = text.split("\n")[int(found[1]) - 1] if found else ""
    if odd := re.search("[\u00a0\u202f\u200b“”‘’]", line):
        name = unicodedata.name(odd[0]).lower()
        return (
            f" The line holds a {name}, as text from a word processor may. Type it again in plain characters."
        )
    if "\\" in line:
        return " Put text that holds backslashes in single quotes."
    if re.search(r"=\s*[-+\d.,]+\s*[^\W\d]", line):
        return ' Put a quantity with a unit in quotes: "3.3 V".'
    return ""
