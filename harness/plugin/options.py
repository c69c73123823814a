"""pytest's options and markers, and the source of the bench that the options describe."""

import argparse
import os
import shlex
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

import pytest

from harness.errors import InputError
from harness.formats.terminal_text import spell_out_missing_symbols
from harness.plugin import private_api
from harness.plugin.operator import Operator
from harness.plugin.stash import OPERATOR, SOURCE
from harness.runs.source import BenchSource, RunOptions, parse_seed
from harness.stats.verdict import RULES

DEPTHS = ("smoke", "nightly", "full")
MARKERS = {
    "anechoic": "The main job, with the radios in the chamber or on a cable: `per`, `power` and `latency`.",
    "per": "Packet error rate and sensitivity.",
    "latency": "The delay through a link.",
    "power": "Current draw, energy and battery life.",
    "rf_rx": "The receiver: RSSI error, maximum input, rejection, noise figure and compression.",
    "rf_tx": "The transmitter: power, carrier offset, bandwidth, mask and harmonics.",
    "survey": "The spectrum, with our transmitters off.",
    "fpga": "FPGA utilization.",
    "spectrum": "A SparSDR receiver.",
    "receiver": "The STM32 receiver.",
    "dataflow": "Fixed-point dataflow targets.",
    "selftest": "Checks of the rack itself.",
    "headline": "This test is among the first when a night has a time budget.",
    "duts(having=None, where=None, each=None)": "Chooses the DUTs that this test runs on.",
    "varies(AXIS=values)": "Gives this test its own values of an axis. With None, the axis does not apply to it.",
    "checked_by(function=None)": "Checks the DUT's tables before anything is switched on.",
    "deadline(seconds)": "The longest time that this test may take.",
    "order_in_run(place)": "Runs this test 'first' or 'last'.",
}
_MAY_NAME_A_PATH = (
    "--bench",
    "--results",
    "--store",
    "--platform",
    "--fault",
    "--depth",
    "--matrix",
    "--rule",
    "--seed",
    "--serial",
)


def _seed(text: str) -> int:
    try:
        return parse_seed(text)
    except InputError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def _axis_values(text: str) -> str:
    if text.endswith(","):  # the shell has split it, and pytest would take the rest for a file's name
        raise argparse.ArgumentTypeError(f"{text} ends in a comma. Write no space after a comma")
    return text


def _seconds(text: str) -> float:
    with suppress(ValueError):
        if float(text) > 0:
            return float(text)
    raise argparse.ArgumentTypeError(f"{text!r} is not a number of seconds above 0")


def pytest_addoption(parser: pytest.Parser) -> None:
    add = parser.getgroup("radiorack").addoption
    add(
        "--bench",
        type=Path,
        metavar="FILE",
        help="The bench file, or `virtual` for the virtual rack. By default the file in RADIORACK_BENCH, else "
        "bench.toml here or at the top of the Radiorack folder, else the virtual rack.",
    )
    add("--require-hardware", action="store_true", help="Refuse to run if any device is simulated.")
    add(
        "--results",
        type=Path,
        metavar="DIR",
        default=Path("results"),
        help="The results folder. Default: results.",
    )
    add("--store", metavar="URL", help="Store the results in this database, in place of results.db.")
    add(
        "--platform",
        action="append",
        default=[],
        metavar="NAME",
        help="Test only this platform, or this DUT of the bench file. Repeatable.",
    )
    add(
        "--vary",
        type=_axis_values,
        action="append",
        default=[],
        metavar="NAME=V1,V2",
        help="Run at each of these values of an axis, such as channel=11,18,26. Repeatable.",
    )
    add(
        "--matrix",
        choices=("full", "one-at-a-time"),
        help="How the values of the axes are combined. Default: the bench file's, or else full.",
    )
    add("--serial", metavar="TEXT", help="The serial number of the unit under test.")
    add("--depth", choices=DEPTHS, help="How far down and how precisely to measure. Default: nightly.")
    add("--rule", choices=list(RULES), help="The decision rule. Default: the bench file's, or else proven.")
    add(
        "--seed",
        type=_seed,
        metavar="N",
        help="Repeat a simulated run, which prints its seed. The repeat uses only the earlier runs that the "
        "first one knew.",
    )
    add("--resume", action="store_true", help="Finish a run that was interrupted.")
    add(
        "--fault",
        action="append",
        default=[],
        metavar="NAME[=VALUE]",
        help="Plant a fault on the virtual rack. With @AXIS=V,AXIS=V after it, only in those corners. "
        "Repeatable.",
    )
    add("--flash", action="store_true", help="Run each board's flash command first.")
    add(
        "--wait-for-bench",
        type=float,
        default=0.0,
        metavar="SECONDS",
        help="Wait this long if another run holds the bench.",
    )
    add(
        "--test-deadline",
        type=_seconds,
        metavar="SECONDS",
        help="The longest time that one test may take. Default: an hour, plus the test's air time.",
    )


def pytest_configure(config: pytest.Config) -> None:
    spell_out_missing_symbols()  # or pytest would escape each line that holds one
    for marker, meaning in MARKERS.items():
        config.addinivalue_line("markers", f"{marker}: {meaning}")
    config.stash[OPERATOR] = operator = Operator(config)
    config.stash[SOURCE] = source = BenchSource(
        _run_options(config), operator.ask if operator.present else None
    )
    config.add_cleanup(source.close)


def results_folder(config: pytest.Config) -> Path:
    return Path(config.invocation_params.dir, config.option.results)


def _run_options(config: pytest.Config) -> RunOptions:
    option = config.option
    return RunOptions(
        bench=option.bench,
        results=results_folder(config),
        store=option.store,
        platforms=option.platform,
        faults=option.fault,
        vary=option.vary,
        serial=option.serial,
        matrix=option.matrix,
        rule=option.rule,
        seed=option.seed,
        depth=option.depth or (None if option.resume else "nightly"),  # a resumed run keeps its own
        resume=option.resume,
        require_hardware=option.require_hardware,
        flash=option.flash,
        wait_s=option.wait_for_bench,
    )


@pytest.hookimpl(tryfirst=True)
def pytest_cmdline_main(config: pytest.Config) -> int | None:
    """Starts pytest again with `--results DIR` written as `--results=DIR`, if DIR exists.

    pytest picks its root directory before it knows our options. It would take DIR for a folder of tests, and
    then miss the ini file and conftest.py.
    """
    given, extra = list(config.invocation_params.args), shlex.split(os.environ.get("PYTEST_ADDOPTS", ""))
    if _join_paths_to_options(given) == given and _join_paths_to_options(extra) == extra:
        return None
    os.environ["PYTEST_ADDOPTS"] = shlex.join(_join_paths_to_options(extra))
    private_api.unconfigure(config)
    return pytest.main(_join_paths_to_options(given), list(config.invocation_params.plugins or ()))


def _join_paths_to_options(words: Iterable[str]) -> list[str]:
    joined: list[str] = []
    for word in map(str, words):
        if joined and joined[-1] in _MAY_NAME_A_PATH and os.path.exists(word):  # noqa: PTH110 (never raises)
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    return joined
