"""What the package declares is what its code needs."""

import ast
import re
import sys
import tomllib
from importlib.metadata import packages_distributions

import pytest
from hatchling.builders.wheel import WheelBuilder

from tests.campaign_runs import ROOT

SETTINGS = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))
PROJECT, PACKAGES = SETTINGS["project"], SETTINGS["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]
LOADED_BY_OTHERS = {"pyvisa-py"}  # pyvisa's back end "@py"


def name_of(requirement):
    return re.match(r"[\w.-]+", requirement)[0].lower().replace("_", "-")


@pytest.fixture(scope="module")
def imported():
    """The distributions whose modules the source imports."""
    modules = set()
    for path in (path for package in PACKAGES for path in (ROOT / package).rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                modules.update(alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and not node.level:
                modules.add(node.module)
    outside = {module.partition(".")[0] for module in modules} - sys.stdlib_module_names - set(PACKAGES)
    providers = packages_distributions()
    return {name_of(providers.get(module, [module])[0]) for module in outside}


def test_every_imported_library_is_declared(imported):
    extras = [
        each for name, extra in PROJECT["optional-dependencies"].items() if name != "dev" for each in extra
    ]
    assert imported - set(map(name_of, PROJECT["dependencies"] + extras)) == set()


def test_every_dependency_is_used_and_has_a_lower_bound(imported):
    assert set(map(name_of, PROJECT["dependencies"])) - imported == LOADED_BY_OTHERS
    assert [each for each in PROJECT["dependencies"] if ">=" not in each] == []


def test_the_wheel_marks_every_package_as_typed():
    packed = {file.distribution_path for file in WheelBuilder(str(ROOT)).recurse_included_files()}
    assert {f"{package}/py.typed" for package in PACKAGES} <= packed
