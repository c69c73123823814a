"""The page in Chromium. Every test fails on a console error or a network request."""

import csv
import json

import pytest

from harness.results import units
from harness.results.direction import direction
from harness.results.metric import Metric
from harness.results.run import Attachment, Curve, Device, Plot
from reports.html import write_report
from tests.campaign_runs import ROOT
from tests.reports.records import MARKUP, a_measurement, a_run, an_outcome, save


@pytest.fixture
def report(lab):
    return lab / "report.html"


def test_the_page_opens_offline_with_its_verdict_curves_and_audio(tab, report):
    page = tab.open(report)
    tab.drawn()
    assert tab.texts("h1") == ["LOLA failed"]
    assert "Firmware of LOLA went from 1.4.2 to 1.5.0" in tab.texts(".events li")[0]
    assert "Pluto at 2.4 GHz" in tab.texts("#curves .legend")[0]
    traces = page.evaluate("document.querySelector('#curves .plot').data.slice(0, 4)")
    assert [trace["name"] for trace in traces] == ["model", "published", "measured", "upper bound"]
    assert traces[1]["y"] == [3.9e-3] and min(traces[2]["error_y"]["arrayminus"]) > 0
    assert page.locator("#curves .errorbar").count() > 0
    assert page.wait_for_function("() => document.querySelector('audio').duration").json_value() == 0.5
    assert page.locator(".files a").last.get_attribute("href") == "runs/chamber-1-15/lost%20%231.sigmf"
    assert "was reconnected" in tab.texts("#run")[0]


def test_filters_narrow_every_section_and_the_address_keeps_them(tab, report, radiorack, tmp_path):
    page = tab.open(report, "metric=power")
    for name, value in (("platform", "e310"), ("bench", "chamber-1")):
        page.select_option(f"[name={name}]", value)
        tab.settled()
    page.fill("[name=from]", "2026-03-14")
    tab.settled()
    page.reload()
    assert tab.texts(".trend h4") == ["E310 · Power"]
    assert tab.texts("#platforms td[data-item] .figure")[0].startswith("3.2")
    assert (len(tab.texts("#platforms td[data-item]")), len(tab.texts("#runs tbody tr"))) == (1, 3)
    assert tab.texts(".events li") == []
    file = tab.download("#csv")
    rows = list(csv.DictReader(file.read_text("utf-8-sig").splitlines()))
    assert [(row["run"], row["platform"]) for row in rows] == [
        (f"chamber-1-{n}", "e310") for n in (13, 14, 15)
    ]
    assert json.loads(radiorack("import", file, "--results", tmp_path, "--json").stdout)["added"] == 3
    page.go_back()
    assert len(tab.texts("#runs tbody tr")) > 3
    page.click("[type=reset]")
    assert len(tab.texts("#platforms > .card thead th")) == 4


def test_the_keyboard_goes_from_a_trend_to_the_first_run_after_its_change(tab, report):
    page = tab.open(report, "platform=lola&metric=fpga.lut")
    page.locator(".trend").first.press("Enter")
    assert tab.texts("dialog h2") == ["LOLA · FPGA LUTs"]
    page.keyboard.press("Escape")
    page.wait_for_url(lambda url: "series=" not in url)
    page.go_forward()
    tab.settled().locator("dialog [aria-label=Changes] a").press("Enter")
    assert tab.texts("#run h2") == ["Run of 13 Mar 2026, 02:00"]
    assert page.url.endswith("#platform=lola&metric=fpga.lut&run=chamber-1-12&at=run")


def test_a_view_that_is_left_and_entered_again_at_once_is_shown_whole(tab, report):
    # As with a quick Back, the address has changed twice by the time that the page hears of it.
    undo = """([id, event]) => new Promise((done) => {
        const [before, target] = [location.hash, document.getElementById(id)];
        target.addEventListener(event, () => { location.hash = before; }, { once: true });
        addEventListener("hashchange", () => done(), { once: true });
        target.reset();
    })"""
    page = tab.open(report, "platform=lola&metric=fpga.lut")
    page.evaluate(undo, ["filters", "reset"])
    assert page.input_value("[name=platform]") == "lola"


