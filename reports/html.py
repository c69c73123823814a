"""The report: one HTML file that needs no network.

The verdict and the comparison are plain HTML, so they show even where scripts are blocked. The page's
script draws the rest from three gzipped blocks: an index, the points, and Plotly.
"""

import base64
import gzip
import json
from collections.abc import Mapping
from datetime import UTC, datetime, timedelta
from importlib.util import find_spec
from pathlib import Path

from markupsafe import Markup

from harness.errors import InputError
from harness.results import units
from harness.results.run_filter import RunFilter
from harness.results.store import Store
from harness.stats.verdict import RULES
from reports import condition_index
from reports.archive import Archive, anchor
from reports.atomic import write_text
from reports.attachments import AttachmentPacker
from reports.benches import across_benches
from reports.overview import earlier_columns, overview
from reports.payload import payload, platform_styles
from reports.sentences import margin_text
from reports.svg import COLOURS
from reports.templating import assets, environment
from reports.verdict import GLYPHS

STYLES = ["page.css", "sections.css", "comparing.css"]
SCRIPTS = [  # in this order, and in one scope
    *("units", "dom", "data", "view", "folds", "place", "theme", "charts", "csv"),
    *("curves", "sparkline", "trends", "details", "dialog", "dates", "runs"),
    *condition_index.SCRIPTS,
    "main",
]


def write_report(
    store: Store,
    results: Path,
    output: Path,
    *,
    run: str | None = None,
    bench: str | None = None,
    days: int | None = None,
    links: Mapping[str, str] = {},
    live: str = "",
    files: Path | None = None,
) -> None:
    """With `run`, the report as it stood after that run. `bench` and `days` keep a large lab's report small.

    `links` lead to the other pages of a site: each address, by its label. `live` is the panel of a run in
    progress, as HTML. `files` holds the runs' files that the page links to, if `results` does not.
    """
    with store.snapshot():
        scope, last = RunFilter(store.find_bench(bench)), None
        if run or (days and store.runs(scope)):
            last = store.find_run(run or "last", bench)
            if bench not in (None, last.bench):
                raise InputError(f"Run {last.id} was on bench {last.bench}, not on {bench}.")
            scope = RunFilter(bench, last.started - timedelta(days) if days else None, last.started)
        archive = Archive(store, scope, last, options=_options(results))
        page = _page(archive, AttachmentPacker(files or results, output), links, Markup(live))
    write_text(output, page)


def _page(archive: Archive, packer: AttachmentPacker, links: Mapping[str, str], live: Markup) -> str:
    styles = platform_styles(archive)
    templates = environment(
        units=units,
        GLYPHS=GLYPHS,
        RULES=RULES,
        links=links,
        live=live,
        series_id=anchor,
        margin_text=margin_text,
        earlier_columns=earlier_columns,
        is_current=archive.is_current,
        wire_log=packer.wire_log,
        colour=lambda platform: COLOURS[styles[platform] % len(COLOURS)],
    )
    page = templates.get_template("page.html")
    frame = {"styles": assets(*STYLES), "written": datetime.now(UTC)}
    if not archive.runs:
        return page.render(frame, title="No runs yet", overview=None, simulated=False)
    views = {bench: overview(archive, bench) for bench in archive.benches}
    troubled_first = sorted(
        views.values(),
        key=lambda view: (view.run.simulated, not view.run.unsafe, view.verdict.state == "pass"),
    )
    rendered = {
        bench: templates.get_template("overview.html").render(
            view=view, others=[other for other in troubled_first if other is not view]
        )
        for bench, view in views.items()
    }
    index, points = payload(archive, rendered, packer)
    condition_index.add_conditions(index, archive)
    bench, newest = next(iter(views.items()))
    script = assets(*(f"{name}.js" for name in SCRIPTS))
    return page.render(
        frame,
        title=f"{newest.verdict.headline} · {newest.name}",
        overview=Markup(rendered[bench]),
        simulated=newest.run.simulated,
        spreads=across_benches([m for view in views.values() for m in view.latest], archive.metrics),
        blocks={
            "index": _packed(json.dumps(index, allow_nan=False, separators=(",", ":")).encode()),
            "points": _packed(points),
            "plotly": _packed(_plotly()),
        },
        script=Markup(f'(() => {{\n"use strict";\n{script}}})();'),
    )


def _options(results: Path) -> list[str]:
    """How a command that is typed in this folder finds the results. A page that is shared shows no other path."""
    folder = results.resolve()
    if folder == Path("results").resolve() or not folder.is_relative_to(Path.cwd().resolve()):
        return []
    return ["--results", folder.relative_to(Path.cwd().resolve()).as_posix()]


def _plotly() -> bytes:
    """Found without importing the package, which is slow and not needed."""
    package = find_spec("plotly")
    if package is None or package.origin is None:
        raise ModuleNotFoundError("The report needs the plotly package: pip install plotly", name="plotly")
    return (Path(package.origin).parent / "package_data" / "plotly.min.js").read_bytes()


def _packed(content: bytes) -> Markup:
    return Markup(base64.b64encode(gzip.compress(content, compresslevel=4, mtime=0)).decode())
