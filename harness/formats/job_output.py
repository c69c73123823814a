"""The result of a command that works on files, as text or JSON, and its progress bar."""

import json
import sys
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, TypeVar

Part = TypeVar("Part")


@dataclass(frozen=True)
class JobOutput:
    figures: dict[str, Any]  # what --json prints
    text: str
    warnings: list[str]

    def show(self, as_json: bool) -> None:
        for warning in self.warnings:
            print(warning, file=sys.stderr)
        print(json.dumps(self.figures, allow_nan=False) if as_json else self.text)


def with_progress(
    parts: Iterable[Part], label: str, total: int, size: Callable[[Part], int]
) -> Iterator[Part]:
    """The parts, with a progress bar if stderr is a terminal."""
    if not sys.stderr.isatty():
        yield from parts
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as progress:
        task = progress.add_task(label, total=total)
        for part in parts:
            yield part
            progress.advance(task, size(part))