def test_a_simulated_bench_says_so_and_shares_no_figure_with_hardware(tab, report):
    tab.open(report, "bench=chamber-1+(simulated)")
    assert tab.texts("#simulated-flag") == ["Simulated"] and tab.texts("#platforms .figure") == ["9.00 W"]
    tab.open(report, "bench=chamber-3&metric=power")
    assert tab.texts("#simulated-flag") == []


def test_a_phone_needs_no_sideways_scrolling_and_paper_is_never_dark(tab, report):
    page = tab.open(report, "metric=latency")
    page.set_viewport_size({"width": 360, "height": 740})
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    page.set_viewport_size({"width": 1280, "height": 800})
    ink = "getComputedStyle(document.body).color"
    light = page.evaluate(ink)
    page.click("#theme")
    assert page.evaluate(ink) != light
    page.emulate_media(media="print")
    assert page.evaluate(ink) == light
    page.emulate_media(media="screen")


def test_markup_in_any_name_stays_text_and_a_formula_stays_text_in_csv(tab, store, tmp_path):
    run = a_run(id=MARKUP, bench=MARKUP, notes=[MARKUP], devices=[Device(MARKUP, MARKUP, MARKUP)])
    about = {"conditions": {MARKUP: MARKUP}, "note": MARKUP, "details": {MARKUP: MARKUP}, "firmware": "=1+1"}
    about["rule"] = "simple"
    figure = a_measurement(run, MARKUP, MARKUP, 5.0, MARKUP, 0.1, 1, expected=1, **about)
    save(store, run, [figure], [an_outcome(run, "error", MARKUP, MARKUP, MARKUP)])
    plot = Plot(title=MARKUP, x_label=MARKUP, y_label=MARKUP, curves=[Curve(MARKUP, [0, 1], [0, 1])])
    store.attach(Attachment(run=MARKUP, test="t", platform=MARKUP, campaign="c", name=MARKUP, plot=plot))
    store.pin(MARKUP, MARKUP)
    write_report(store, tmp_path, tmp_path / "report.html")
    page = tab.open(tmp_path / "report.html")
    [row] = csv.DictReader(tab.download("#csv").read_text("utf-8-sig").splitlines())
    assert (row["metric"], row["firmware"], row["rule"]) == (MARKUP, "'=1+1", "simple")
    page.click(".trend")
    assert tab.texts("dialog h2") == [f"{MARKUP} · {MARKUP}"]
    tab.drawn()
    assert page.locator("img").count() == 0 and page.text_content("#run .xtitle") == MARKUP


def test_the_page_writes_numbers_as_python_does(tab):
    values = [
        0,
        1,
        0.0041,
        0.99996,
        854.17e-6,
        -93.325,
        12_345.678,
        5.5e9 + 10,
        1e-20,
        3e14,
        305_500,
        9.96e-4,
        0.105,
        0.0999,
        11.5,
    ]
    cases = [
        [
            {"value": v, "low": v - below * abs(v), "high": v + min(below, 0.003) * abs(v) + 1e-5 * (v == 0)},
            unit,
        ]
        for v in values
        for below in (1e-6, 0.003, 0.2)
        for unit in ("1", "W", "s", "dBm", "ppm")
    ]
    tab.page.goto("about:blank")
    source = (ROOT / "reports" / "assets" / "units.js").read_text(encoding="utf-8")
    calls = "[reading(p, u), interval(p, u), span(p.low, p.high, u), difference(p.low, p.value, u), "
    calls += "direction({}, p.low, p.high, { expected: p.value })]"
    assert tab.page.evaluate(f"(cases) => {{ {source}; return cases.map(([p, u]) => {calls}); }}", cases) == [
        [
            *(units.reading(**p, unit=u), units.interval(**p, unit=u), units.span(p["low"], p["high"], u)),
            units.difference(p["low"], p["value"], u),
            direction(Metric("m", u), p["low"], p["high"], expected=p["value"]),
        ]
        for p, u in cases
    ]
