"""A run in progress, in Chromium. The page's clock is the test's, so that no test waits for a poll."""

from contextlib import suppress

import pytest

from harness.runs import events, live_build
from tests.campaign_runs import wait_until
from tests.live_runs import begin, desk_run, end, hurry, shown
from tests.reports.pages import served


class LiveTab:
    def __init__(self, browser):
        self.page = browser.new_page(viewport={"width": 1000, "height": 500})
        self.page.set_default_timeout(180_000)
        self.page.clock.install()
        self.trouble = []
        self.page.on("pageerror", lambda error: self.trouble.append(error))
        self.page.on(
            "console", lambda said: "Security Policy" in said.text and self.trouble.append(said.text)
        )

    def until(self, expression, step_ms=2000):
        from playwright.sync_api import Error

        def holds():
            with suppress(Error):  # the page is reloading
                if self.page.evaluate(expression):
                    return True
                self.page.clock.fast_forward(step_ms)
                self.page.wait_for_timeout(50)
            return False

        wait_until(holds, expression, 300)

    def shows(self, text, step_ms=2000):
        self.until(f"document.body.innerText.includes({text!r})", step_ms)


@pytest.fixture
def tab(browser, monkeypatch):
    hurry(monkeypatch)
    opened = LiveTab(browser)
    yield opened
    opened.page.close()
    assert opened.trouble == []


def fail_many(run, record):
    for n in range(20):
        record(f"volts{n}", 2.0, unit="V", limits=(0, 1.5))
    end(run, 0, "failed")


def test_an_open_page_follows_the_run_to_its_final_report_and_keeps_the_readers_place(
    tab, tmp_path, monkeypatch
):
    page, report = tab.page, tmp_path / "report.html"
    top_of = "(id) => Math.round(document.getElementById(id).getBoundingClientRect().top)"
    with desk_run(tmp_path) as run:
        fail_many(run, begin(run, 0))
        shown(report, "volts19")
        page.goto(f"{report.as_uri()}#bench=desk")
        page.evaluate("scrollTo(0, 300); window.isSamePage = true")
        begin(run, 1)
        run.ledger.emit(events.Progress("<img src=x onerror=alert(1)> at 85 °C"))
        tab.shows("<img src=x onerror=alert(1)> at 85 °C")
        assert "test_second" in page.inner_text("#live-test") and "25 % done" in page.inner_text(
            "#live-progress"
        )
        assert page.evaluate("[scrollY, isSamePage]") == [300, True] and "25 % done" in page.title()

        before = page.evaluate(top_of, "live-findings")
        monkeypatch.setattr(live_build, "BUILD_SHARE", 1e6)
        tab.until("document.documentElement.dataset.view === '#bench=desk'")
        monkeypatch.setattr(live_build, "BUILD_SHARE", 0)
        assert page.evaluate(top_of, "live-findings") == pytest.approx(before, abs=2)
        assert "test_second" in page.inner_text("#live-test")
        assert "The report below is as the run stood at" in page.inner_text("#live + .aside")
        page.evaluate("document.getElementById('runs').scrollIntoView({ block: 'end' })")
        before = page.evaluate(top_of, "runs")
        end(run, 1, "error", "The cable fell out.")
        tab.until("document.getElementById('live').textContent.includes('The cable fell out.')")
        assert page.evaluate(top_of, "runs") == pytest.approx(before, abs=2)
        page.evaluate("document.getElementById('trends').scrollIntoView()")
        before = page.evaluate(top_of, "trends")
    tab.until("!document.getElementById('live') && document.documentElement.dataset.view === '#bench=desk'")
    assert page.evaluate(top_of, "trends") == pytest.approx(before, abs=2) and page.evaluate("scrollY") > 0


def test_on_a_site_a_run_shows_as_silent_only_while_it_writes_nothing(tab, tmp_path, monkeypatch):
    site = tmp_path / "site"
    with served(site) as address, desk_run(tmp_path) as run:
        run.live.show_at(site / "index.html")
        begin(run, 0)
        shown(site / "index.html", "test_first")
        tab.page.goto(address)
        with monkeypatch.context() as frozen:
            frozen.setattr(run.live, "_beat", lambda pages: None)
            tab.shows("The run has gone silent", 30_000)
            text = tab.page.inner_text("#live")
            assert "When last heard" in text and "test_first" in text and " left" not in text
            assert tab.page.title().startswith("Gone silent")
        # The reader's clock is by now far ahead of the rack's, and the test has still said nothing.
        tab.page.clock.fast_forward("02:00:00")
        tab.until("sessionStorage.getItem('radiorack-clock /') > 7_200_000")
        assert "The run is in progress" in tab.page.inner_text("#live")
        with monkeypatch.context() as frozen:
            frozen.setattr(run.live, "_beat", lambda pages: None)
            tab.page.reload()
            tab.until("document.querySelector('#live-silence').textContent", 0)
            assert "The run is in progress" in tab.page.inner_text("#live")
