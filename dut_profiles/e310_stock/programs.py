"""UHD's programs on an E310, run over SSH. Every argument is quoted."""

import re
import shlex
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import PurePosixPath

from dut_profiles.e310_stock.output import last_words
from dut_profiles.e310_stock.settings import UhdSettings
from harness.errors import DutError, InputError
from harness.transport.port import NoReply, TransportError
from harness.transport.ssh import FileRefused, Ssh

NOT_FOUND = 127
STREAMING = "Press Ctrl + C to stop streaming"
STOP_S = 5.0
SLOWEST_COPY_BYTES_PER_S = 200e3
LOG_BYTES = 2**14  # ample for what a program prints as it starts
# Whatever drives the radio has UHD's library in its memory: an example, a user's own program, or Python.
FIND_UHD_USERS = "grep -l libuhd /proc/[0-9]*/maps"
DAEMON = "usrp_hwd"  # UHD's own, MPM. Without it no program finds the radio.


class Programs:
    def __init__(self, ssh: Ssh, settings: UhdSettings) -> None:
        self.ssh = ssh
        self.place = ssh.wire.device
        self._settings = settings

    def file(self, name: str) -> str:
        return str(PurePosixPath(self._settings.work_folder, f"radiorack-{name}"))

    def example(self, name: str) -> str:
        return str(PurePosixPath(self._settings.examples, name))

    def run(self, words: Sequence[str], duration_s: float = 0, *, may_fail: bool = False) -> str:
        """Runs a program, and gives its stdout and stderr as one text."""
        done = self.ssh.run(shlex.join(words), self._settings.start_time_s + duration_s)
        text = f"{done.stdout}\n{done.stderr}"
        if done.status == NOT_FOUND:
            self._require_program(words[0], text)
        if done.status == NOT_FOUND or (done.status and not may_fail):
            raise DutError(f"{self.place}: {words[0]} exited with {done.status}: {last_words(text)}")
        return text

    def write(self, file: str, data: bytes) -> None:
        with self._removed_if_refused(file):
            self.ssh.put(data, file, self._copy_time_s(len(data)))

    def take(self, file: str, size: int) -> bytes:
        """Reads the file and removes it, so that it can never be read twice."""
        with self._removed_if_refused(file):
            data = self.ssh.get(file, size, self._copy_time_s(size))
        try:
            if len(data) < size:  # UHD's programs say nothing when the disk fills
                self.require_room(size - len(data))
        finally:
            self.run(["rm", "-f", file])
        return data

    def require_room(self, size: int) -> None:
        folder = self._settings.work_folder
        if (free := self.ssh.free_bytes(folder)) is not None and free < size:
            raise FileRefused(
                f"{self.place}: the disk of {folder} is too full: a capture needs {(size - free) / 1e6:.3g} MB "
                "more. Make room, or change uhd.work_folder or uhd.block_packets."
            )

    @contextmanager
    def running(self, words: Sequence[str]) -> Iterator[str]:
        """A program that streams until it is stopped. Gives what it printed while it started."""
        name, log = PurePosixPath(words[0]).name, self.file("log")

        def told() -> str:
            return self.ssh.run(shlex.join(["cat", log])).stdout

        self.write(log, bytes(LOG_BYTES))  # with no room for its log, a program would start unseen
        try:
            self.run(["rm", "-f", log])
            # What nohup does, which not every BusyBox has.
            self.ssh.run(f"(trap '' HUP; exec {shlex.join(words)}) > {shlex.quote(log)} 2>&1 < /dev/null &")
            self._await_start(words[0], told)
            yield told()
            if not self._pids([name]):
                raise DutError(f"{self.place}: {name} ended by itself: {last_words(told())}")
        except BaseException:
            with suppress(TransportError, DutError):  # the bench mutes it again once it answers
                self.stop([name])
            raise
        self.stop([name])

    def stop(self, names: Sequence[str]) -> None:
        self._stop(lambda: self._pids(names))

    def free_radio(self) -> None:
        """Stops every program that uses UHD, whoever started it."""
        self._stop(lambda: self._uhd_users()[0])

    def radio_is_held(self) -> bool | None:
        """None if this user may not look at every process."""
        pids, saw_all = self._uhd_users()
        return bool(pids) if pids or saw_all else None

    def _uhd_users(self) -> tuple[list[str], bool]:
        """The processes that use UHD, other than its daemon, and whether every process could be looked at."""
        done = self.ssh.run(FIND_UHD_USERS)
        if done.status > 2:  # 1 is for no match, and 2 for a process that ended meanwhile
            raise DutError(f"{self.place}: cannot look for UHD's programs: {last_words(done.stderr)}")
        if pids := _pids_in(done.stdout):
            daemons = self.ssh.run(
                shlex.join(["grep", "-l", DAEMON, *(f"/proc/{pid}/cmdline" for pid in pids)])
            )
            pids = [pid for pid in pids if pid not in _pids_in(daemons.stdout)]
        return pids, "Permission denied" not in done.stderr

    def _stop(self, find: Callable[[], list[str]]) -> None:
        """Interrupted, a program ends its burst and shuts the radio down, so that is tried first."""
        for signal in ("-INT", "-KILL"):
            if not (pids := find()):
                return
            self.ssh.run(shlex.join(["kill", signal, *pids]))
            if _wait_until(lambda: not find(), STOP_S):
                return
        raise DutError(f"{self.place}: a UHD program cannot be stopped, so the transmitter may be on.")

    def _await_start(self, program: str, told: Callable[[], str]) -> None:
        name = PurePosixPath(program).name

        def started() -> bool:
            if STREAMING in (text := told()):
                return True
            self._require_program(program, text)
            if text and not self._pids([name]):  # until it has printed something, it may not have begun
                raise DutError(f"{self.place}: {name} did not start: {last_words(told())}")
            return False

        if not _wait_until(started, self._settings.start_time_s):
            raise NoReply(f"{self.place}: {name} did not start in {self._settings.start_time_s:g} s.")

    def _pids(self, names: Sequence[str]) -> list[str]:
        return [word for word in self.run(["pidof", *names], may_fail=True).split() if word.isdecimal()]

    @contextmanager
    def _removed_if_refused(self, file: str) -> Iterator[None]:
        try:
            yield
        except FileRefused as error:
            self.run(["rm", "-f", file], may_fail=True)
            raise FileRefused(f"{error} The samples go through uhd.work_folder.") from None

    def _require_program(self, program: str, said: str) -> None:
        """`said` is what the shell printed. A missing library has the same exit status, and other words."""
        if not re.search(rf"{re.escape(program)}: (?:(?:command )?not found|No such file)", said):
            return
        advice = "It must be on the PATH of a command that is run over SSH."
        if program.startswith("/"):
            advice = "UHD's examples must be installed on it, in the folder that uhd.examples names."
        raise InputError(f"{self.place}: the device has no program {program}. {advice}")

    def _copy_time_s(self, size: int) -> float:
        return self._settings.start_time_s + size / SLOWEST_COPY_BYTES_PER_S


def _pids_in(paths: str) -> list[str]:
    return re.findall(r"(?m)^/proc/(\d+)/", paths)


def _wait_until(check: Callable[[], bool], within_s: float) -> bool:
    deadline, pause_s = time.monotonic() + within_s, 0.005
    while not check():
        if time.monotonic() > deadline:
            return False
        time.sleep(pause_s)
        pause_s = min(2 * pause_s, 0.25)
    return True
