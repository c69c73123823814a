"""A process block's C, parsed and never run."""

import re
from typing import Any

from pycparser import c_ast, c_parser

from harness.kits.dataflow.model.fract import LARGEST
from harness.kits.dataflow.model.graph import Definition, Place

MAX_CHARACTERS = 100_000

Node = Any  # pycparser has no type annotations

_COMMENT = re.compile(r"//[^\n]*|/\*.*?(?:\*/|(\Z))", re.DOTALL)


def parse_process(definition: Definition) -> Node:
    """The block as one compound statement. Its nodes count lines from 1."""
    if len(definition.process) > MAX_CHARACTERS:
        raise definition.place.error(f"a process has at most {MAX_CHARACTERS} characters.")

    def blank(comment: re.Match[str]) -> str:
        if comment[1] is not None:
            line = definition.process.count("\n", 0, comment.start()) + 1
            raise place_of(definition, line).error("this comment never ends.")
        return " " + "\n" * comment[0].count("\n")

    code = _COMMENT.sub(blank, definition.process)
    _check_characters(definition, code)
    try:
        return _parse(code)
    except c_parser.ParseError as error:
        found = re.match(r"[^:]*:(\d+)(?::\d+)?: (.*)", str(error))
        line = (
            min(int(found[1]), code.rstrip().count("\n") + 1) if found else _first_bad_line(code, str(error))
        )
        cause = found[2] if found else str(error).rpartition(": ")[2]
        cause = "is a semicolon missing?" if cause == "before: }" else f"{cause}."
        raise place_of(definition, line).error(f"the process is not valid C: {cause}") from None


def place_of(definition: Definition, line: int) -> Place:
    return Place(definition.place.path, definition.place.line + line - 1)


def literal(node: Node) -> int | float | None:
    """A number's value, with C's type; None for a string, a character or one that no scale holds."""
    text = node.value.lower()
    try:
        if node.type in ("float", "double", "long double"):
            text = text[:-1] if text[-1] in "fl" else text
            value = float.fromhex(text) if text.startswith("0x") else float(text)
        else:
            text = text.rstrip("ul")
            value = int(text, 8) if text.isdigit() and text.startswith("0") else int(text, 0)
    except (ValueError, OverflowError):
        return None
    return value if value < LARGEST else None


def _parse(code: str) -> Node:
    try:
        function: c_ast.FuncDef = c_parser.CParser().parse(f"void process(void) {{ {code}\n}}").ext[0]
    except (AssertionError, AttributeError, IndexError, ValueError):
        # This is how pycparser meets some odd declarations.
        raise c_parser.ParseError("cannot be parsed") from None
    return function.body


def _check_characters(definition: Definition, code: str) -> None:
    """Keep the text inside its function, and away from the parser's own #line."""
    depth = 0
    for number, line in enumerate(code.split("\n"), 1):
        if "#" in line:
            raise place_of(definition, number).error("a process cannot use the preprocessor.")
        for brace in re.findall("[{}]", line):
            depth += 1 if brace == "{" else -1
            if depth < 0:
                raise place_of(definition, number).error("this } closes nothing.")
    if depth:
        raise place_of(definition, code.rstrip().count("\n") + 1).error("a { is never closed.")


def _first_bad_line(code: str, message: str) -> int:
    """Some of pycparser's errors have no line: find the shortest start of the text that gives the same."""
    lines = code.rstrip().split("\n")
    low, high = 1, len(lines)
    while low < high:
        middle = (low + high) // 2
        try:
            _parse("\n".join(lines[:middle]) + " 0;")
            same = False
        except c_parser.ParseError as error:
            same = str(error) == message
        low, high = (low, middle) if same else (middle + 1, high)
    return low
