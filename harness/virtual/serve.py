"""Running a virtual rack: in this process until it is stopped, or as the child of a run."""

import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from harness.errors import InputError, RackError, suggest
from harness.folder import VIRTUAL_PLATFORMS, usual_virtual_platforms

if TYPE_CHECKING:
    from harness.virtual.rack import VirtualRack

START_S = 600.0  # the first start compiles the models
LINGER_S = 5.0  # after its run has died, for that run's guard


@contextmanager
def virtual_rack(
    seed: int = 0, faults: Sequence[str] = (), platforms: Sequence[str] = (), stock_rails: bool = False
) -> Iterator["VirtualRack"]:
    _require_ptys()
    from harness import registry
    from harness.config.lookup import own_profiles, shipped_profiles
    from harness.virtual.rack import VirtualRack
    from harness.virtual.world import World

    known = {*registry.installed("platforms"), *own_profiles(), *shipped_profiles()}
    source = "--platform" if platforms else f"pyproject.toml, tool.radiorack.{VIRTUAL_PLATFORMS},"
    platforms = platforms or usual_virtual_platforms()
    for name in sorted(set(platforms) - known):
        raise InputError(f"{source} {name}: the virtual rack has no such platform. {suggest(name, known)}")
    world = World(seed, faults)
    with (
        tempfile.TemporaryDirectory(prefix="radiorack-") as folder,
        VirtualRack(world, Path(folder), stock_rails) as rack,
    ):
        rack.install_platforms(platforms)
        if world.unknown_faults:  # they may belong to a platform that was not asked for
            rack.install_platforms()
        world.refuse_unknown_faults()
        rack.bench["virtual"]["faults"] = list(faults)
        yield rack


def known_faults() -> dict[str, str]:
    """What each fault means. Each shipped profile gets a rack to itself, as it does in a run."""
    from harness import registry
    from harness.config.lookup import own_profiles, shipped_profiles

    shipped = [[name] for name in shipped_profiles() if name not in own_profiles()]
    faults: dict[str, str] = {}
    for platforms in (list(registry.installed("platforms")), *shipped):
        with virtual_rack(platforms=platforms) as rack:
            faults = rack.world.known_faults | faults
    return faults


def serve(
    bench_file: Path,
    seed: int,
    faults: Sequence[str],
    platforms: Sequence[str],
    stock_rails: bool,
    tied: bool,
) -> None:
    """Runs a virtual rack until a signal comes or, if `tied`, until stdin ends."""
    _require_ptys()
    from harness.virtual.rack import HEADING

    if bench_file.is_dir() or not bench_file.parent.is_dir():
        raise InputError(f"--write-bench {bench_file}: this must name a file in a folder that exists.")
    if bench_file.exists() and bench_file.stat().st_size:
        if not bench_file.read_bytes().startswith(HEADING.encode()):
            raise InputError(
                f"--write-bench {bench_file}: this file is no virtual rack's, so it is left alone."
            )
        bench_file.unlink()  # whoever waits for the file must not find a dead rack's
    stopped = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, lambda *_: stopped.set())

    def await_orphaning() -> None:
        while os.read(0, 64):
            pass
        time.sleep(LINGER_S)
        stopped.set()

    if tied:
        threading.Thread(target=await_orphaning, daemon=True).start()
    with virtual_rack(seed, faults, platforms, stock_rails) as rack:
        rack.write_bench(bench_file)
        for reason in rack.bench["virtual"].get("absent", {}).values():
            print(reason, file=sys.stderr)
        print(f"The virtual rack is up. Run: pytest -m anechoic --bench {bench_file}", file=sys.stderr)
        while not stopped.wait(0.2):
            pass
        bench_file.unlink(missing_ok=True)


@contextmanager
def child_rack(
    seed: int, faults: Sequence[str], platforms: Sequence[str], stock_rails: bool = False
) -> Iterator[Path]:
    """The bench file of a rack in its own process, which outlives a Ctrl-C but not its parent."""
    _require_ptys()
    with tempfile.TemporaryDirectory(prefix="radiorack-") as folder:
        bench_file, log = Path(folder, "virtual.toml"), Path(folder, "log")
        command = [sys.executable, "-P", "-m", "harness.cli.main", "virtual", "serve", "--tied"]
        command += [f"--write-bench={bench_file}", f"--seed={seed}"]
        command += [f"--fault={fault}" for fault in faults] + [f"--platform={name}" for name in platforms]
        command += ["--stock-rails"] if stock_rails else []
        with log.open("wb") as output:
            child = subprocess.Popen(
                command,
                stdin=subprocess.PIPE,
                stdout=output,
                stderr=output,
                start_new_session=True,
                env=os.environ | {"PYTHONIOENCODING": "utf-8"},
            )
        with child:
            try:
                deadline = time.monotonic() + START_S
                while not bench_file.exists():
                    if child.poll() is not None or time.monotonic() > deadline:
                        said = log.read_text("utf-8", errors="replace").strip()
                        raise InputError(said) if child.poll() == 2 else RackError(f"No virtual rack. {said}")
                    time.sleep(0.02)
                yield bench_file
            finally:
                child.terminate()
                try:
                    child.wait(5)
                except subprocess.TimeoutExpired:
                    child.kill()


def _require_ptys() -> None:
    if sys.platform == "win32":
        raise InputError(
            "The virtual rack needs ptys, which Windows lacks. Run it under WSL, or name a real bench with --bench."
        )
