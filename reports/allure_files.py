"""Allure's result files on the disk, which must be amended when the run learns more about a finished test."""

import json
import uuid
from collections.abc import Callable, Container
from contextlib import suppress
from pathlib import Path
from typing import Any

import attrs

from harness.errors import InputError
from reports.atomic import write_text

Json = dict[str, Any]
_UNWRITTEN = (OSError, InputError)  # the store meets the same disk, and ends the run with the reason


def as_json(part: Any) -> Json:
    """One of Allure's records, as allure-pytest writes it."""
    return attrs.asdict(part, filter=lambda _, value: value or value is False)


class ResultFolder:
    def __init__(self, path: Path) -> None:
        self.path = path.absolute()  # a campaign may change the working directory
        self._known: dict[Path, tuple[object, object]] = {}  # each result's history id and start

    def write(self, name: str, content: str) -> None:
        with suppress(*_UNWRITTEN):
            write_text(self.path / name, content)

    def remove(self, name: str) -> None:
        with suppress(OSError):
            (self.path / Path(name).name).unlink()

    def attach(self, content: bytes, suffix: str) -> str:
        """The new file's name."""
        name = f"{uuid.uuid4()}-attachment{suffix}"
        with suppress(OSError):
            (self.path / name).write_bytes(content)
        return name

    def amend(self, histories: Container[object], since_ms: int, change: Callable[[Json], None]) -> bool:
        """Changes a test's results, and says whether it has any. A user's folder may hold earlier runs' too."""
        found = False
        for path in list(self.path.glob("*-result.json")):
            if path not in self._known:
                result = _read(path)
                self._known[path] = result.get("historyId"), result.get("start")
            history, start_ms = self._known[path]
            if (
                isinstance(history, str)
                and history in histories
                and isinstance(start_ms, int)
                and start_ms >= since_ms
            ):
                found = True
                change(result := _read(path))
                try:
                    write_text(path, json.dumps(result))
                except _UNWRITTEN:
                    self.remove(path.name)  # no result is better than a wrong one
        return found


def _read(path: Path) -> Json:
    with suppress(OSError, ValueError):
        if isinstance(result := json.loads(path.read_bytes()), dict):
            return result
    return {}
