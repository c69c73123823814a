"""A small process that holds the bench's lock, and makes the bench safe if its run dies.

The two talk in JSON lines over the guard's stdin and stdout. The end of stdin while the guard is armed is the
run's death, however that came about. The guard has a session of its own, so it outlives the process group.

The run sends a heartbeat. If that stops, as when a call into C holds the interpreter, the guard watches the
door and the test's deadline itself, and kills the run for either.
"""

import json
import math
import os
import queue
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from harness.bench.interrupts import SIGNALS
from harness.bench.lock import CLOSING, BenchBusy, BenchLock, describe_holder
from harness.collector import spare_the_collector
from harness.errors import InputError, RackError

if TYPE_CHECKING:
    from harness.bench.bench import Bench

# CREATE_NO_WINDOW | CREATE_NEW_PROCESS_GROUP. Under DETACHED_PROCESS, a virtual environment's launcher opens
# a console for the real interpreter, and a person could close it.
NO_WINDOW_ON_WINDOWS = 0x08000200
BEAT_S = 0.25
FROZEN_S = 2.0  # with no heartbeat
DYING_S = 5.0  # the longest wait for a killed run to let go of its ports
WINDOWS_DYING_S = 0.5  # there the guard cannot tell when it has
RETRY_PAUSES_S = (0.5, 2.0)  # before each further try, if something could not be made safe
OVERDUE_S = 10.0  # past a deadline: a run that is only slow has by then stopped the test itself


def start_detached(module: str) -> "subprocess.Popen[str]":
    """A process that outlives this one's whole group, and talks over its stdin and stdout."""
    return subprocess.Popen(
        [sys.executable, "-P", "-m", module],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        encoding="ascii",  # as json.dumps writes
        start_new_session=True,
        creationflags=NO_WINDOW_ON_WINDOWS if sys.platform == "win32" else 0,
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
        self._telling = threading.Lock()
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
        self._tell(armed=True, pid=os.getpid())

    def report_to(self, results: Path, store_url: str | None, run: str) -> None:
        """Where to mark the run as aborted."""
        self._tell(results=str(results), store=store_url, run=run)

    def beat(self, watch_door: bool, time_left_s: float) -> None:
        self._tell(door=watch_door, left_s=time_left_s)

    def check(self) -> None:
        if self._process.poll() is not None:
            raise RackError(
                "The bench's guard process has ended, so the bench is neither locked nor guarded."
            )

    def release(self, *, safe: bool = True) -> None:
        """Frees the bench. Unless it is safe already, the guard has a try at that first."""
        with suppress(RackError):
            self._tell(armed=not safe, run=None, released=True)
        with suppress(OSError, ValueError, subprocess.TimeoutExpired):
            self._process.communicate(timeout=120)

    def _tell(self, **message: Any) -> None:
        assert self._process.stdin
        try:
            with self._telling:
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
    spare_the_collector()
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
        killed_for = _follow_the_run(orders, bench)
        if orders.get("armed"):
            lock.sign(CLOSING)
            if orders.get("released"):  # the run has had its own try, and waits for this one
                problems = _make_safe(bench, ())
            else:
                _await_end(orders["pid"])
                problems = _make_safe(bench, RETRY_PAUSES_S)
            if orders.get("run"):
                _mark_aborted(Path(orders["results"]), orders["store"], orders["run"], problems, killed_for)


def _follow_the_run(orders: dict[str, Any], bench: "Bench") -> str | None:
    """Keeps `orders` up to date until the run has ended. If the guard had to kill it, says why."""
    lines: queue.SimpleQueue[str] = queue.SimpleQueue()

    def listen() -> None:
        for line in sys.stdin:
            lines.put(line)
        lines.put("")

    threading.Thread(target=listen, daemon=True).start()
    heard_at = time.monotonic()
    while True:
        try:
            if not (line := lines.get(timeout=BEAT_S)):
                return None
            orders |= json.loads(line)
            heard_at = time.monotonic()
        except queue.Empty:
            silent_s = time.monotonic() - heard_at
            if silent_s > FROZEN_S and (trouble := _trouble(orders, bench, silent_s)) and lines.empty():
                _kill(orders["pid"])
                return trouble


def _trouble(orders: dict[str, Any], bench: "Bench", silent_s: float) -> str | None:
    if silent_s > orders.get("left_s", math.inf) + OVERDUE_S:
        return "A test passed its deadline."
    if not orders.get("door"):
        return None
    door: Any = bench.plan.instruments[str(bench.plan.spec.chamber.interlock)].driver
    try:
        door.open()
        return None if door.is_closed() else "The chamber's door is open."
    except Exception:  # such as an interlock that takes one client. No driver's bug may end the guard
        return None
    finally:
        with suppress(Exception):
            door.close()


def _kill(pid: int) -> None:
    """Only the run that started this guard. On Windows a launcher may stand between the two."""
    if sys.platform == "win32" or os.getppid() == pid:
        with suppress(OSError):
            os.kill(pid, getattr(signal, "SIGKILL", signal.SIGTERM))


def _await_end(pid: int) -> None:
    """A killed process holds its serial ports until the system has freed its memory, which can take a second."""
    if sys.platform == "win32":
        time.sleep(WINDOWS_DYING_S)
        return
    deadline = time.monotonic() + DYING_S
    while os.getppid() == pid and time.monotonic() < deadline:
        time.sleep(0.005)


def _make_safe(bench: "Bench", pauses_s: Iterable[float]) -> list[str]:
    """Tries again after each pause while anything is left, because nobody comes after the guard."""
    problems: list[str] = []
    for pause_s in (0.0, *pauses_s):
        time.sleep(pause_s)
        problems = bench.make_safe(blind=True)
        bench.close()
        if not problems:
            break
    return problems


def _mark_aborted(
    results: Path, url: str | None, run_id: str, unsafe: list[str], killed_for: str | None
) -> None:
    """Also writes the report, or the last run's would stand as this one's."""
    from dataclasses import replace
    from datetime import UTC, datetime

    from harness import registry
    from harness.results.fallback import open_holder_of

    cause = (
        f"{killed_for} The run did not respond, and was killed." if killed_for else "The run's process died."
    )
    note = f"{cause} Its guard " + ("could not make all safe." if unsafe else "made the bench safe.")
    with suppress(InputError, RackError, OSError), open_holder_of(run_id, results, url) as store:
        if (run := store.run(run_id)) and run.status == "running":
            notes = (*run.notes, note, *unsafe)
            store.save_run(
                replace(run, status="aborted", finished=datetime.now(UTC), notes=notes, unsafe=unsafe)
            )
            only = {"run": run.id, "bench": run.bench} if url else {}
            registry.load("reports", "html")(store, results, results / "report.html", **only)


if __name__ == "__main__":
    main()
