"""What a reader meets in Chromium: the cause, one filter for the whole page, the history, labels and paper."""

import csv
import math
import re
from dataclasses import replace

import pytest

from harness.results.run import Attachment, Curve, Plot
from harness.results.store import open_store
from reports import overview, payload
from reports.changes import events
from reports.html import write_report
from tests.reports.records import a_measurement, a_run, an_outcome, save

NIGHTS, BAD_FROM, ODD_NIGHT = 12, 8, 3  # night 0 is 1 March
LOS = {"scenario": "los"}


def night(run, index):
    """LOLA loses 2 dB with new firmware. The E310 fails once, at levels that no other night visits."""
    loss_db = 2 * (index >= BAD_FROM) + 0.01 * (-1) ** index
    lola = {"campaign": "per", "conditions": LOS, "firmware": f"v{1 + (index >= BAD_FROM)}"}
    lola |= {"rests_on": ("duts.lola.route",), "details": {"standard_uncertainty_db": {"route": 0.05}}}
    yield a_measurement(run, "lola", "sensitivity_dbm", -97 + loss_db, "dBm", 0.1, 1, expected=-97, **lola)
    yield a_measurement(run, "lola", "sensitivity", 19 - loss_db, "dB", 0.1, 1, expected=19, **lola)
    yield a_measurement(run, "lola", "tx_power", 10.0, "dBm", 0.001, 1, expected=10, campaign="levels")
    yield a_measurement(run, "lola", "carrier_offset", 11.5, "ppm", 1e-4, limit_high=20, campaign="rf_tx")
    yield a_measurement(run, "lola", "power", 0.436, "W", 0.01, published=0.437)
    yield a_measurement(run, "lola", "latency", 1e-3, "s", 1e-6, expected=1.1e-3, origin="published")
    rate = {"low": 0.092, "high": 0.178, "campaign": "per"}
    for level in range(10, 15) if index == ODD_NIGHT else (20, 21):
        for scenario in ["los"] if index == ODD_NIGHT else ["los", "plate-1"]:
            where = {"scenario": scenario, "attenuation_db": level}
            limit = 0.01 if index == ODD_NIGHT else 0.5
            yield a_measurement(run, "e310", "per", 0.131, "1", limit_high=limit, conditions=where, **rate)


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    results = tmp_path_factory.mktemp("reading")
    with open_store(results) as store, pytest.MonkeyPatch.context() as patch:
        other = a_run(0, "desk")
        save(store, other, [a_measurement(other, half=0.01, limit_high=1)])
        for index in range(NIGHTS):
            save(store, run := a_run(index, depth="nightly"), [], [an_outcome(run, "passed")])
            for m in night(run, index):
                store.add(m, test=f"campaigns/test_{m.campaign}.py::test_{m.metric}[{m.platform}]")
        pulses = Curve("rf", range(400), [0.24 + 0.03 * math.cos(math.pi * n) for n in range(400)])
        plot = Plot(title="Current", x_label="Time (ms)", y_label="Current (A)", curves=[pulses])
        store.attach(Attachment(run=run.id, test="t", platform="lola", campaign="power", name="c", plot=plot))
        patch.setattr(payload, "WHOLE_RUNS", 2)  # as in a long history
        write_report(store, results, results / "report.html")
    return results / "report.html"


def rows(tab):
    return list(csv.DictReader(tab.download("#csv").read_text("utf-8-sig").splitlines()))


def test_a_failure_gives_its_margin_its_date_its_cause_what_is_ruled_out_and_the_next_step(tab, report):
    tab.open(report)
    [finding] = tab.texts(".finding")
    for words in (
        "0.99 dB above its limit of −96.00 dBm.",
        "9 Mar 2026, 02:00 UTC (3 runs ago). worse +2.00 dB",
        "Firmware of LOLA went from v1 to v2.",
        "Tx power passed. Carrier offset passed. The rack's checks passed.",
        "pytest -k test_sensitivity_dbm --platform lola --depth nightly",
        "radiorack compare chamber-1-7 chamber-1-8",
        "1 related figure: Sensitivity (attenuation)",
    ):
        assert words in finding


def test_a_step_up_and_a_step_down_that_are_both_worse_both_say_so(tab, report):
    page = tab.open(report)
    assert tab.texts(".trend .change") == ["+2.00 dB worse", "−2.00 dB worse"]
    assert "+2.00 dB worse" in tab.texts(".events li")[0]
    page.locator(".trend").nth(1).click()
    assert "−2.00 dB worse" in tab.texts("dialog [aria-label=Changes]")[0]


def test_labels_are_plain(tab, report):
    tab.open(report, "platform=lola")
    figures = " ".join(tab.settled().locator("#platforms td[data-item]").all_text_contents())
    figures = " ".join(figures.split())
    for words in ("−95.01 dBm ± 0.10 dB ", "10.00 dBm ± 0.01 dB ", "11.50 ppm ± 0.01 ppm"):
        assert words in figures
    tab.page.click(".finding h3 a")
    [details] = tab.texts("dialog .facts")
    assert (
        "Uncertainty budget (1σ)\nroute 0.05 dB" in details and "Random uncertainty (1σ)\n0.05 dB" in details
    )
    assert not re.search(r"[a-z]_[a-z]", tab.texts("dialog")[0])
    tab.open(report, "metric=per").click(".trend")
    assert "0.092 to 0.178" in tab.texts("dialog [aria-label=Measurements]")[0]


