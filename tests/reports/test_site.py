"""The nightly site in Chromium, from a web server, after nights that passed, failed, broke, died and were pruned."""

from dataclasses import replace
from datetime import timedelta
from urllib.parse import urldefrag

import pytest

from harness.night import notice, site
from harness.night.stand_ins import list_on_site
from harness.results.run import Attachment, Device
from harness.results.store import open_store
from tests.reports.pages import served
from tests.reports.records import a_measurement, a_run, an_outcome, save

IDS = [f"2026030{day + 1}-020000-000{day}" for day in range(5)]
PRUNED, FAILED, KILLED, BROKE = IDS[0], IDS[1], IDS[2], IDS[4]
BENCH = "<b>chamber-1"
TEST = "campaigns/test_power.py::test_power[lola]"
NO_REPLY = "instruments.supply: no reply to <MEAS:CURR?>."


def a_night(store, results, day, result="passed", **facts):
    devices = [Device("duts.lola.rx", "console", "LOLA", f"1.{day}")]
    run = a_run(day, BENCH, id=IDS[day], devices=devices, **facts)
    run = replace(run, finished=run.started + timedelta(hours=1))
    figure = a_measurement(
        run, value=0.6 if result == "failed" else 0.43, half=0.001, within=0.04, expected=0.43
    )
    outcome = an_outcome(run, result, test=TEST, message=NO_REPLY if result == "error" else "")
    save(store, run, [] if result == "error" else [figure], [outcome])
    (folder := results / "runs" / run.id / "power").mkdir(parents=True)
    (folder / "trace #1.txt").write_text("samples")
    about = {"run": run.id, "test": TEST, "platform": "lola", "campaign": "power"}
    store.attach(Attachment(**about, name="Trace", path=f"runs/{run.id}/power/trace #1.txt"))
    lines = [f"run # test begins: {TEST}", *["duts.lola.rx > 'rssi\\n'", "duts.lola.rx < '-61\\r\\n'"] * 200]
    lines += ["instruments.supply > '<MEAS:CURR?>\\n'", f"run # test ends: {result}"]
    lines += ["instruments.supply > 'OUTP OFF\\n'"] * 300
    (folder.parent / "wire.log").write_text("".join(f"{run.started.timestamp()} {line}\n" for line in lines))
    return run


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    results = tmp_path_factory.mktemp("nights")
    with open_store(results) as store:
        for day, result in enumerate(["passed", "failed"]):
            site.publish(store, a_night(store, results, day, result), results, results / "site")
        killed = a_night(store, results, 2, status="aborted")
        list_on_site(notice.unfinished(BENCH), results / "site", killed)
        refusal = replace(notice.refused("A colleague has the bench.", BENCH), written=a_run(3).started)
        list_on_site(refusal, results / "site")
        last = a_night(store, results, 4, "error")
        site.publish(store, last, results, results / "site")
        assert {path.name for path in site.prune(store, last, results, results / "site", 3)} == {PRUNED}
    return results


@pytest.fixture(scope="module")
def root(results):
    """The site's address. It is in a subfolder, as on GitHub Pages."""
    with served(results) as address:
        yield f"{address}site/"


@pytest.fixture(scope="module")
def page(browser):
    page = browser.new_page(viewport={"width": 1280, "height": 800})
    page.set_default_timeout(180_000)
    yield page
    page.close()


def follow(page, name, within="body"):
    with page.expect_navigation():
        page.locator(within).get_by_role("link", name=name).first.click()
    return page.locator("h1").first.inner_text()


def test_the_list_gives_each_nights_verdict_and_firmware(page, root):
    page.goto(root)
    assert follow(page, "All runs") == "All runs"
    assert page.locator(".outcome strong").all_inner_texts() == [
        *("The rack had errors", "The night did not start", "The run was aborted", "LOLA failed", "Passed")
    ]
    rows = page.locator("tbody tr").all_inner_texts()
    assert all(BENCH in row and "complete" not in row for row in rows)
    assert "A colleague has the bench." in rows[1] and "lola 1.1" in rows[3]
    assert ["Wire log" in row for row in rows] == [True, False, True, True, False]


