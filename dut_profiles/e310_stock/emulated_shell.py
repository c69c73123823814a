"""The shell of a stock E310, as far as UHD's programs need one. No real program is ever run."""

import posixpath
import re
import shlex
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from dut_profiles.e310_stock.emulated_uhd import EXAMPLES, Failed, Uhd
from harness.virtual.board import VirtualBoard
from harness.virtual.conditions import REGULATED_CURRENT_SLOPE
from harness.virtual.iq_air import IqAir
from harness.virtual.rack import VirtualRack
from harness.virtual.ssh_server import SshServer

# Volts, and amperes by state. All are our assumption.
LOADS = {"input": (12.0, {"idle": 2.1 / 12, "rx": 3.0 / 12, "tx": 3.4 / 12})}
_BACKGROUND = re.compile(
    r"(?:nohup|(?P<subshell>\(trap '' HUP; exec)) (?P<command>.+)(?(subshell)\))"
    r" > (?P<log>'.*'|\S+) 2>&1 < /dev/null &",
    re.DOTALL,
)
DAEMON_PID = 212
_EVERY_PROCESS = re.compile(r"/proc/\[0-9\]\*/(\w+)$")
_UNQUOTED = re.compile(r"""(?:[^'"\\;&|<>$`()*?\n]|'[^']*'|"[^"$`\\]*")*+""")


@dataclass
class Job:
    pid: int
    name: str
    log: Path
    unwritten: str  # what it has yet to print, since starting takes a while
    interrupted: bool = False


