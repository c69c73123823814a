"""Says which private name a new version of pytest or allure-pytest has broken."""

import inspect
import re
from importlib import import_module
from importlib.metadata import version

import pytest

from tests.campaign_runs import ROOT

HOME = ROOT / "harness" / "plugin" / "private_api.py"
# Each name, and the parameters that we pass to it.
USED = {
    "_pytest.outcomes:Skipped": ["_use_item_location"],
    "_pytest.config:Config._ensure_unconfigure": [],
    "_pytest._io:TerminalWriter.width_of_current_line": [],
    "_pytest._io:TerminalWriter.fullwidth": [],
    "_pytest.capture:CaptureManager.global_and_fixture_disabled": [],
    "_pytest.capture:CaptureManager.resume_global_capture": [],
    "_pytest.capture:CaptureManager.suspend_global_capture": ["in_"],
    "_pytest.mark:deselect_by_mark": ["items", "config"],
    "_pytest.python:Function.__init__": ["callspec", "fixtureinfo", "keywords", "originalname"],
    "_pytest.junitxml:LogXML": ["logfile", "prefix", "suite_name", "family"],
    "_pytest.junitxml:LogXML.pytest_sessionstart": [],
    "_pytest.junitxml:xml_key": [],
    "_pytest.junitxml:mangle_test_address": [],
    "_pytest.junitxml:bin_xml_escape": [],
    "allure_pytest.listener:AllureListener": ["config"],
    "allure_pytest.listener:AllureListener._AllureListener__get_pytest_params": ["item"],
    "allure_commons.reporter:AllureReporter.get_test": ["uuid"],
}
ADVICE = f"pytest {version('pytest')} or allure-pytest {version('allure-pytest')} has changed this. Mend {HOME.name}"


@pytest.mark.parametrize("name", USED)
def test_the_name_and_its_parameters_are_still_there(name):
    module, _, path = name.partition(":")
    found = import_module(module)
    for part in path.split("."):
        assert hasattr(found, part), ADVICE
        found = getattr(found, part)
    assert not USED[name] or set(USED[name]) <= set(inspect.signature(found).parameters), ADVICE


@pytest.mark.parametrize("parameter", ["any"])
def test_the_attributes_of_live_objects_are_still_there(request, parameter):
    from allure_pytest.listener import AllureListener

    config = request.config
    assert list(request.node.callspec._idlist) == [parameter] and request.node._fixtureinfo, ADVICE
    assert config.pluginmanager.getplugin("capturemanager"), ADVICE
    assert hasattr(config.option, "xmlpath") and hasattr(config.option, "allure_report_dir"), ADVICE
    assert hasattr(AllureListener(config), "allure_logger"), ADVICE
    with pytest.raises(ValueError, match="boom") as raised:
        raise ValueError("boom")
    assert raised.getrepr().reprcrash.message == "ValueError: boom", ADVICE


def test_no_other_module_uses_them():
    private = re.compile(
        r"\b((from|import) _pytest|allure_pytest\.\w+|_use_item_location|config\._\w+|capturemanager"
        r"|reprcrash|allure_logger|allure_report_dir|xmlpath|width_of_current_line)\b"
    )
    sources = [
        path for folder in ("harness", "reports", "campaigns") for path in (ROOT / folder).rglob("*.py")
    ]
    assert [path for path in sources if private.search(path.read_text("utf-8"))] == [HOME]
