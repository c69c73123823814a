"""Every use of a name that pytest or allure-pytest does not promise to keep.

tests/harness/plugin/test_private_api.py says which of them a new version has broken.
"""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import pytest


def skip_at_the_test(reason: str) -> BaseException:
    """A skip that pytest reports at the test's own line, and not at the line that raises it."""
    return pytest.skip.Exception(reason, _use_item_location=True)


def unconfigure(config: pytest.Config) -> None:
    """Undoes this start of pytest, which gives the terminal back from its capture."""
    config._ensure_unconfigure()


def crash_message(report: pytest.TestReport) -> str:
    """A failure's message, without its traceback."""
    crash = getattr(report.longrepr, "reprcrash", None)
    return str(crash.message if crash else report.longrepr or "")


def cursor_column(config: pytest.Config) -> int:
    return config.get_terminal_writer().width_of_current_line


def room_on_the_line(config: pytest.Config) -> int:
    """How many columns of the terminal are free after the cursor."""
    return max(0, config.get_terminal_writer().fullwidth - cursor_column(config) - 1)


@contextmanager
def uncaptured(config: pytest.Config) -> Iterator[None]:
    capture = config.pluginmanager.getplugin("capturemanager")
    if capture is None:
        yield
    else:
        with capture.global_and_fixture_disabled():
            yield


def keyboard(config: pytest.Config) -> int | None:
    """A descriptor of the real stdin, if that is a terminal. pytest has put the null device in its place."""
    capture = config.pluginmanager.getplugin("capturemanager")
    if capture:
        capture.resume_global_capture()
        capture.suspend_global_capture(in_=True)
    descriptor = os.dup(0) if os.isatty(0) else None
    if capture:
        capture.resume_global_capture()
        capture.suspend_global_capture()
    return descriptor


def start_junit(config: pytest.Config, path: Path) -> Callable[[], None] | None:
    """Starts pytest's JUnit writer in mid-session. It writes only when the returned function is called."""
    from _pytest.junitxml import LogXML, xml_key

    class Deferred(LogXML):
        def pytest_sessionfinish(self) -> None:
            """The run has not ended yet, and may still turn out not to have passed."""

    if not hasattr(config.option, "xmlpath"):  # -p no:junitxml
        return None
    writer = Deferred(str(path), None, "radiorack", family="xunit2")
    config.stash.setdefault(xml_key, writer)
    config.pluginmanager.register(writer)
    writer.pytest_sessionstart()
    return lambda: LogXML.pytest_sessionfinish(writer)


def given_junit(config: pytest.Config) -> tuple[Path, Callable[[], None]] | None:
    """What --junitxml names, and a function that writes it."""
    from _pytest.junitxml import xml_key

    writer = config.stash.get(xml_key, None)
    return (Path(writer.logfile), writer.pytest_sessionfinish) if writer else None


def junit_names(test: str) -> tuple[str, str]:
    """The class name and the name of a test's case in JUnit."""
    from _pytest.junitxml import mangle_test_address

    *classes, name = mangle_test_address(test)
    return ".".join(classes), xml_text(name)


def xml_text(text: str) -> str:
    """With what XML cannot hold escaped, as pytest does it."""
    from _pytest.junitxml import bin_xml_escape

    return bin_xml_escape(text)


def has_allure(config: pytest.Config) -> bool:
    """False under `-p no:allure_pytest`."""
    return hasattr(config.option, "allure_report_dir")


def given_allure_folder(config: pytest.Config) -> str | None:
    """What --alluredir names. allure-pytest is then writing already."""
    return getattr(config.option, "allure_report_dir", None)


def start_allure_listener(config: pytest.Config) -> object:
    """Starts allure-pytest's listener in mid-session, and returns it."""
    from allure_pytest.listener import AllureListener

    class Listener(AllureListener):  # type: ignore[misc]
        @staticmethod
        def _AllureListener__get_pytest_params(item: Any) -> dict[str, Any]:
            """It hashes these as UTF-8, which fails at a lone surrogate."""
            return {
                name: value.encode(errors="backslashreplace").decode() if isinstance(value, str) else value
                for name, value in (item.callspec.params if hasattr(item, "callspec") else {}).items()
            }

    listener = Listener(config)
    config.pluginmanager.register(listener, "allure_listener")
    return listener


def running_allure_result() -> Any:
    """Allure's TestResult of the running test, or None if allure-pytest is not writing."""
    import allure_commons

    for plugin in allure_commons.plugin_manager.get_plugins():
        if logger := getattr(plugin, "allure_logger", None):
            return logger.get_test(None)
    return None


def deselect_by_marker(config: pytest.Config, items: list[pytest.Item]) -> None:
    """Applies -m now, ahead of pytest."""
    from _pytest.mark import deselect_by_mark

    deselect_by_mark(items, config)


def with_longer_id(item: pytest.Function, more: str) -> pytest.Function:
    """Another test with the same function, parameters, fixtures and markers, and `more` at the end of its id."""
    callspec = replace(item.callspec, _idlist=[*item.callspec._idlist, more])
    copy = type(item).from_parent(
        item.parent,
        name=f"{item.originalname}[{callspec.id}]",
        callspec=callspec,
        fixtureinfo=item._fixtureinfo,
        keywords={callspec.id: True},
        originalname=item.originalname,
    )
    copy.own_markers[:] = item.own_markers
    copy.keywords.update({marker.name: marker for marker in item.own_markers})
    return copy
