"""The reference pages: what each says first, and which tables follow."""

from collections.abc import Callable
from functools import cache
from pathlib import Path

from docs.generator import options
from docs.generator.keys import KeySection, KeyTables, written
from docs.generator.markdown import described, table
from dut_profiles.console.step import Step
from harness import registry
from harness.config.bench_spec import BenchSpec
from harness.config.dut_spec import DutSpec, EndSpec
from harness.config.limits import Between, Limit
from harness.config.rail_spec import RailSpec
from harness.config.schema import INSTRUMENT_KEYS
from harness.config.serial_spec import SerialSpec
from harness.config.settings_spec import AxisSetting
from harness.results.catalogue import installed_metrics
from harness.virtual.serve import known_faults
from instruments.accuracy_tables import CurrentAccuracy, VoltageAccuracy
from instruments.scpi_instrument import ScpiSettings
from instruments.supplies.scpi_supply import SupplySettings

FOLDER = Path(__file__).parents[1] / "reference"
NOTICE = "<!-- Written from the code by `./run python -m docs.generator`. Change the code, not this page. -->"


def text_of(name: str) -> str:
    return f"{NOTICE}\n\n{PAGES[name]().strip()}\n"


@cache
def _key_tables() -> KeyTables:
    tables = KeyTables(
        KeySection("A board", EndSpec, "rx", "These are the keys of `rx`, `tx` and `board`."),
        KeySection(
            "A rail",
            RailSpec,
            lead="The profile gives the voltage, and the bench file the supply.",
        ),
        KeySection(
            "A setting", AxisSetting, "settings.AXIS", "These are the keys of each axis under `settings`."
        ),
        KeySection("A limit", Limit),
        KeySection("A range in `when`", Between),
        KeySection("A step", Step, lead="A step is one command to the console, and the reply to it."),
        KeySection("The accuracy of a voltage", VoltageAccuracy),
        KeySection("The accuracy of a current", CurrentAccuracy),
    )
    tables.add("bench-file.md", KeySection("The top level", BenchSpec))
    tables.add("profile.md", KeySection("The top level", DutSpec))
    tables.add(
        "profile.md", KeySection("A serial line", SerialSpec, lead="Boards and instruments share these keys.")
    )
    for name in sorted(registry.installed("dut_drivers")):
        driver = registry.load("dut_drivers", name)
        lead = f"Its keys go in the table `[{driver.SECTION}]`."
        tables.add(
            "board-drivers.md", KeySection(f"The driver `{name}`", driver.Settings, driver.SECTION, lead)
        )
    tables.add("instrument-drivers.md", KeySection("Any SCPI instrument", ScpiSettings))
    tables.add("instrument-drivers.md", KeySection("Any SCPI supply", SupplySettings))
    for name in sorted(registry.installed("instruments")):
        driver = registry.load("instruments", name)
        tables.add("instrument-drivers.md", KeySection(f"`{name}`", driver.Settings, name, _habits(driver)))
    return tables


def _habits(driver: type) -> str:
    """What a SCPI driver assumes of its model."""
    port, pace_s = getattr(driver, "socket_port", None), getattr(driver, "pace_s", None)
    sentences = [f"Its socket is on port {port}."] if port else []
    return " ".join(sentences + ([f"Its `pace` is {written(pace_s, 's')} by default."] if pace_s else []))


