"""Writes Allure's result files. allure-pytest's own writer ends a run at a lone surrogate or a full disk."""

import json
import shutil
import uuid
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import attrs
from allure_commons import hookimpl

RESULT_FILES = ("*-result.json", "*-container.json", "*-attachment.*")


class AllureFiles:
    def __init__(self, folder: Path, *, fresh: bool) -> None:
        self._folder = folder
        folder.mkdir(parents=True, exist_ok=True)
        for pattern in RESULT_FILES if fresh else ():  # a history/ folder that someone has put here stays
            for path in folder.glob(pattern):
                path.unlink()

    @hookimpl
    def report_result(self, result: Any) -> None:
        if result.status:  # a test that --resume only reports again has none, and has its file already
            self.report_container(result)

    @hookimpl
    def report_container(self, container: Any) -> None:
        text = json.dumps(attrs.asdict(container, filter=lambda _, value: value or value is False))
        self.report_attached_data(text, container.file_pattern.format(prefix=uuid.uuid4()))

    @hookimpl
    def report_attached_data(self, body: str | bytes, file_name: str) -> None:
        data = body.encode(errors="backslashreplace") if isinstance(body, str) else body
        self._write(file_name, lambda draft: draft.write_bytes(data))

    @hookimpl
    def report_attached_file(self, source: str, file_name: str) -> None:
        self._write(file_name, lambda draft: shutil.copyfile(source, draft))

    def _write(self, name: str, fill: Callable[[Path], object]) -> None:
        draft = self._folder / f"{name}.tmp"
        with suppress(OSError):  # the store fails on the same disk, and ends the run with the reason
            fill(draft)
            draft.replace(self._folder / name)
