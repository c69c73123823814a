"""Whether a run is writing in a results folder, so that a refused run does not write over it."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout


@contextmanager
def claimed(results: Path) -> Iterator[bool]:
    """Gives False if another run has the folder. One that cannot be locked at all counts as free."""
    with ExitStack() as stack:
        is_free = True
        with suppress(OSError):
            try:
                (results / "runs").mkdir(parents=True, exist_ok=True)
                stack.enter_context(FileLock(results / "runs" / ".lock", timeout=0, thread_local=False))
            except Timeout:
                is_free = False
        yield is_free
