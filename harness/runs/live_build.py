"""Builds the full report during a run, in a process of its own, within a share of the run's time.

A report with years of history takes many seconds. So a build starts only once the run has earned the CPU
time for it, and it gives up when that is spent. It can be ended at any moment, and only reads the store.
"""

import json
import os
import secrets
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from harness import registry
from harness.results.run import Run
from harness.results.store import open_store
from harness.runs.live_page import LivePage

BUILD_SHARE = 0.015  # of the run's time, in CPU time
FIRST_COST_S = 3.0  # what the first build is expected to take
HEADROOM = 1.5  # a build is allowed this many times what the last one took
_IDLE_AND_NO_WINDOW = 0x08000040  # on Windows


class FullBuilds:
    def __init__(
        self, results: Path, url: str | None, run: Run, clock: Callable[[], float] = time.monotonic
    ) -> None:
        self._job = {"results": str(results.absolute()), "url": url, "run": run.id, "bench": run.bench}
        self._clock, self._began = clock, clock()
        self.spent_s, self._needed_s = 0.0, FIRST_COST_S
        self._shown: object = None
        self._process: subprocess.Popen[str] | None = None
        self._pages: Sequence[LivePage] = ()
        self._is_stopped = False

    def tend(self, pages: Sequence[LivePage], news: object, dress: Callable[[LivePage, str], str]) -> None:
        """Starts a build that is due, or puts an ended one in place. With the same `news`, none is due."""
        if self._process:
            if self._process.poll() is not None:
                self._collect(self._process)
            return
        earned_s = BUILD_SHARE * (self._clock() - self._began) - self.spent_s
        if earned_s < self._needed_s or news == self._shown or self._is_stopped:
            return
        self._pages, self._news, self._allowed_s, self._edition = pages, news, earned_s, secrets.token_hex(4)
        wanted = [
            {"draft": str(page.draft.absolute()), "live": dress(page, self._edition), "links": page.links}
            for page in pages
        ]
        self._process = process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            encoding="ascii",  # as json.dumps writes
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
            creationflags=_IDLE_AND_NO_WINDOW if sys.platform == "win32" else 0,
        )
        assert process.stdin
        # On stdin, since the store's URL may hold a password.
        print(
            json.dumps(self._job | {"pages": wanted, "allowed_s": earned_s}), file=process.stdin, flush=True
        )
        if self._is_stopped:
            self.stop()

    def stop(self) -> None:
        """From any thread. It does not wait."""
        self._is_stopped = True
        if process := self._process:
            with suppress(OSError):
                process.kill()

    def clear_away(self) -> None:
        """After stop(), from the thread that tends."""
        if self._process:
            self._collect(self._process)

    def _collect(self, process: "subprocess.Popen[str]") -> None:
        self._process, cost_s = None, self._allowed_s
        try:
            said = process.communicate()[0]
            if process.returncode == 0:
                cost_s = float(said.split()[-1])
                for page in self._pages:
                    page.take_draft(self._edition)
                self._shown = self._news
        finally:
            self.spent_s += cost_s
            self._needed_s = cost_s * (HEADROOM if process.returncode == 0 else 2)
            for page in self._pages:
                for draft in page.draft.parent.glob(
                    f"*{page.draft.name}*"
                ):  # and the report's own draft of it
                    draft.unlink(missing_ok=True)


def _build(job: dict[str, Any]) -> None:
    results = Path(job["results"])
    with open_store(results, job["url"], create=False) as store:
        for page in job["pages"]:
            draft, only = Path(page["draft"]), {"run": job["run"], "bench": job["bench"]}
            registry.load("reports", "html")(
                store, results, draft, files=draft.parent, live=page["live"], links=page["links"], **only
            )


def _end_when_spent(allowed_s: float) -> None:
    while time.process_time() < allowed_s:
        time.sleep(0.05)
    os._exit(1)


def _main() -> None:
    if hasattr(os, "nice"):
        os.nice(19)
    job = json.loads(sys.stdin.readline())
    threading.Thread(target=_end_when_spent, args=[job["allowed_s"]], daemon=True).start()
    _build(job)
    print(time.process_time(), flush=True)
    os._exit(0)  # an orderly exit would take time that is not counted


if __name__ == "__main__":
    _main()
