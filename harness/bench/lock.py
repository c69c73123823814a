"""One run per bench. Each device has a lock, however its address is spelt, so two bench files cannot share a device."""

import getpass
import os
import random
import socket
import sys
import time
from collections.abc import Iterable
from contextlib import ExitStack, suppress
from datetime import datetime

from filelock import FileLock, Timeout

from harness.bench.lock_files import lock_files, lock_folders
from harness.errors import RackError

CLOSING = "a run that has died, while its guard makes the bench safe"
UNNAMED = "another run"  # a lock has no name just after it is taken, and just before it is freed
CLOSING_WAIT_S = 120.0
GRACE_S = 0.3  # for a guard to notice that its run has died


class BenchBusy(RackError):
    """Another run holds the bench. Nothing was touched."""


def describe_holder() -> str:
    try:
        user = getpass.getuser()
    except (KeyError, OSError, ImportError):  # the last on Windows, for a service with no USERNAME
        user = "an unnamed user"
    return f"{user}@{socket.gethostname()} (process {os.getpid()}, since {datetime.now():%Y-%m-%d %H:%M:%S})"


class BenchLock(ExitStack):
    """The locks of a bench's devices. The operating system releases them when the process that took them ends."""

    def __init__(self, addresses: Iterable[str]) -> None:
        super().__init__()
        self._folder, released_folder = lock_folders(os.environ, windows=sys.platform == "win32")
        for folder in (self._folder, released_folder):
            folder.mkdir(parents=True, exist_ok=True)
            with suppress(OSError):
                folder.chmod(0o777)  # a lab's users share it
        self._files = lock_files(list(addresses), self._folder, released_folder)
        self._paths = sorted(self._files.held)

    def acquire(self, holder: str, wait_s: float) -> None:
        started, is_closing = time.monotonic(), False
        while other := self._try():
            is_closing = other == CLOSING or (is_closing and other == UNNAMED)
            if time.monotonic() - started > max(wait_s, CLOSING_WAIT_S if is_closing else GRACE_S):
                raise BenchBusy(f"is in use by {other}.")
            time.sleep(random.uniform(0.02, 0.08))  # random, so that two runs do not collide again
        self.sign(holder)
        for path in self._paths:
            self.callback(path.with_suffix(".holder").unlink, missing_ok=True)

    def sign(self, holder: str) -> None:
        for path in self._paths:
            with suppress(OSError):  # the lock holds even if the disk is too full to say whose it is
                path.with_suffix(".holder").unlink(missing_ok=True)
                path.with_suffix(".holder").write_text(holder, encoding="utf-8")

    def _try(self) -> str | None:
        """Takes every lock, or none. Returns None, or the name of the run that holds one."""
        try:
            for path in self._paths:
                self.enter_context(FileLock(path, timeout=0, mode=0o666))
            # Each side takes its own files first, so of two that start together at least one sees the other.
            for path in self._files.others(self._folder):
                with FileLock(path, timeout=0, mode=0o666):
                    pass
        except Timeout:
            self.close()
            with suppress(OSError):
                return path.with_suffix(".holder").read_text(encoding="utf-8") or UNNAMED
            return UNNAMED
        return None