class StockShell:
    def __init__(self, rack: VirtualRack, air: IqAir, name: str, *, clock_ppm: float, sends: bool) -> None:
        self.name = name
        self.board = VirtualBoard(LOADS, REGULATED_CURRENT_SLOPE)
        self.server = SshServer(rack, f"e310-stock-{name}", self.run, lambda: self.board.running)
        self.server.runs_on(self.board)
        self.uhd = Uhd(air, self.board, self._local, clock_ppm=clock_ppm, sends=sends)
        self.job: Job | None = None
        self.is_root = True
        self._world = rack.world
        self._last_pid = 400
        self.board.on_down += [self._end_job, self.server.drop_clients]

    def leave_as_found(self) -> None:
        """A stranger's program holds the radio, and a run that was killed has left its files."""
        self._local("/tmp/radiorack-rx.sc16").write_bytes(bytes(range(256)) * 4096)
        self._local("/tmp/radiorack-tx.sc16").write_bytes(bytes(range(256)))
        self._start([f"{EXAMPLES}/tx_waveforms"], self._local("/tmp/radiorack-log"))

    def run(self, line: str) -> tuple[int, str, str]:
        with self._world.lock:
            if not self.board.running:
                return 255, "", "The system is going down.\n"
            background = _BACKGROUND.fullmatch(line)
            try:
                if background:
                    self._start(_words(background["command"]), self._local(_words(background["log"])[0]))
                    return 0, "", ""
                return self._execute(_words(_EVERY_PROCESS.sub(self._expand, line)))
            except Failed as failure:
                return failure.status, "", f"{failure}\n"
            except (OSError, ValueError) as error:
                return 1, "", f"sh: {getattr(error, 'strerror', error)}\n"
            finally:
                if not background:
                    self._pass_time(line)

    def _execute(self, words: list[str]) -> tuple[int, str, str]:
        match words:
            case ["hostname"]:
                return 0, f"ni-e31x-VIRTUAL-{self.name}\n", ""
            case ["cat", "/proc/sys/kernel/random/boot_id"]:
                return 0, f"{self.board.boots:08x}-0000-4000-8000-000000000000\n", ""
            case ["cat", path]:
                return 0, self._local(path).read_text("utf-8", errors="replace"), ""
            case ["rm", "-f", path]:
                self._local(path).unlink(missing_ok=True)
            case ["pidof", *names]:
                return (0, f"{self.job.pid}\n", "") if self.job and self.job.name in names else (1, "", "")
            case ["grep", "-l", text, *paths]:
                return self._grep(text, paths)
            case ["kill", _, *pids] if str(DAEMON_PID) in pids:
                self._world.mishaps.append(f"UHD's daemon on {self.name} was killed.")
            case ["kill", "-INT" | "-KILL" as signal, pid]:
                if not (self.job and pid == str(self.job.pid)):
                    raise Failed(f"sh: can't kill pid {pid}: No such process", 1)
                self.job.interrupted = True
                if signal == "-KILL":
                    self._end_job()
            case ["poweroff"]:
                self._end_job()
                self.board.hung = True
            case _:
                stdout, stderr = self.uhd.run(_program(words), words[1:], busy=self.job is not None)
                if self.uhd.streaming and not self.job:
                    self.uhd.stop()
                    raise Failed("This virtual board runs a program with no end only in the background.", 1)
                return 0, stdout, stderr
        return 0, "", ""

    def _processes(self) -> dict[int, dict[str, str]]:
        """Each process's files under /proc. The daemon is assumed to load UHD's library, the harder case."""
        libc, uhd = "/lib/libc.so.6\n", "/usr/lib/libuhd.so.4.3.0\n"
        processes = {
            1: {"cmdline": "/sbin/init\0", "maps": libc},
            DAEMON_PID: {"cmdline": "python3\0/usr/bin/usrp_hwd.py\0", "maps": libc + uhd},
        }
        if self.job:
            processes[self.job.pid] = {"cmdline": f"{EXAMPLES}/{self.job.name}\0", "maps": libc + uhd}
        return processes

    def _expand(self, wildcard: re.Match[str]) -> str:
        return " ".join(f"/proc/{pid}/{wildcard[1]}" for pid in self._processes())

    def _grep(self, text: str, paths: list[str]) -> tuple[int, str, str]:
        files = {
            f"/proc/{pid}/{name}": held
            for pid, own in self._processes().items()
            for name, held in own.items()
        }
        found = errors = ""
        for path in paths:
            if path not in files:
                errors += f"grep: {path}: No such file or directory\n"
            elif path.endswith("/maps") and not self.is_root:
                errors += f"grep: {path}: Permission denied\n"
            elif text in files[path]:
                found += f"{path}\n"
        return 2 if errors else 0 if found else 1, found, errors

    def _start(self, words: list[str], log: Path) -> None:
        log.write_text("", "utf-8")
        try:
            stdout, stderr = self.uhd.run(_program(words), words[1:], busy=self.job is not None)
        except Failed as failure:
            log.write_text(f"{failure}\n", "utf-8")
            return
        if self.uhd.streaming and not self.job:
            self._last_pid += 1
            self.job = Job(self._last_pid, PurePosixPath(words[0]).name, log, stdout)
        log.write_text(stderr + ("" if self.job else stdout), "utf-8")

    def _pass_time(self, line: str) -> None:
        """A job is one command late in starting, and one in stopping."""
        if self.job and self.job.unwritten:
            with self.job.log.open("a", encoding="utf-8") as log:
                log.write(self.job.unwritten)
            self.job.unwritten = ""
        if self.job and self.job.interrupted and not line.startswith("kill"):
            self._end_job()

    def _end_job(self) -> None:
        self.job = None
        self.uhd.stop()

    def _local(self, path: str) -> Path:
        """Always within the board's own folder."""
        return self.server.files / posixpath.normpath(f"/{path}").lstrip("/")


def _words(line: str) -> list[str]:
    """A real shell would act on an unquoted special character, so here one is an error."""
    if not _UNQUOTED.fullmatch(line) or not (words := shlex.split(line)):
        raise Failed("sh: this virtual board takes one plain command, with special characters quoted", 2)
    return words


def _program(words: list[str]) -> str:
    folder, _, name = words[0].rpartition("/")
    if folder != EXAMPLES and (folder not in ("", "/usr/bin") or not name.startswith("uhd_")):
        raise Failed(f"sh: {words[0]}: not found", 127)
    return name