def test_links_lead_from_night_to_night_and_back_to_the_newest(page, root):
    page.goto(root)
    walked = [follow(page, name) for name in ("Earlier night", "Earlier night", "Later night", "Later night")]
    assert walked == ["The run was aborted", "LOLA failed", "The run was aborted", "The rack had errors"]
    follow(page, "Newest report")
    assert urldefrag(page.url).url == f"{root}index.html"


def test_the_wire_log_is_one_click_from_a_rack_error_and_opens_at_its_last_lines(page, root):
    page.goto(root)
    assert follow(page, "Wire log", within="#verdict") == "Wire log"
    error = page.locator("section").first
    assert NO_REPLY in error.inner_text() and "OUTP OFF" not in error.inner_text()
    line = error.locator("tr", has_text="<MEAS:CURR?>")
    assert "02:00:00.000" in line.inner_text() and 0 < line.bounding_box()["y"] < 800
    assert follow(page, "This run's report") == "The rack had errors"


def test_no_link_on_any_page_gives_404_after_pruning(page, root, results):
    pages = sorted(path.relative_to(results).as_posix() for path in (results / "site").rglob("*.html"))
    views = [(name, "") for name in pages]
    views += [
        (name, f"#run={PRUNED}") for name in ("report.html", "site/index.html", f"site/runs/{FAILED}.html")
    ]
    links = set()
    for name, view in views:
        page.goto(f"{root}../{name}{view}")
        page.wait_for_function(
            "() => !document.getElementById('run') || document.documentElement.dataset.view === location.hash"
        )
        links |= {urldefrag(link).url for link in page.evaluate("[...document.links].map((a) => a.href)")}
        if view or name.endswith(f"{PRUNED}.html"):
            assert "trace #1.txt is no longer" in page.locator("#run").text_content()
    assert dict.fromkeys(links, 200) == {link: page.request.head(link).status for link in links}
    assert {f"{root}runs/{KILLED}/{name}" for name in ("wire.log", "power/trace%20%231.txt")} <= links
    assert {f"{root}../{name}".replace("site/../", "") for name in pages} <= links, (
        "a page that nothing leads to"
    )


def test_the_sites_own_pages_fit_a_phone(page, root):
    page.set_viewport_size({"width": 360, "height": 700})
    for name in ("index.html", f"{BROKE}/wire.html"):
        page.goto(f"{root}runs/{name}")
        assert page.evaluate("document.documentElement.scrollWidth") <= 360
    page.set_viewport_size({"width": 1280, "height": 800})


@pytest.fixture
def written(monkeypatch):
    """The reports that the site asks for. An empty file stands for each, which spares their time."""
    asked, load = [], site.registry.load

    def write_report(store, results, output, **_):
        asked.append(output.name)
        output.touch()

    monkeypatch.setattr(
        site.registry, "load", lambda *names: write_report if "html" in names else load(*names)
    )
    return asked


def test_pruning_that_was_cut_short_is_finished_the_next_night(store, tmp_path, written):
    runs = [a_night(store, tmp_path, day) for day in (0, 4)]
    for run in runs:
        site.publish(store, run, tmp_path, tmp_path)
    next(site.prune(store, runs[1], tmp_path, tmp_path, 3))
    written.clear()
    assert list(site.prune(store, runs[1], tmp_path, tmp_path, 3)) == []
    assert {f"{PRUNED}.html", f"{BROKE}.html", "index.html", "report.html"} == set(written)
    assert [path.name for path in (tmp_path / "runs").iterdir() if path.is_dir()] == [BROKE]


def test_the_list_keeps_a_released_sites_nights_and_those_of_a_database_that_is_down(
    store, tmp_path, written
):
    a_night(store, tmp_path, 0, "failed")
    (tmp_path / "runs" / f"{IDS[0]}.html").touch()  # a release wrote no row beside it
    site.publish(store, a_night(store, tmp_path, 1), tmp_path, tmp_path)
    with open_store(tmp_path / "fallback") as local:
        site.publish(local, a_night(local, tmp_path, 2), tmp_path, tmp_path)
    listing = (tmp_path / "runs" / "index.html").read_text("utf-8")
    assert (listing.count("LOLA failed"), listing.count("Passed")) == (1, 2)
