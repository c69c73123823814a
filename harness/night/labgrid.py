"""A rack from labgrid's coordinator. A keeper process holds it, and gives it back however the job ends.

labgrid does not release the place of a killed job. So the keeper runs in a session of its own, as the bench's
guard does. When its stdin closes, it knows that the job has ended.
"""

import json
import os
import re
import secrets
import shutil
import subprocess
import sys
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from harness.bench.guard import ignore_signals, start_detached
from harness.bench.lock import CLOSING_WAIT_S, BenchBusy, BenchLock
from harness.errors import InputError, RackError

CALL_S = 120.0


@dataclass(frozen=True)
class Lab:
    client: str  # labgrid-client, in an environment of its own
    tags: Sequence[str]
    benches: Path  # holds PLACE.toml for each place


@contextmanager
def reserved(lab: Lab, wait_s: float) -> Iterator[Path]:
    """The bench file of a place that has the tags."""
    from harness.config.plan import read_plan

    client = shutil.which(lab.client)
    if client is None:
        raise InputError(
            f"--reserve: there is no program {lab.client}. Install labgrid in an environment of its own, and "
            "name its labgrid-client with --labgrid-client."
        )
    for tag in lab.tags:
        if not re.fullmatch(r"\w+=[\w.-]+", tag):
            raise InputError(f"--reserve {tag}: write a tag as KEY=VALUE.")
    with start_detached("harness.night.labgrid") as keeper:
        assert keeper.stdin and keeper.stdout

        def tell(**orders: object) -> None:
            with suppress(OSError):
                print(json.dumps(orders), file=keeper.stdin, flush=True)

        tell(client=client, tags=list(lab.tags), wait_s=wait_s)
        answer = json.loads(keeper.stdout.readline() or '{"error": "its keeper process did not start."}')
        if "error" in answer:
            raise RackError(f"labgrid gave no rack for {' '.join(lab.tags)}: {answer['error']}")
        bench_file = lab.benches / f"{answer['place']}.toml"
        print(f"labgrid: acquired {answer['place']}", flush=True)
        tell(addresses=list(read_plan(bench_file).addresses()))
        yield bench_file
        tell(addresses=[])  # the run has made the bench safe, so the keeper need not wait


class _LabgridClient:
    def __init__(self, program: str) -> None:
        self._program = program
        # labgrid's lock belongs to a host and a user name, which two jobs on one runner would share.
        inherited = {
            k: v for k, v in os.environ.items() if k not in ("PYTHONPATH", "LG_ENV", "LG_PLACE", "LG_TOKEN")
        }
        self._environment = inherited | {
            "LG_USERNAME": f"radiorack-{os.getppid()}-{secrets.token_hex(3)}",
            "PYTHONIOENCODING": "utf-8",
        }

    def __call__(
        self, *words: str, patience_s: float = CALL_S, give_up: threading.Event | None = None
    ) -> str:
        deadline = time.monotonic() + patience_s
        with subprocess.Popen(
            [self._program, *words],
            env=self._environment,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            encoding="utf-8",
            errors="backslashreplace",
        ) as process:
            while time.monotonic() < deadline and not (give_up and give_up.is_set()):
                with suppress(subprocess.TimeoutExpired):
                    output, errors = process.communicate(timeout=0.2)
                    if process.returncode:
                        raise RackError(errors.strip()[-400:] or f"{words[0]} failed.")
                    return output
            process.kill()
        raise RackError(f"`{words[0]}` did not end within {patience_s:g} s.")


def _run_keeper() -> None:
    ignore_signals()
    orders, job_ended = json.loads(sys.stdin.readline()), threading.Event()

    def listen() -> None:
        for line in sys.stdin:
            orders.update(json.loads(line))
        job_ended.set()

    def answer(**fields: str) -> None:
        with suppress(OSError):
            os.write(1, json.dumps(fields).encode() + b"\n")

    threading.Thread(target=listen).start()
    client, token, place = _LabgridClient(orders["client"]), None, None
    try:
        token = client("reserve", "--shell", *orders["tags"]).strip().rpartition("=")[2]
        patience_s = max(orders["wait_s"], 0) + 30  # the client itself is slow to start
        places = re.findall(
            r"main: ([^\s=]+)$", client("wait", token, patience_s=patience_s, give_up=job_ended), re.M
        )
        if not places:
            raise RackError("the reservation has lapsed.")
        place = places[-1]
        client("-p", place, "acquire")
        answer(place=place)
        job_ended.wait()
        with suppress(BenchBusy, OSError), BenchLock(orders.get("addresses", [])) as lock:
            lock.acquire("labgrid's keeper", CLOSING_WAIT_S)  # waits until the guard has made it safe
    except RackError as error:
        answer(error=str(error))
    finally:
        # Releasing a place does not cancel its reservation. Both fail if the coordinator has restarted.
        for words in (("-p", place, "release"), ("cancel-reservation", token)):
            with suppress(RackError):
                if all(words):
                    client(*map(str, words))


if __name__ == "__main__":
    _run_keeper()
