"""Each branch that is written for Windows, with the platform faked. The transports' own are with their tests."""

import ast
import getpass
import importlib.util
import signal
import sys
import threading
import time
from types import SimpleNamespace

import pytest

from harness.bench import guard, interrupts, lock
from harness.config import command_line
from harness.errors import InputError
from harness.virtual import serve
from tests.campaign_runs import ROOT

POSIX_MODULES = {"fcntl", "grp", "pty", "pwd", "resource", "syslog", "termios", "tty"}
POSIX_NAMES = {
    "os": "chown fchmod fork getegid geteuid getgid getgroups getloadavg getpgid getpgrp getuid killpg mkfifo nice "
    "O_CLOEXEC O_DIRECTORY O_NOCTTY O_NOFOLLOW O_NONBLOCK openpty pread pwrite sched_getaffinity setpgid setsid "
    "statvfs sync sysconf ttyname uname wait WNOHANG",
    "signal": "alarm pause pthread_kill pthread_sigmask setitimer SIGALRM SIGCHLD SIGCONT SIGHUP SIGKILL SIGPIPE "
    "SIGQUIT SIGSTOP SIGUSR1 SIGUSR2 sigwait",
    "select": "epoll poll",
    "socket": "AF_UNIX MSG_DONTWAIT",
    "time": "clock_gettime tzset",
}


def on_windows(monkeypatch, *modules):
    for module in modules:
        monkeypatch.setattr(module, "sys", SimpleNamespace(platform="win32", executable="python"))


def windows_signals(**more):
    """The module `signal` as it is there. Linux has no SIGBREAK, so SIGUSR2 stands for it."""
    names = {name: value for name, value in vars(signal).items() if name not in POSIX_NAMES["signal"].split()}
    return SimpleNamespace(**names | more, SIGBREAK=signal.SIGUSR2)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        (r"C:\tools\flash.exe {firmware} #1", [r"C:\tools\flash.exe", "{firmware}", "#1"]),
        (r'"C:\Program Files\hub.exe" off ""', [r"C:\Program Files\hub.exe", "off", ""]),
        (
            r"""flash --file="C:\My files\a.hex" C:\O'Neil""",
            ["flash", r"--file=C:\My files\a.hex", r"C:\O'Neil"],
        ),
    ],
)
def test_a_command_keeps_its_backslashes_and_quoted_spaces(monkeypatch, line, words):
    on_windows(monkeypatch, command_line)
    assert command_line.split_words(line) == words


def test_the_locks_lie_in_the_public_folder(monkeypatch, tmp_path):
    on_windows(monkeypatch, lock)
    monkeypatch.delenv("RADIORACK_LOCKS")
    monkeypatch.setenv("PUBLIC", str(tmp_path / "Public"))
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / "Temp"))
    with lock.BenchLock(["COM3"]) as held:
        held.acquire("ada", 0)
        assert list(tmp_path.glob("Public/radiorack-locks/*.lock"))


def test_a_service_with_no_user_name_can_hold_the_bench(monkeypatch):
    monkeypatch.setattr(getpass, "os", SimpleNamespace(environ={}))
    monkeypatch.setitem(sys.modules, "pwd", None)
    assert lock.describe_holder().startswith("an unnamed user@")


def test_ctrl_break_stops_a_run_and_no_sighup_is_needed(monkeypatch):
    handlers = {}
    spec = importlib.util.spec_from_file_location("interrupts_on_windows", interrupts.__file__)
    loaded = importlib.util.module_from_spec(spec)
    with monkeypatch.context() as patch:
        patch.setitem(sys.modules, "signal", windows_signals(signal=handlers.__setitem__))
        spec.loader.exec_module(loaded)
    run = loaded.Interrupts()
    run.install()
    assert handlers.keys() == {signal.SIGINT, signal.SIGTERM, signal.SIGUSR2}
    with pytest.raises(KeyboardInterrupt):
        handlers[signal.SIGUSR2](signal.SIGUSR2, None)
    assert run.is_termination


def test_another_thread_stops_the_run_without_pthread_kill(monkeypatch):
    monkeypatch.setattr(interrupts, "signal", windows_signals())
    run = interrupts.Interrupts()
    run.install()
    try:
        with pytest.raises(KeyboardInterrupt, match="The door is open"):
            threading.Thread(target=run.interrupt, args=["The door is open."]).start()
            for _ in range(6000):
                time.sleep(0.01)
    finally:
        run.restore()


@pytest.mark.parametrize(("platform", "killed"), [("win32", [(1234, signal.SIGTERM)]), ("linux", [])])
def test_the_guard_ends_a_frozen_run_behind_a_launcher_without_sigkill(monkeypatch, platform, killed):
    calls = []
    monkeypatch.setattr(guard, "sys", SimpleNamespace(platform=platform))
    monkeypatch.setattr(guard, "signal", windows_signals())
    monkeypatch.setattr(
        guard, "os", SimpleNamespace(getppid=lambda: 99, kill=lambda *call: calls.append(call))
    )
    guard._kill(1234)
    assert calls == killed


def test_the_guard_gets_no_window_that_a_person_could_close(monkeypatch):
    create_no_window, detached_process = 0x08000000, 0x8
    on_windows(monkeypatch, guard)
    monkeypatch.setattr(guard.subprocess, "Popen", lambda command, **options: options["creationflags"])
    flags = guard.start_detached("guard")
    assert flags & create_no_window and not flags & detached_process


def test_the_virtual_rack_says_why_it_cannot_run(monkeypatch, radiorack, tmp_path):
    on_windows(monkeypatch, serve)
    with pytest.raises(InputError, match="ptys, which Windows lacks"), serve.child_rack(0, [], []):
        pass
    for words in (["faults"], ["serve", "--write-bench", tmp_path / "bench.toml"]):
        done = radiorack("virtual", *words)
        assert done.returncode == 2 and "ptys, which Windows lacks" in done.stderr


def posix_uses(tree):
    for node in ast.walk(tree):
        match node:
            case ast.Import(names=names):
                yield from {alias.name for alias in names} & POSIX_MODULES
            case ast.ImportFrom(module=module, names=names):
                used = {alias.name for alias in names}
                yield from {module} & POSIX_MODULES | used & set(POSIX_NAMES.get(module, "").split())
            case ast.Attribute(value=ast.Name(id=module), attr=name) if (
                name in POSIX_NAMES.get(module, "").split()
            ):
                yield name
            case ast.keyword(arg="preexec_fn" | "pass_fds" as name):
                yield name
    # Inside a function, an import of the virtual rack runs only when the rack is asked for.
    for node in tree.body:
        if isinstance(node, ast.ImportFrom) and is_virtual(node.module) and node.module != serve.__name__:
            yield node.module


def is_virtual(name):
    return "emulat" in name or "harness.virtual" in name


def test_the_path_to_real_hardware_uses_nothing_that_only_posix_has():
    found = {
        (path.relative_to(ROOT).as_posix(), use)
        for folder in ("harness", "instruments", "dut_profiles", "campaigns", "reports")
        for path in (ROOT / folder).rglob("*.py")
        if not is_virtual(".".join(path.relative_to(ROOT).parts))
        for use in posix_uses(ast.parse(path.read_text("utf-8")))
    }
    # Each of these first checks that the function exists.
    assert found == {("harness/bench/interrupts.py", "pthread_kill"), ("harness/runs/live_build.py", "nice")}
