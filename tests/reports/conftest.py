import shutil

import pytest

from harness.results.store import open_store
from reports.html import write_report
from tests.reports.invented_lab import fill_lab
from tests.reports.pages import Tab


@pytest.fixture
def store(tmp_path):
    with open_store(tmp_path) as opened:
        yield opened


@pytest.fixture(scope="session")
def lab(tmp_path_factory):
    """A results folder with its report: three hardware benches, and one simulated run."""
    results = tmp_path_factory.mktemp("lab")
    with open_store(results) as opened:
        fill_lab(opened, results)
        write_report(opened, results, results / "report.html")
    return results


@pytest.fixture(scope="module")  # Playwright's event loop would get in the way of other tests' own
def browser():
    program = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if not program:
        pytest.skip("Chromium is not installed")
    playwright = pytest.importorskip("playwright.sync_api")
    with playwright.sync_playwright() as driver:
        launched = driver.chromium.launch(executable_path=program)
        yield launched
        launched.close()


@pytest.fixture(scope="module")
def shared_tab(browser):
    return Tab(browser)


@pytest.fixture
def tab(shared_tab):
    yield shared_tab
    trouble, shared_tab.trouble[:] = list(shared_tab.trouble), []
    assert not trouble
