"""The rules of the layout that import-linter cannot state."""

import ast
import re
import subprocess
import sys
from collections import Counter
from importlib import import_module
from pkgutil import iter_modules

import pytest

from harness import registry
from harness.compat.paths import MOVED, RENAMED
from harness.results.catalogue import installed_metrics
from tests.campaign_runs import ROOT

FRONTS = ["harness", "harness.capabilities", "harness.measure"]
FRONTS += [f"harness.kits.{kit}" for kit in ("am_receiver", "dataflow", "fpga", "sparsdr")]
REFERENCE = (ROOT / "docs" / "api.md").read_text("utf-8")


def sources(*folders):
    return [path for folder in folders for path in sorted((ROOT / folder).rglob("*.py"))]


def nodes(path, kind):
    return [node for node in ast.walk(ast.parse(path.read_text("utf-8"))) if isinstance(node, kind)]


@pytest.mark.parametrize("front", FRONTS)
def test_a_front_module_gives_just_what_the_reference_page_lists(front):
    module = import_module(front)
    section = REFERENCE.partition(f"\n## `{front}`\n")[2].partition("\n## ")[0]
    first_cells = re.findall(r"(?m)^\| (`.*?) \|", section)
    listed = {name for cell in first_cells for name in re.findall(r"`(\w+)(?:\([^`]*)?`", cell)}
    assert listed == set(module.__all__)
    assert all(getattr(module, name) is not None for name in listed)
    assert not listed & {found.name for found in iter_modules(module.__path__)}, "a submodule would hide it"


def test_importing_a_front_module_loads_no_heavy_library():
    code = f"import sys, {', '.join(FRONTS)}; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    ).stdout.split()
    assert "harness.measure" in loaded and not {"numpy", "numba", "pydantic", "pytest"} & set(loaded)


def test_campaigns_use_only_public_names():
    used = {
        (node.module, alias.name)
        for path in sources("campaigns")
        for node in nodes(path, ast.ImportFrom)
        for alias in node.names
        if node.module.startswith("harness")
    }
    public = {(front, name) for front in FRONTS for name in import_module(front).__all__}
    assert len(used) > 30 and used - public - {tuple(front.rsplit(".", 1)) for front in FRONTS} == set()
    assert [
        path.name for path in sources("campaigns") if re.search(r"\.bench\b|\._\w", path.read_text("utf-8"))
    ] == []


def test_no_step_records_or_reaches_into_the_benchs_plan():
    steps = sources("harness/measure", "harness/kits")
    assert [
        p.name for p in steps if re.search(r"\brecord(\.\w+)?\(\"|Recorder|bench\.plan", p.read_text("utf-8"))
    ] == []


def test_every_released_path_leads_somewhere_and_nothing_new_uses_one():
    for old, new in MOVED.items():
        home = import_module(new)
        names = [name for name, value in vars(home).items() if getattr(value, "__module__", None) == new]
        kept = [name for name in names if name not in RENAMED.get(old, {}) and not name.startswith("__")]
        assert all(getattr(import_module(old), name) is getattr(home, name) for name in kept), old
    for old, names in RENAMED.items():
        assert all(callable(getattr(import_module(old), name)) for name in names), old
    ours = sources("harness", "instruments", "dut_profiles", "campaigns", "reports", "benchmarks")
    assert [path for path in ours for node in nodes(path, ast.ImportFrom) if node.module in MOVED] == []


def test_a_name_that_never_existed_is_still_an_import_error():
    with pytest.raises(ImportError):
        from harness.bench.link import Lnik  # noqa: F401
    with pytest.raises(ModuleNotFoundError):
        import_module("harness.per.nothing")


def test_each_metric_is_declared_once_and_reports_name_none():
    declared = [
        metric.name for group in registry.installed("metrics") for metric in registry.load("metrics", group)
    ]
    assert len(declared) > 40 and max(Counter(declared).values()) == 1
    names = {*installed_metrics(), *registry.installed("platforms")}
    found = {
        (path.name, node.value)
        for path in sources("reports")
        for node in nodes(path, ast.Constant)
        if node.value in names
    }
    # These are spelt like a metric: three campaigns, two stems of conditions, a kind of change, and a flag.
    namesakes = {("names.py", name) for name in ("per", "power", "latency", "sinad", "snr")}
    assert {pair for pair in found if pair[1] != "drift"} == namesakes | {("payload.py", "recoveries")}


def test_two_classes_do_not_share_a_name():
    folders = ("harness", "instruments", "dut_profiles", "reports")
    names = Counter(
        node.name
        for path in sources(*folders)
        if "compat" not in path.parts
        for node in nodes(path, ast.ClassDef)
    )
    # The rack looks for a driver's Emulator by that name.
    assert {name for name, count in names.items() if count > 1} == {"Emulator"}


def test_every_benchmark_finds_what_it_imports():
    names = {f"benchmarks.{path.stem}" for path in sources("benchmarks")}
    names.remove("benchmarks.lola_gnuradio")  # it runs under GNU Radio's own Python
    subprocess.run([sys.executable, "-c", f"import {', '.join(sorted(names))}"], cwd=ROOT, check=True)
