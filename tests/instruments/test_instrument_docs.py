import math
import re
import shlex
import tomllib
from pathlib import Path

import pytest

from harness import registry
from harness.config.plan import read_plan
from harness.virtual.rails import VirtualRail
from instruments.supplies.table import ChannelTable, Commands, Condition, ModeTable, SupplyTable
from tests.campaign_runs import ROOT

DOCS = ROOT / "docs"
REFERENCE, GUIDE = (
    (DOCS / f"{name}.md").read_text("utf-8") for name in ("instruments", "adding-an-instrument")
)
EVIDENCE = REFERENCE.partition("## Evidence")[2].partition("\n## ")[0]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page, re.DOTALL)


def keys(model):
    return [field.alias or name for name, field in model.model_fields.items()]


@pytest.mark.parametrize(
    "name", [n for n, p in registry.installed("instruments").items() if p.module.startswith("instruments.")]
)
def test_every_driver_has_its_row_of_evidence(name):
    assert f"\n| `{name}` |" in EVIDENCE


def test_every_boards_driver_has_its_row_of_evidence():
    drivers = registry.installed("dut_drivers")
    assert [name for name in drivers if f"\n| `{name}` |" not in EVIDENCE] == []


def written_keys(table, prefix=""):
    """The dotted path of each key in a TOML table."""
    for key, value in table.items():
        yield prefix + key
        for inner in value if isinstance(value, list) else [value]:
            if isinstance(inner, dict):
                yield from written_keys(inner, f"{prefix}{key}.")


def undocumented_supply_keys(guide):
    """A key counts if the example sets it, or if it is in code type: a row's first cell, or a condition's word."""
    section = guide.partition("## A SCPI supply needs only a table")[2].partition("\n## ")[0]
    documented = set(written_keys(tomllib.loads(blocks(section, "toml")[0])))
    documented |= {
        key for cell in re.findall(r"(?m)^\| (.*?) \|", section) for key in re.findall("`(.*?)`", cell)
    }
    conditions = re.search(r"(?m)^A condition's .*", section)[0]
    documented |= {f"status.on.{key}" for key in re.findall("`(.*?)`", conditions)}
    models = {"": SupplyTable, "commands.": Commands, "channels.": ChannelTable, "status.on.": Condition}
    models["modes."] = ModeTable
    return [
        path + key for path, model in models.items() for key in keys(model) if path + key not in documented
    ]


def test_every_key_of_a_supplys_table_is_in_the_guide():
    assert undocumented_supply_keys(GUIDE) == []


@pytest.mark.parametrize(
    ("line", "key"),
    [
        ('on = "OUTP ON"', "commands.on"),
        ("| `port` |", "port"),
        ('max_voltage = "32 V"', "channels.max_voltage"),
    ],
)
def test_a_key_that_only_prose_mentions_counts_as_missing(line, key):
    guide = "\n".join(text for text in GUIDE.splitlines() if not text.startswith(line))
    assert undocumented_supply_keys(guide + f"\n{key}") == [key]


def test_the_references_examples_are_a_valid_bench(tmp_path):
    (path := tmp_path / "bench.toml").write_text("\n".join(['name = "docs"', *blocks(REFERENCE, "toml")]))
    plan = read_plan(path)
    assert (plan.problems, len(plan.instruments)) == ([], 4)


def test_the_guide_can_be_followed(rig, radiorack, tmp_path, monkeypatch):
    table, supply, modes, *others = blocks(GUIDE, "toml")
    table, bench = f"{table}\n{modes}", "\n".join([supply, *others])
    emulated = {"supply": rig("rs-hmp4040", {}), "sensor": rig("keysight-u2000", lambda: -math.inf)}
    emulated["heater"] = rig("rs-hmp4040", {1: (element := VirtualRail())})
    for name, entry in tomllib.loads(bench)["instruments"].items():
        bench = bench.replace(f'{entry["address"]}"', f'{emulated[name].address}"\nsettle = 0')
    assert "192.0.2." not in bench
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("RADIORACK_BENCH", "bench.toml")
    names = ("psu.toml", "bench.toml", "sensor.py", "heater.py")
    for name, text in zip(names, (table, bench, *blocks(GUIDE, "python")), strict=True):
        Path(name).write_text(text)
    commands = "".join(blocks(GUIDE, "sh")).splitlines()
    assert len(commands) == 4
    for command in commands:
        run = radiorack(*shlex.split(command)[1:], "--yes")
        assert run.returncode == 0, run
    emulated["heater"].by_hand("OUTP ON")
    assert element.on and radiorack("safe").returncode == 0 and not element.on