def bench_file() -> str:
    return f"""
# Keys of the bench file

The bench file lists your instruments and boards, and says how they are wired. \
[Wiring a bench](../bench.md) has an example. `[duts.NAME]` takes [the keys of a profile](profile.md), \
and `[instruments.NAME]` takes [the keys of its driver](instrument-drivers.md).

## How to write values

| Value | Examples | Note |
|---|---|---|
| A time, frequency, voltage, current or other quantity | `"3.3 V"`, `"100 µs"`, `"100 us"`, `"15 min"` \
| A number with no unit is in SI units |
| dB, dBm | `"2.5 dB"`, `"-10 dBm"`, `"1 mW"` | A number with no unit is in dB or dBm |
| A temperature | `-40` | A plain number, in °C |
| A command | `"python3 move.py {{scenario}}"`, `["./move", "{{scenario}}"]` \
| No shell reads it, so `&&` and `>` do not work |
| A path | `"cable.s2p"` | It is relative to the file that holds it |

An unknown key is an error, and the message suggests the nearest known key. For completion in an editor, \
`radiorack schema bench` and `radiorack schema profile` print JSON Schemas. `radiorack init` sets them up.

{_key_tables().text("bench-file.md")}
"""


def profile() -> str:
    return f"""
# Keys of a profile

A profile describes one kind of DUT (device under test). [Adding a board](../adding-a-board.md) has an example. \
The bench file takes the same keys under `[duts.NAME]`, and its values win. A required key may be in either file.

See also [how to write values](bench-file.md#how-to-write-values), and [each driver's own table](board-drivers.md).

{_key_tables().text("profile.md")}
"""


def board_drivers() -> str:
    return f"""
# Keys of the boards' drivers

The key `driver` of [a profile](profile.md) chooses a driver, and each driver has one table of its own. \
[Console profiles](../console-profiles.md) explains the driver `console`. Where it takes a list of steps, \
you may also write one step.

{_key_tables().text("board-drivers.md")}
"""


def instrument_drivers() -> str:
    common = [(f"`{key}`", described(text, f"The key {key}")) for key, text in INSTRUMENT_KEYS.items()]
    return f"""
# Keys of the instruments' drivers

Each instrument is one table `[instruments.NAME]` in [the bench file](bench-file.md). \
[Instruments](../instruments.md) says what each driver does, and what it has been tested against.

## Any instrument

{table(("Key", "Meaning"), common)}

{_key_tables().text("instrument-drivers.md")}
"""


def pytest_page() -> str:
    return f"""
# pytest's options and markers

Radiorack adds these to pytest. [Running campaigns](../running.md) shows them in use.

## Options

{options.pytest_options()}

## Markers

Choose tests by their markers, as in `pytest -m per` or `pytest -m "rf_rx or rf_tx"`. \
The markers with arguments are for [writing a campaign](../campaigns.md).

{options.pytest_markers()}
"""


def commands() -> str:
    return f"""
# The `radiorack` command

A command exits with 0 if all is well, with 1 if a check failed, and with 2 if its input is wrong. \
`radiorack --version` prints the version.

{options.radiorack_commands()}
"""


def metrics() -> str:
    rows = [
        (
            f"`{each.name}`",
            described(each.label, each.name),
            each.unit,
            each.better or "",
            "yes" * each.headline,
        )
        for each in installed_metrics().values()
    ]
    return f"""
# Metrics

A metric is one kind of figure. Use its name in [limits](../adding-a-board.md#limits) and in `record`. \
The unit `1` means a count or a fraction. A headline metric is also shown in the summary of a run.

{table(("Name", "In the report", "Unit", "Better", "Headline"), rows)}
"""


def faults() -> str:
    rows = [(f"`{name}`", described(text, name)) for name, text in sorted(known_faults().items())]
    return f"""
# Planted faults

`--fault NAME=VALUE` plants a fault on the virtual rack, as in `pytest -m per --fault rx-noise=3`. \
In the table, "this many" and "so many" stand for VALUE. \
[The virtual rack](../virtual-rack.md#planted-faults) says which test notices each one.

{table(("Fault", "What happens"), rows)}
"""


PAGES: dict[str, Callable[[], str]] = {
    "bench-file.md": bench_file,
    "profile.md": profile,
    "board-drivers.md": board_drivers,
    "instrument-drivers.md": instrument_drivers,
    "pytest.md": pytest_page,
    "commands.md": commands,
    "metrics.md": metrics,
    "faults.md": faults,
}
