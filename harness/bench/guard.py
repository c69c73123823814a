"""A small process that holds the bench's lock, and makes the bench safe if its run dies.

The two talk in JSON lines over the guard's stdin and stdout. The end of stdin while the guard is armed is the
run's death, however that came about. The guard has a session of its own, so it outlives the process group.
"""

import json
import os
import signal
import subprocess
import sys
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from harness.bench.interrupts import SIGNALS
from harness.bench.lock import CLOSING, BenchBusy, BenchLock, describe_holder
from harness.errors import InputError, RackError

DETACHED_ON_WINDOWS = 0x208  # DETACHED_PROCESS | CREATE_NEW_PROCESS_GROUP


def start_detached(module: str) -> "subprocess.Popen[str]":
    """A process that outlives this one's whole group, and talks over its stdin and stdout."""
    return subprocess.Popen(
        [sys.executable, "-P", "-m", module],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        text=True,
        start_new_session=True,
        creationflags=DETACHED_ON_WINDOWS if os.name == "nt" else 0,
        # GitHub's runner ends whatever carries this mark when a job is cancelled.
        env={name: value for name, value in os.environ.items() if name != "RUNNER_TRACKING_ID"},
    )


def ignore_signals() -> None:
    """Ignores the signals that end a run, because a service manager sends them to every process of a job."""
    for number in SIGNALS:
        signal.signal(number, signal.SIG_IGN)


class Guard:
    def __init__(self, bench_file: Path, addresses: Iterable[str], wait_s: float = 0.0) -> None:
        """Returns with the lock held, or raises BenchBusy."""
        self._process = start_detached("harness.bench.guard")
        try:
            self._tell(
                bench=str(bench_file), addresses=list(addresses), holder=describe_holder(), wait_s=wait_s
            )
            if refusal := self._hear():
                raise BenchBusy(f"{bench_file}: the bench {refusal}")
        except BaseException:
            self._process.kill()
            self.release()
            raise

    def arm(self) -> None:
        """Returns once the guard has loaded the bench's drivers, and so could act at once."""
        self._hear()
        self._tell(armed=True)

    def report_to(self, results: Path, store_url: str | None, run: str) -> None:
        """Where to mark the run as aborted."""
        self._tell(results=str(results), store=store_url, run=run)

    def check(self) -> None:
        if self._process.poll() is not None:
            raise RackError(
                "The bench's guard process has ended, so the bench is neither locked nor guarded."
            )

    def release(self, *, safe: bool = True) -> None:
        """Frees the bench. Unless it is safe already, the guard has a try at that first."""
        with suppress(RackError):
            self._tell(armed=not safe, run=None)
        with suppress(OSError, ValueError, subprocess.TimeoutExpired):
            self._process.communicate(timeout=120)

    def _tell(self, **message: Any) -> None:
        assert self._process.stdin
        try:
            print(json.dumps(message), file=self._process.stdin, flush=True)
        except (OSError, ValueError):
            raise RackError("The bench's guard process has ended.") from None

    def _hear(self) -> str:
        assert self._process.stdout
        if not (line := self._process.stdout.readline()):
            raise RackError("The bench's guard process did not start.")
        return str(json.loads(line))


def main() -> None:
    ignore_signals()
    answers, sys.stdout = sys.stdout, sys.stderr  # a user's driver may print
    orders = json.loads(sys.stdin.readline())
    try:
        lock = BenchLock(orders["addresses"])
        lock.acquire(orders["holder"], orders["wait_s"])
    except (BenchBusy, OSError) as error:
        refusal = str(error) if isinstance(error, BenchBusy) else f"cannot be locked: {error}."
        print(json.dumps(refusal), file=answers, flush=True)
        return
    with lock:
        print('""', file=answers, flush=True)
        from harness.bench.bench import Bench
        from harness.config.plan import read_plan

        bench = Bench(read_plan(Path(orders["bench"]), calibrated=False))
        print('""', file=answers, flush=True)
        for line in sys.stdin:
            orders |= json.loads(line)
        if orders.get("armed"):
            lock.sign(CLOSING)
            problems = bench.make_safe(blind=True)
            bench.close()
            if orders.get("run"):
                _mark_aborted(Path(orders["results"]), orders["store"], orders["run"], problems)


def _mark_aborted(results: Path, url: str | None, run_id: str, problems: list[str]) -> None:
    from dataclasses import replace
    from datetime import UTC, datetime

    from harness.results.store import open_store

    note = "The run's process died. Its guard " + (
        "could not make all safe." if problems else "made the bench safe."
    )
    with suppress(InputError, RackError), open_store(results, url, create=False) as store:
        if (run := store.run(run_id)) and run.status == "running":
            notes = (*run.notes, note, *problems)
            store.save_run(replace(run, status="aborted", finished=datetime.now(UTC), notes=notes))


if __name__ == "__main__":
    main()
