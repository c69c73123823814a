"""Void figures, repeated ones, notes and an unsafe bench, in the page and the summary."""

import base64
import csv
import gzip
from dataclasses import replace

import lxml.html
import pytest

from harness.results.catalogue import Catalogue
from harness.results.run import Attachment, Curve, Plot
from harness.results.store import open_store
from reports.html import write_report
from reports.sentences import measured_sentence
from reports.summary import summary
from tests.reports.pages import texts
from tests.reports.records import a_measurement, a_run, an_outcome, save

STUCK = "instruments.attenuator: its <b>4 dB</b> bit is stuck."
SILENT = "instruments.supply: it does not answer."
READ = 7.77  # every void figure read this, and nothing else holds these digits


def figures(run, value):
    told = {"half": 0.001, "within": 9, "expected": 5, "note": f"Read {value}.", "details": {"raw": value}}
    yield a_measurement(run, "lola", "sensitivity", value, "dB", conditions={"scenario": "los"}, **told)
    yield a_measurement(run, "lola", "power", value, conditions={"rail": "rf"}, published=5, **told)
    yield a_measurement(run, "lola", "fpga.lut", value, "1", published=5, details={"available": 9})
    for level in (18, 20):
        yield a_measurement(run, "lola", "per", value / 100, "1", 1e-4, conditions={"attenuation_db": level})


def fill(store):
    """A good night, and one on which all of LOLA's figures are void."""
    good, bad = a_run(0), a_run(1)
    save(store, good, figures(good, 3.33), [an_outcome(good, "passed")])
    save(store, bad, [], [an_outcome(bad, "error", message=STUCK, test="void")])
    for m in figures(bad, READ):
        store.add(m.voided(SILENT if m.metric == "power" else STUCK), test="void")
    for repeat in ({}, {"repeat": 2}):
        point = a_measurement(
            bad, "e310", "per", 0.01, "1", 1e-3, conditions={"attenuation_db": 20, **repeat}
        )
        store.add(point, test="sound")
    for test, y in (("void", READ), ("sound", 1)):
        plot = Plot(
            title=f"Of the {test} test", x_label="x", y_label="y", curves=[Curve("c", [0, 1], [y, y])]
        )
        store.attach(
            Attachment(run=bad.id, test=test, platform="lola", campaign="per", name="Sweep", plot=plot)
        )


@pytest.fixture(scope="module")
def voided(tmp_path_factory):
    results = tmp_path_factory.mktemp("voided")
    with open_store(results) as store:
        fill(store)
        write_report(store, results, results / "report.html")
        return results / "report.html", summary(store)


def test_the_page_names_void_figures_by_reason_and_holds_no_number_for_them(voided):
    page = lxml.html.parse(voided[0])
    assert texts(page, '//*[@class="void-figures"]/summary') == [
        f"1 figure is void {SILENT}",
        "4 figures are void",  # under the rack error that gives their reason
    ]
    [error] = texts(page, '//li[@class="finding rack"]')
    assert error.count(STUCK) == 1 and "radiorack doctor" in error
    assert (
        texts(page, '//*[@class="void-figures"]//li')[1] == "LOLA · Sensitivity (attenuation), line of sight"
    )
    cells = texts(page, '//*[@id="platforms"]//*[@data-item][.//*[@class="chip void"]]')
    assert set(cells) == {"void", "LUTs void", "rf void"}
    [shown] = texts(page, '//*[@id="overview"]')
    assert not any(words in shown for words in ("7.7", "3.3", "Published, not measured"))
    assert not page.xpath('//*[@class="tick"]')
    index = gzip.decompress(base64.b64decode(page.xpath('//*[@id="packed-index"]')[0].text)).decode()
    assert "7.77" not in index and "Of the void test" not in index and "Of the sound test" in index


def test_the_summary_says_void_and_why(voided):
    said = voided[1]
    assert "5 figures are void." in said and "| Sensitivity (attenuation), line of sight | void |" in said
    assert "**1 figure is void** (LOLA · Power, rail rf): instruments.supply" in said
    assert not any(words in said for words in ("7.7", "3.3", "<b>"))


def test_the_browser_draws_no_void_point_and_its_csv_keeps_the_reason(voided, tab, radiorack, tmp_path):
    page = tab.open(voided[0])
    tab.drawn()
    assert "LOLA: void, not drawn" in tab.texts("#curves .legend")[0]
    drawn = "[...document.querySelectorAll('#curves .plot')].flatMap(p => p.data.flatMap(t => t.y))"
    assert page.evaluate(drawn) == [0.01, 0.01]  # E310's point and its repeat, on one curve
    assert sum("not drawn" in card for card in tab.texts("#run .panel")) == 2
    table = tab.download("#csv")
    void = [row for row in csv.DictReader(table.read_text("utf-8-sig").splitlines()) if row["void"]]
    assert len(void) == 5 and {row[name] for row in void for name in ("value", "high", "verdict")} == {""}
    assert (
        "added 0, replaced 0, already there 12"
        in radiorack("import", table, "--results", voided[0].parent).stdout
    )
    page.click(".comparison .chip.void")
    tab.drawn()
    assert STUCK in tab.texts("#series")[0]


def test_a_void_figure_alone_makes_a_rack_error(store):
    run = a_run(status="imported")
    figure = a_measurement(run, value=1.0, half=0.01, within=0.1, expected=1)
    save(store, run, [figure, void := replace(figure, metric="current").voided(STUCK)])
    assert summary(store).startswith("## ! The rack had errors")
    assert measured_sentence(void, Catalogue()["current"]) == "Current: void"


@pytest.mark.parametrize("result", ["passed", "failed", "error"])
def test_outputs_that_may_be_on_lead_every_verdict(store, tmp_path, result):
    run = a_run(unsafe=[SILENT], notes=[SILENT])
    save(store, run, [a_measurement(run)], [an_outcome(run, result)])
    said = summary(store)
    assert said.splitlines()[0].endswith(" Outputs may be on") and said.count(SILENT) == 1
    assert ("LOLA failed" in said) == (result == "failed")
    write_report(store, tmp_path, tmp_path / "report.html")
    page = lxml.html.parse(tmp_path / "report.html")
    assert texts(page, "//h1") == ["Outputs may be on"] and SILENT in texts(page, '//*[@id="verdict"]')[0]


def test_the_summary_hides_no_note_without_saying_so(store):
    notes = [f"Warning {n}: {'word ' * 70}add a condition." for n in range(40)]
    store.save_run(a_run(notes=notes[:20]))
    assert all(note in summary(store) for note in notes[:20])
    store.save_run(a_run(notes=notes))
    assert "10 more notes are in the report" in summary(store) and notes[-1] in summary(store)


def test_a_repeated_figure_and_another_campaigns_each_get_their_own_row(store):
    run, where = a_run(), {"state": "rx", "rail": "total"}
    kinds = [
        {"conditions": where | {"repeat": 2}},
        {"conditions": where},
        {"conditions": where, "campaign": "mine"},
    ]
    save(store, run, [a_measurement(run, value=n + 1.0, **kind) for n, kind in enumerate(kinds)])
    assert summary(store).splitlines()[-3:] == [
        "| Power, Rx, total | 2 W (scope not stated) |",
        "| Power, Rx, total, campaign mine | 3 W (scope not stated) |",
        "| Power, Rx, total, repeat 2 | 1 W (scope not stated) |",
    ]
