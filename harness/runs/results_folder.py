"""Locks a results folder, so that a run which is refused does not overwrite the files of a running one."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout


@contextmanager
def claimed(results: Path) -> Iterator[bool]:
    """Locks the folder during the block. Gives False if another run holds it, and True if locking is impossible."""
    with ExitStack() as stack:
        is_free = True
        with suppress(OSError):
            try:
                (results / "runs").mkdir(parents=True, exist_ok=True)
                stack.enter_context(FileLock(results / "runs" / ".lock", timeout=0, thread_local=False))
            except Timeout:
                is_free = False
        yield is_free
