"""Tables of command-line options: pytest's, and those of each `radiorack` command."""

from collections.abc import Iterator, Sequence
from enum import EnumType
from pathlib import PurePath
from types import SimpleNamespace
from typing import Any, Literal, get_args, get_origin, get_type_hints

import typer

from docs.generator.markdown import anchor, described, table
from harness.cli.main import app
from harness.plugin import options


def pytest_options() -> str:
    rows = []

    def addoption(flag: str, **given: Any) -> None:
        value = given.get("metavar") or "|".join(given.get("choices", ()))
        rows.append((f"`{f'{flag} {value}'.strip()}`", described(given.get("help"), f"pytest {flag}")))

    options.pytest_addoption(SimpleNamespace(getgroup=lambda name: SimpleNamespace(addoption=addoption)))
    return table(("Option", "Meaning"), rows)


def pytest_markers() -> str:
    rows = [(f"`{name}`", described(text, f"The marker {name}")) for name, text in options.MARKERS.items()]
    return table(("Marker", "Meaning"), rows)


def radiorack_commands() -> str:
    commands = dict(_commands(typer.main.get_command(app), "radiorack"))
    index = [
        (f"[`{name}`]({anchor(name)})", described(command.help, name).split(". ")[0].rstrip("."))
        for name, command in commands.items()
    ]
    sections = [_command_text(name, command) for name, command in commands.items()]
    return "\n\n".join([table(("Command", "What it does"), index), *sections])


def _commands(command: Any, name: str) -> Iterator[tuple[str, Any]]:
    if not hasattr(command, "get_command"):
        yield name, command
        return
    for inner in command.list_commands(None):
        yield from _commands(command.get_command(None, inner), f"{name} {inner}")


def _command_text(name: str, command: Any) -> str:
    types = get_type_hints(command.callback)
    rows = [
        _row(name, each, types[each.name]) for each in command.params if not getattr(each, "hidden", False)
    ]
    parts = [f"## `{name}`", described(command.help, name)]
    return "\n\n".join(parts + [table(("Argument or option", "Default", "Meaning"), rows)] * bool(rows))


def _choices(annotation: Any) -> list[str]:
    if isinstance(annotation, EnumType):
        return [member.value for member in annotation]
    if get_origin(annotation) is Literal:
        return list(map(str, get_args(annotation)))
    return [choice for inner in get_args(annotation) for choice in _choices(inner)]


def _row(command: str, parameter: Any, annotation: Any) -> Sequence[str]:
    value = parameter.metavar or "|".join(_choices(annotation)) or parameter.name.upper()
    if parameter.param_type_name == "option":
        flags = " / ".join([*parameter.opts, *parameter.secondary_opts])
        value = flags if parameter.is_flag else f"{flags} {value}"
    meaning = described(parameter.help, f"{command} {value}")
    if parameter.envvar:
        meaning += f" The environment variable `{parameter.envvar}` also sets it."
    return f"`{value}`", _default(parameter), meaning


def _default(parameter: Any) -> str:
    value = getattr(parameter.default, "value", parameter.default)
    if parameter.required:
        return "required"
    if isinstance(value, bool):
        return f"`{parameter.opts[0]}`" * value
    return "" if value is None else f"`{value.as_posix() if isinstance(value, PurePath) else value}`"
