"""Brings a JUnit file into line with how the run really ended. pytest writes only what it saw at the time."""

import xml.etree.ElementTree as ET
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path

from harness.plugin.private_api import junit_names, xml_text
from harness.results.run import Outcome

ELEMENTS = {"failed": "failure", "error": "error", "inconclusive": "skipped", "skipped": "skipped"}
COUNTS = {"failures": "failure", "errors": "error", "skipped": "skipped"}


def write_only_error(path: Path, message: str) -> None:
    """A file whose one case is the run itself, as an error."""
    _write(path, _empty(), [], [message])


def amend(path: Path, outcomes: Iterable[Outcome], troubles: Sequence[str]) -> None:
    """Gives each test its stored outcome. `troubles` become an error of the run itself."""
    root = _empty()
    with suppress(OSError, ET.ParseError):
        root = ET.parse(path).getroot()
    _write(path, root, outcomes, troubles)


def _empty() -> ET.Element:
    root = ET.Element("testsuites")
    ET.SubElement(root, "testsuite", name="radiorack")
    return root


def _write(path: Path, root: ET.Element, outcomes: Iterable[Outcome], troubles: Sequence[str]) -> None:
    suite = next(root.iter("testsuite"))
    for case in suite.findall("testcase"):
        if not case.get("name"):  # a test that was interrupted, which GitLab would count as a success
            suite.remove(case)
    by_name: dict[str | None, list[ET.Element]] = {}
    for case in suite.findall("testcase"):
        by_name.setdefault(case.get("name"), []).append(case)
    for outcome in outcomes:
        classname, name = junit_names(outcome.test)
        # --junit-prefix goes before the class name.
        cases = [
            case for case in by_name.get(name, []) if f".{case.get('classname')}".endswith(f".{classname}")
        ]
        cases = [case for case in cases if case.get("classname") == classname] or cases
        for double in cases[1:]:  # pytest opens a second case for an error in the teardown
            suite.remove(double)
        case = cases[0] if cases else ET.SubElement(suite, "testcase", classname=classname, name=name)
        _set_result(case, ELEMENTS.get(outcome.result), outcome.message)
    if troubles:
        case = ET.SubElement(suite, "testcase", classname="radiorack", name="the run")
        _set_result(case, "error", "\n".join(troubles))
    suite.set("tests", str(len(suite.findall("testcase"))))
    for count, tag in COUNTS.items():
        suite.set(count, str(len(suite.findall(f"testcase[{tag}]"))))
    path.parent.mkdir(parents=True, exist_ok=True)
    path.unlink(missing_ok=True)  # on a full disk, no file is better than the last run's
    ET.ElementTree(root).write(path, encoding="utf-8", xml_declaration=True)


def _set_result(case: ET.Element, tag: str | None, message: str) -> None:
    if tag is None or case.find(tag) is not None:
        return
    for other in [child for child in case if child.tag in COUNTS.values()]:
        case.remove(other)
    ET.SubElement(case, tag, message=xml_text(message)).text = xml_text(message)
