"""The files of one page that shows a run in progress.

At first the page is brief: only the panel of the run's progress. Later it is the full report under that panel.
An open page gets each new panel from a small script, since a page on a disk may load a script but no data.
"""

import secrets
import shutil
import threading
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from harness.errors import InputError
from harness.formats.staging import staged

MARK = "radiorack-notice"  # near the start of each file that stands in for a finished report
EARLIER = "earlier.html"  # beside a page: the last finished report, while the page stands in for the next
_MARKED_WITHIN = 100  # bytes


def is_stand_in(path: Path) -> bool:
    with suppress(OSError), path.open("rb") as file:
        return MARK.encode() in file.read(_MARKED_WITHIN)
    return False


class LivePage:
    """`words` is the LiveWords of the package `reports`, and `panel` one of its panels."""

    def __init__(self, path: Path, run: str, links: Mapping[str, str]) -> None:
        self.path, self.links, self.has_begun = path, links, False
        self.draft = path.with_name(f".{path.name}.{secrets.token_hex(4)}.part")  # for the full report
        self._script, self._earlier = f"runs/{run}/live.js", path.with_name(EARLIER)
        self._edition = ""  # which full report the page is, if any
        self._is_left = False
        self._replacing = threading.Lock()

    def write(self, words: Any, panel: Any) -> None:
        script = self.path.parent / self._script
        script.parent.mkdir(parents=True, exist_ok=True)
        with staged(script) as draft:
            draft.write_text(words.script(panel, self._edition), encoding="ascii")
        is_finished = self._is_finished()
        if self._is_left:
            if is_finished and panel.stage == "ended":
                self._earlier.unlink(missing_ok=True)
        elif not (self._edition or self._is_taken()):
            if is_finished:
                with suppress(OSError, InputError):
                    self._keep_as_earlier()
            links = {
                **self.links,
                **({"The last finished report": EARLIER} if self._earlier.exists() else {}),
            }
            self._write_brief(words.brief_page(panel, self._script, links))
            self.has_begun = True

    def dress(self, words: Any, panel: Any, edition: str) -> str:
        """The panel with its style and script, to go into that edition of the full report."""
        return str(words.dressed(panel, self._script, edition))

    def take_draft(self, edition: str) -> None:
        if self._replace_by(self.draft):
            self._edition = edition

    def leave(self, patience_s: float) -> None:
        """From now on the page is not replaced, so nothing lands on top of the final report."""
        self._is_left = True
        if self._replacing.acquire(timeout=patience_s):
            self._replacing.release()

    def _is_finished(self) -> bool:
        return self.path.is_file() and not is_stand_in(self.path)

    def _is_taken(self) -> bool:
        """By a finished report that has appeared since, as from `radiorack report`. Only a full one replaces it."""
        return self.has_begun and self._is_finished()

    def _keep_as_earlier(self) -> None:
        self._earlier.unlink(missing_ok=True)
        try:
            self._earlier.hardlink_to(self.path.resolve())
        except OSError:  # not every file system has links
            with staged(self._earlier) as draft:
                shutil.copyfile(self.path, draft)

    def _write_brief(self, text: str) -> None:
        draft = self.draft.with_suffix(".brief.part")
        try:
            draft.write_text(text, encoding="utf-8", errors="backslashreplace", newline="\n")
            self._replace_by(draft, is_brief=True)
        finally:
            draft.unlink(missing_ok=True)

    def _replace_by(self, draft: Path, *, is_brief: bool = False) -> bool:
        with self._replacing:
            target = self.path.resolve()
            if self._is_left or (is_brief and self._is_taken()) or (target.exists() and not target.is_file()):
                return False
            draft.replace(target)
            return True