def test_a_hue_means_a_platform_and_fast_pulses_are_a_band(tab, report):
    page = tab.open(report)
    tab.drawn()
    hues = """(selector) => [...document.querySelectorAll(selector)].map((mark) => {
        const [r, g, b] = getComputedStyle(mark)[mark.matches("b") ? "color" : "backgroundColor"].match(/\\d+/g);
        return Math.round(10 * Math.atan2(1.73 * (g - b), 2 * r - g - b));
    })"""
    [e310] = set(page.evaluate(hues, "th[data-platform=e310] .swatch"))
    assert page.evaluate(hues, "#run .chart:first-child .legend .named b") == [e310, e310]
    traces = page.locator("#run [aria-label='LOLA · Current']").evaluate("plot => plot.data")
    assert (
        page.locator("#run [aria-label='LOLA · Current']").evaluate("plot => plot.layout.yaxis.range[0]") == 0
    )
    assert [set(trace["y"]) for trace in traces] == [{0.21}, {0.27}] and traces[1]["fill"] == "tonexty"


def test_the_dates_rule_the_verdict_the_table_the_cards_and_the_csv_alike(tab, report):
    page = tab.open(report, "metric=sensitivity_dbm&to=2026-03-06")
    assert tab.texts("h1") == ["Passed"] and page.title().startswith("Passed")
    assert tab.texts("#platforms .figure") == tab.texts(".trend .figure") == ["−97.01 dBm"]
    assert tab.texts("main :is(.chip.fail, .finding, .events li)") == []
    assert {row["verdict"] for row in rows(tab)} == {"pass"}
    tab.open(report, "metric=sensitivity_dbm&to=2026-03-10")
    assert "margin −0.99 dB" in tab.texts("#verdict")[0] and tab.texts("#platforms .chip.fail") == ["✕ fail"]
    tab.open(report, "to=2026-01-01")
    assert tab.texts("h1") == ["No run between these dates"] and tab.texts("main .figure") == []
    tab.open(report, "platform=e310")
    assert tab.texts("h1") == ["LOLA failed"] and tab.texts(".filtered") == ["The filters hide 1 finding."]


def test_the_csv_keeps_published_figures_and_origins_of_every_run(tab, report, radiorack, tmp_path):
    tab.open(report, "bench=chamber-1&platform=lola")
    kept = [(row["metric"], row["published"], row["origin"]) for row in rows(tab)]
    for row in (("power", "0.437", ""), ("latency", "", "published"), ("sensitivity", "", "model")):
        assert kept.count(row) == NIGHTS
    assert radiorack("import", tab.download("#csv"), "--results", tmp_path).returncode == 0
    with open_store(tmp_path) as store:
        assert [m.published for m in store.measurements() if m.metric == "power"] == [0.437] * NIGHTS


def test_a_failure_at_a_level_that_was_not_visited_again_is_past(tab, report):
    tab.open(report)
    assert tab.texts("#trends .tabs .fail") == ["2 failing"]  # LOLA's
    tab.open(report, "metric=per")
    assert tab.texts(".trend .fail") == [] and tab.texts(".trend .past") == ["failed on 4 Mar 2026"] * 5
    tab.open(report, "metric=per&to=2026-03-04")
    assert len(tab.texts(".trend .fail")) == 5


def test_typing_a_date_is_one_step_back(tab, report):
    page = tab.open(report, "metric=latency")
    page.focus("[name=to]")
    page.keyboard.type("03032026")  # the same whether the day or the month comes first
    page.wait_for_url("**to=2026-03-03")
    page.focus("[name=from]")
    page.keyboard.type("02022026")
    page.wait_for_url("**from=2026-02-02*")
    for address in ("#metric=latency&to=2026-03-03", "#metric=latency"):
        tab.settled().go_back()
        assert page.url.endswith(address)


@pytest.mark.parametrize("is_linked", [False, True])
def test_back_does_not_open_a_closed_dialog_again(tab, report, is_linked):
    tab.open(report, "metric=power")
    page = tab.open(report, "metric=latency")
    if is_linked:
        link = page.locator(".trend").get_attribute("href")
        tab.open(report, "metric=power")
        tab.open(report, link[1:])
    else:
        page.click(".trend")
    tab.settled().get_by_role("button", name="Close").click()
    page.wait_for_url("**#metric=latency")
    tab.settled().go_back()
    assert page.url.endswith("#metric=power") and tab.texts("dialog") == []


def test_the_title_follows_the_bench_and_a_filter_keeps_the_chosen_run(tab, report):
    page = tab.open(report, "metric=power&run=chamber-1-2")
    page.select_option("[name=platform]", "lola")
    assert tab.texts("#run h2") == ["Run of 3 Mar 2026, 02:00"]
    assert page.title() == "LOLA failed · chamber-1 · Radiorack"
    page.select_option("[name=bench]", "desk")
    assert (
        tab.texts("#run h2") == ["Run of 1 Mar 2026, 02:00"] and page.title() == "Passed · desk · Radiorack"
    )


