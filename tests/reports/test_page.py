"""What the page and the summary say, read without a browser."""

import lxml.html
import pytest

from harness.results.catalogue import Catalogue
from reports.benches import across_benches
from reports.sentences import measured_sentence
from reports.summary import summary
from tests.reports.pages import texts
from tests.reports.records import a_measurement, a_run, an_outcome, save


@pytest.fixture(scope="module")
def page(lab):
    return lxml.html.parse(lab / "report.html").getroot()


@pytest.mark.parametrize(
    ("status", "figure", "tests", "headline"),
    [
        ("complete", 1.0, [("passed", "lola")], "✓ Passed"),
        ("complete", 2.0, [("failed", "lola")], "✕ LOLA failed"),
        ("imported", 2.0, [], "✕ LOLA failed"),
        ("complete", 1.0, [("passed", "lola"), ("failed", "e310")], "✕ E310 failed"),
        ("complete", 2.0, [("error", "lola")], "! The rack had errors"),
        ("complete", 1.0, [("failed", "rack")], "! The rack had errors"),
        ("complete", 2.0, [("failed", "lola"), ("error", "e310")], "✕ LOLA failed, and the rack had errors"),
        ("complete", 1.1, [("inconclusive", "lola")], "? Inconclusive"),
        ("complete", None, [("skipped", "lola")], "∅ Nothing was measured"),
        ("aborted", 1.0, [("passed", "lola")], "■ The run was aborted"),
        ("running", 1.0, [("passed", "lola")], "■ The run has not finished"),
    ],
)
def test_the_verdict_tells_the_radio_from_the_rack(store, status, figure, tests, headline):
    run = a_run(status=status)
    figures = [a_measurement(run, value=figure, half=0.01, within=0.1, expected=1)] if figure else []
    save(store, run, figures, [an_outcome(run, *test) for test in tests])
    assert summary(store).startswith(f"## {headline}\n")


def test_a_failed_figure_is_listed_once_and_a_hang_is_never_hidden_behind_it(store):
    run = a_run()
    figure = a_measurement(run, value=2.0, half=0.01, within=0.1, expected=1)
    messages = {"a": measured_sentence(figure, Catalogue()[figure.metric]), "b": "The board hung."}
    save(store, run, [figure], [an_outcome(run, "failed", message=m, test=t) for t, m in messages.items()])
    assert [line for line in summary(store).splitlines() if line.startswith("- ")] == [
        "- **Radio:** LOLA · Power: 2.000 W ± 0.010 W; limits 900 mW to 1.1 W, model 1 W",
        "- **Radio:** LOLA · b: The board hung.",
    ]


def test_the_first_night_of_a_failure_and_of_its_repair_are_told_at_once(store):
    for night, value in enumerate([1.0, 1.5, 1.0]):
        run = a_run(night, faults=["extra-current=9"] if night == 1 else [])
        save(store, run, [a_measurement(run, value=value, half=0.01, within=0.1, expected=1)])
    assert "+500 mW (+50.0 %), 1 W → 1.5 W. At the same time: Planted faults" in summary(
        store, run="previous"
    )
    assert "−500 mW (−33.3 %)" in summary(store)


def test_unlike_conditions_are_named(page):
    assert "carrier frequencies differ" in texts(page, '//tr[@class="topic"]')[0]
    assert "not ranked" in texts(page, '//tr[@data-metric="latency"]/td[@data-platform="pluto"]')[0]


def test_a_power_ratio_never_stands_without_its_scopes(page):
    [cell] = texts(page, '//tr[@data-metric="power"]/td[@data-platform="e310"]')
    assert "published 3.25 W" in cell and "× LOLA: whole-board input against chip rails" in cell


def test_fpga_bars_show_capacity_the_module_that_grew_and_what_is_only_published(page):
    built, paper = texts(page, '//div[contains(@class, "panel")][.//*[@data-metric="fpga.lut"]]')
    assert "500 of 1280 (39 %)" in built and "hamming +90" in built and "stored report" in built
    assert "Published, not measured" in paper and "14,000 of 17,600" in paper


def test_a_users_own_metric_appears_by_itself(page):
    [row] = texts(page, '//tr[@data-metric="wobble"]')
    assert "kHz" in row and "A user's own metric." in row


def test_a_bench_that_reads_differently_stands_out(page):
    assert "chamber-3 reads differently from the rest." in texts(
        page, '//*[@id="benches"]/div//p[@class="growth"]'
    )
    alike = [a_measurement(a_run(0, f"b{n}"), value=1 + n / 1000, half=0.01) for n in range(5)]
    assert [spread.remark for spread in across_benches(alike, Catalogue())] == [""]


def test_an_empty_store_and_a_refused_run_each_get_a_page(store, radiorack, tmp_path):
    def verdict():
        assert radiorack("report", "--results", tmp_path).returncode == 0
        return texts(lxml.html.parse(tmp_path / "report.html"), '//*[@id="verdict"]')[0]

    assert "No runs yet" in verdict()
    store.save_run(a_run(status="aborted", notes=["instruments.supply: nothing answers."]))
    assert "before anything was measured" in (said := verdict()) and "nothing answers" in said


def test_a_report_can_be_limited_to_a_run_a_bench_or_some_days(lab, radiorack, tmp_path):
    def strip(*options):
        assert radiorack("report", "--results", lab, "-o", tmp_path / "r.html", *options).returncode == 0
        page = lxml.html.parse(tmp_path / "r.html")
        return (
            texts(page, "//h1")[0],
            len(page.xpath('//*[@class="strip"]/a')),
            len(page.xpath('//*[@id="benches"]')),
        )

    assert strip("--run", "chamber-1-11", "--days", 2) == ("Passed", 3, 0)
    assert strip("--bench-name", "chamber-2") == ("Passed", 2, 0)
    for wrong in (["--bench-name", "chamber-9"], ["-o", lab / "results.db"], ["-o", tmp_path]):
        assert radiorack("report", "--results", lab, *wrong).returncode == 2


def test_the_summary_labels_simulation_and_defuses_markup(store):
    run = a_run(simulated=True, notes=["<b>@all [x](y)"])
    save(store, run, [a_measurement(run, conditions={"state": "rx", "rail": "total"})])
    said = summary(store)
    assert "(simulated)" in said.splitlines()[0] and "| Power, Rx, total | 436 mW" in said
    assert not any(markup in said for markup in ("<b>", "@all", "[x]("))
