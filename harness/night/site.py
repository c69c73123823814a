"""The static site. index.html is the newest report, and runs/ has the list, and each night's page and files."""

import shutil
from collections.abc import Iterator, Sequence
from datetime import timedelta
from pathlib import Path

from harness import registry
from harness.formats.staging import staged
from harness.night.listing import OUR_ID, ListedNight, read_rows, save_row
from harness.results.run import Run
from harness.results.store import Store
from harness.runs.live_page import EARLIER

RUN_DAYS = 14  # of history on a single run's page; the newest report has it all
FROM_THE_ROOT = {"All runs": "runs/index.html"}
FROM_A_RUN = {"Newest report": "../index.html", "All runs": "index.html"}
_PRUNED = ".pruned-"  # begins the name of a run's folder while pages may still link into it


def publish(store: Store, run: Run, results: Path, site: Path) -> Path:
    """Each file appears whole, and the newest report last."""
    (site / "runs").mkdir(parents=True, exist_ok=True)
    runs, pages = {each.id: each for each in store.runs()}, registry.load("reports", "site")
    rows = {row.id: row for row in read_rows(site)}
    killed = [
        runs[id]
        for id, row in rows.items()
        if not row.has_report and id in runs and runs[id].finished and (results / "runs" / id).is_dir()
    ]
    unlisted = [
        runs[page.stem] for page in site.glob("runs/*.html") if page.stem in runs.keys() - rows.keys()
    ]
    fresh = {each.id: each for each in (*killed, run)}
    for each in fresh.values():
        _copy_files(store, each, results, site)
    rows |= {each.id: pages.listed(store, each) for each in (*unlisted, *fresh.values())}
    nights = sorted(rows.values(), key=lambda night: (night.started, night.id))
    earlier = [_neighbours(nights, id).get("Earlier night") for id in fresh]  # it gains a link to a later one
    for id in dict.fromkeys([*fresh, *earlier]):
        if id in runs and rows[id].has_report:
            _write_page(store, runs[id], results, site, nights)
    for each in (*unlisted, *fresh.values()):
        save_row(site, rows[each.id])
    write_listing(site)
    registry.load("reports", "summary")(store, site / "summary.md", run=run.id)
    _write_newest(store, run, results, site, nights)
    (site / EARLIER).unlink(missing_ok=True)
    return site / "index.html"


def write_listing(site: Path) -> None:
    registry.load("reports", "site").write_listing(read_rows(site), site / "runs" / "index.html")


def prune(store: Store, newest: Run, results: Path, site: Path, keep_days: int) -> Iterator[Path]:
    """Removes the captures and wire logs of old runs, except a baseline's, and every link to them.

    A folder is first only renamed. So if this is cut short, the next night knows which pages still link to it.
    """
    runs = {run.id: run for run in store.runs() if OUR_ID.fullmatch(run.id)}
    kept = {pin.run for pin in store.pins()} | {newest.id}
    before = newest.started - timedelta(days=keep_days)
    old = [id for id, run in runs.items() if run.started < before and id not in kept]
    folders = dict.fromkeys(folder.resolve() / "runs" for folder in (results, site))
    for path in (folder / id for folder in folders for id in old):
        if path.is_dir() and not path.is_symlink():
            shutil.rmtree(aside := path.with_name(_PRUNED + path.name), ignore_errors=True)
            path.rename(aside)
            yield path
    set_aside = [path for folder in folders for path in folder.glob(f"{_PRUNED}*")]
    if gone := [runs[id] for path in set_aside if (id := path.name.removeprefix(_PRUNED)) in runs]:
        nights = read_rows(site)
        for night in nights:
            if night.has_report and night.id in runs and any(_shows(night, run) for run in gone):
                _write_page(store, runs[night.id], results, site, nights)
        write_listing(site)
        _write_newest(store, newest, results, site, nights)
        only = {} if store.database.is_file else {"run": newest.id, "bench": newest.bench}
        registry.load("reports", "html")(store, results, results / "report.html", **only)
    for path in set_aside:
        shutil.rmtree(path)


def _shows(page: ListedNight, run: Run) -> bool:
    return page.bench == run.bench and timedelta(0) <= page.started - run.started <= timedelta(RUN_DAYS)


def _copy_files(store: Store, run: Run, results: Path, site: Path) -> None:
    log = results / "runs" / run.id / "wire.log"
    attached = [results / attachment.path for attachment in store.attachments(run.id) if attachment.path]
    # A SigMF capture is two files.
    files = [
        file for folder in {path.parent for path in attached if path.is_file()} for file in folder.glob("*")
    ]
    for file in filter(Path.is_file, [*files, log]):
        target = site / file.relative_to(results)
        if file.resolve() != target.resolve():
            target.parent.mkdir(parents=True, exist_ok=True)
            with staged(target) as draft:
                shutil.copyfile(file, draft)
    if log.is_file():
        registry.load("reports", "site").write_wire_page(store, run, site / "runs" / run.id / "wire.log")


def _neighbours(nights: Sequence[ListedNight], id: str) -> dict[str, str]:
    """The ids of the bench's nights before and after this one, by the labels of the links to them."""
    own = next((night for night in nights if night.id == id), None)
    if own is None:
        return {}
    ids = [night.id for night in nights if night.bench == own.bench and (night.has_report or night is own)]
    places = {"Earlier night": ids.index(id) - 1, "Later night": ids.index(id) + 1}
    return {label: ids[at] for label, at in places.items() if 0 <= at < len(ids)}


def _write_page(store: Store, run: Run, results: Path, site: Path, nights: Sequence[ListedNight]) -> None:
    links = FROM_A_RUN | {label: f"{id}.html" for label, id in _neighbours(nights, run.id).items()}
    page = site / "runs" / f"{run.id}.html"
    registry.load("reports", "html")(
        store, results, page, run=run.id, bench=run.bench, days=RUN_DAYS, links=links, files=site
    )


def _write_newest(store: Store, run: Run, results: Path, site: Path, nights: Sequence[ListedNight]) -> None:
    links = FROM_THE_ROOT | {label: f"runs/{id}.html" for label, id in _neighbours(nights, run.id).items()}
    registry.load("reports", "html")(store, results, site / "index.html", links=links, files=site)