def test_a_released_link_opens_the_same_view(tab, report):
    series = "9f2ad45348d4f270"  # LOLA's latency on chamber-1, as the first release named it
    page = tab.open(report, f"platform=lola&metric=latency&bench=chamber-1&from=2026-03-10&series={series}")
    assert tab.texts("dialog h2") == ["LOLA · Latency"] and tab.texts("dialog h3") == ["3 measurements"]
    assert tab.texts(".trend h4") == ["LOLA · Latency"]
    for link, place in (
        *((name, name) for name in ("verdict", "platforms", "trends", "runs")),
        ("run=desk-0&at=run", "run"),
    ):
        tab.open(report, link)
        assert page.evaluate("document.activeElement.id") == place


def test_a_platform_that_the_last_run_left_out_is_dated_once(tab, store, tmp_path):
    for index, platforms in enumerate([("lola", "e310"), ("lola", "e310"), ("lola",)]):
        run = a_run(index)
        figures = [("tx_power", 10.0, "dBm"), ("sensitivity_dbm", -97.0, "dBm")]
        save(store, run, [a_measurement(run, name, *figure) for name in platforms for figure in figures])
    write_report(store, tmp_path, tmp_path / "report.html")
    tab.open(tmp_path / "report.html")
    assert (
        tab.texts("#platforms .stale") == tab.texts("th[data-platform=e310] .stale") == ["as of 2 Mar 2026"]
    )
    tab.open(tmp_path / "report.html", "to=2026-03-01")
    assert len(tab.texts("#platforms .figure")) == 4 and tab.texts("#platforms .stale") == []


def test_weak_steps_do_not_push_a_confirmed_change_out_of_sight(tab, store, tmp_path, monkeypatch):
    for index in range(NIGHTS):
        save(
            store,
            run := a_run(index),
            [a_measurement(run, value=1 + (index >= 4) + index % 2 / 1e3, half=0.01)],
        )

    def with_weak_steps(archive, *rest):
        [step] = events(archive, *rest)
        weak = [replace(step, run=run, confirmed=False, label="Weak") for run in archive.runs[-4:]]
        return [*weak, step]

    monkeypatch.setattr(overview, "events", with_weak_steps)
    write_report(store, tmp_path, tmp_path / "report.html")
    tab.open(tmp_path / "report.html")
    assert tab.texts(".events li > .chip") == ["Weak", "Weak", "Step"]
    assert tab.texts("#more-changes") == ["Show 2 more changes"]


def test_on_a_phone_no_word_of_the_menu_and_no_quantity_is_broken(tab, report):
    page = tab.open(report)
    page.set_viewport_size({"width": 360, "height": 740})
    lines = """(parts) => parts.map((part) => {
        const text = document.createRange();
        text.selectNodeContents(part);
        return text.getClientRects().length;
    })"""
    try:
        assert set(page.locator(".top nav a, .finding .quantity >> visible=true").evaluate_all(lines)) == {1}
        assert "−96.00 dBm" in tab.texts(".finding .margin .quantity")
        assert page.evaluate("document.documentElement.scrollWidth") == 360
    finally:
        page.set_viewport_size({"width": 1280, "height": 800})


def test_groups_are_tabs_with_one_open_and_a_single_point_gets_no_chart(tab, report):
    page = tab.open(report)
    assert tab.texts(".folds > :not([open]) > summary") == []
    page.locator("#trends .tabs button", has_text="Power").click()
    assert set(tab.texts(".trend h4")) == {"LOLA · Power"}
    assert page.locator(".trend:visible").count() == 2 and page.locator(".spark:visible").count() == 1


def test_on_paper_every_heading_has_its_content_and_no_list_is_cut_in_silence(tab, report):
    page = tab.open(report, "from=2026-03-01")
    on_screen = len(tab.texts("#runs tbody tr"))
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    page.emulate_media(media="print")
    try:
        bare = """[...document.querySelectorAll("main :is(h2, h3, summary)")].filter((heading) => {
            const head = heading.closest(".heading") ?? heading;
            const after = [...head.parentNode.children].slice([...head.parentNode.children].indexOf(head) + 1);
            const hasContent = head.querySelector("p") || after.some((p) => p.checkVisibility() && p.innerText);
            return heading.checkVisibility() && !hasContent;
        }).map((heading) => heading.textContent)"""
        assert page.evaluate(bare) == []
        assert on_screen < len(tab.texts("#runs tbody tr")) == NIGHTS + 1
        assert "Sensitivity (attenuation)" in tab.texts(".related li")[0]
        assert tab.texts("#run [aria-label=Measurements]") and tab.texts("button.more") == []
        assert tab.texts(".printed")[0] == "Filtered: from 1 Mar 2026."
    finally:
        page.emulate_media(media="screen")
        page.evaluate("dispatchEvent(new Event('afterprint'))")
    assert len(tab.texts("#runs tbody tr")) == on_screen and tab.texts(".related li") == []
