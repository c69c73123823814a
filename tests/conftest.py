import subprocess
import sys
import uuid
from contextlib import ExitStack

import pytest
import usb.backend.libusb0
import usb.backend.libusb1
import usb.backend.openusb
from hypothesis import HealthCheck, settings

from harness.collector import spare_the_collector
from tests.campaign_runs import ROOT, start_campaign
from tests.postgres import postgres_server, postgres_url  # noqa: F401
from tests.small_benches import small  # noqa: F401

spare_the_collector()
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=50,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

# pyvisa-py lists the USB bus when it is imported. In this process it finds none.
for library in (usb.backend.libusb1, usb.backend.openusb, usb.backend.libusb0):
    library.get_backend = lambda find_library=None: None


SLOWEST_FIRST = ("released", "campaigns", "harness/night", "harness/plugin", "witnesses")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """For xdist: a module's fixture, often a whole run, is made by one worker, and no long test comes last."""
    for item in items:
        definitions = getattr(item, "_fixtureinfo", None) and item._fixtureinfo.name2fixturedefs
        shares = any(found[-1].scope == "module" for found in (definitions or {}).values())
        if shares and not item.get_closest_marker("xdist_group"):
            item.add_marker(pytest.mark.xdist_group(item.path.stem))
    items.sort(key=lambda item: not item.nodeid.startswith(tuple(f"tests/{name}/" for name in SLOWEST_FIRST)))


@pytest.fixture(scope="session")
def shared_data():
    """Real files by others, kept beside the checkout."""
    folder = ROOT.parent / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("../shared/data is absent")
    return folder


@pytest.fixture
def radiorack(capsys, monkeypatch):
    """Runs the command in this process, which spares its start-up time."""
    from harness.cli.main import main

    def call(*arguments):
        argv = ["radiorack", *map(str, arguments)]
        monkeypatch.setattr(sys, "argv", argv)
        capsys.readouterr()
        try:
            main()
            code = 0
        except SystemExit as stop:
            code = stop.code or 0
        return subprocess.CompletedProcess(argv, code, *capsys.readouterr())

    return call


@pytest.fixture(autouse=True, scope="session")
def _own_surroundings(tmp_path_factory):
    """No test or fixture may find a developer's real bench, or another worker's locks."""
    with pytest.MonkeyPatch.context() as patch:
        for name in ("RADIORACK_BENCH", "RADIORACK_STORE", "RADIORACK_WEBHOOK"):
            patch.delenv(name, raising=False)
        patch.setenv("RADIORACK_LOCKS", str(tmp_path_factory.getbasetemp() / "locks"))
        yield


@pytest.fixture(autouse=True)
def _own_locks(monkeypatch, tmp_path_factory):
    """An earlier test's guard may still hold the lock of a pty whose number has been given out again."""
    monkeypatch.setenv("RADIORACK_LOCKS", str(tmp_path_factory.getbasetemp() / "locks" / uuid.uuid4().hex))


@pytest.fixture
def virtual_rack(tmp_path):
    """virtual_rack(["lola"], ["dut-hang"]) serves a rack in this process. Its bench file is `.bench_file`."""
    from harness.virtual import serve

    with ExitStack() as stack:

        def start(platforms=("lola",), faults=(), seed=0):
            rack = stack.enter_context(serve.virtual_rack(seed, faults, platforms))
            rack.bench_file = rack.folder / "bench.toml"
            rack.write_bench(rack.bench_file)
            return rack

        yield start


@pytest.fixture(scope="session")
def campaign(tmp_path_factory):
    """campaign("-m", "per", "--platform", "lola") is a real run, at smoke depth and with seed 1.

    Each has a results folder of its own unless `results=` is given.
    """

    def run(*arguments, results=None, cwd=ROOT, env=()):
        started = start_campaign(arguments, results or tmp_path_factory.mktemp("results"), cwd, env)
        return started.finish()

    return run


@pytest.fixture
def started_campaign(tmp_path):
    """Like `campaign`, but returns at once. Call `.finish()` on it."""
    runs = []

    def start(*arguments, results=None, cwd=ROOT, env=()):
        runs.append(start_campaign(arguments, results or tmp_path / "results", cwd, env))
        return runs[-1]

    yield start
    for run in runs:
        run.process.kill()
        run.process.wait()
