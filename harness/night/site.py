"""The static site: index.html is the newest report, and runs/ holds each run's, with its captures."""

import html
import re
import shutil
from collections.abc import Iterable, Iterator
from datetime import timedelta
from pathlib import Path

from harness import registry
from harness.formats.staging import staged
from harness.night.stand_ins import EARLIER
from harness.results.run import Run
from harness.results.store import Store

RUN_DAYS = 14  # of history on a single run's page; the newest report has it all
_OUR_ID = re.compile(r"\d{8}-\d{6}-[0-9a-f]{4}")  # an imported run's id could name any folder


def publish(store: Store, run: Run, results: Path, site: Path) -> Path:
    """Each file appears whole, and only after all that it links to."""
    (site / "runs").mkdir(parents=True, exist_ok=True)
    for attachment in store.attachments(run.id):
        source = results / (attachment.path or "")
        if attachment.path and source.is_file() and source.resolve() != (site / attachment.path).resolve():
            for file in source.parent.glob("*"):  # a SigMF capture is two files
                target = site / file.relative_to(results)
                target.parent.mkdir(parents=True, exist_ok=True)
                with staged(target) as draft:
                    shutil.copyfile(file, draft)
    write_report = registry.load("reports", "html")
    write_report(store, site, site / "runs" / f"{run.id}.html", run=run.id, bench=run.bench, days=RUN_DAYS)
    with staged(site / "runs" / "index.html") as draft:
        draft.write_text(_listing(store, site), encoding="utf-8")
    registry.load("reports", "summary")(store, site / "summary.md", run=run.id)
    write_report(store, site, site / "index.html")
    (site / EARLIER).unlink(missing_ok=True)
    return site / "index.html"


def prune(store: Store, newest: Run, folders: Iterable[Path], keep_days: int) -> Iterator[Path]:
    """Removes the captures and wire logs of old runs, except a baseline's. The store is never touched."""
    kept = {pin.run for pin in store.pins()} | {newest.id}
    before = newest.started - timedelta(days=keep_days)
    old = [run.id for run in store.runs() if run.started < before and run.id not in kept]
    for path in (folder / "runs" / name for folder in folders for name in old if _OUR_ID.fullmatch(name)):
        if path.is_dir() and not path.is_symlink():
            shutil.rmtree(path)
            yield path


def _listing(store: Store, site: Path) -> str:
    items = [
        f'<li><a href="{run.id}.html">{run.started:%Y-%m-%d %H:%M} UTC</a>: {html.escape(run.bench)}'
        f"{' (simulated)' if run.simulated else ''}, {'outputs may be on' if run.unsafe else run.status}</li>\n"
        for run in reversed(store.runs())
        if _OUR_ID.fullmatch(run.id) and (site / "runs" / f"{run.id}.html").exists()
    ]
    return (
        '<!doctype html>\n<html lang="en">\n<meta charset="utf-8">\n<meta name="color-scheme" content="light dark">\n'
        '<meta name="viewport" content="width=device-width">\n<title>Radiorack: all runs</title>\n'
        f'<h1>All runs</h1>\n<p><a href="../index.html">The newest report</a></p>\n<ul>\n{"".join(items)}</ul>\n'
    )
