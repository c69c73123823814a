"""The nightly site's own pages: the list of nights, a run's wire log, and a notice in place of a report."""

from collections import deque
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import cache
from pathlib import Path
from typing import Any

from jinja2 import Environment

from harness.formats.wire_marks import RUN_MARK, TEST_BEGINS, TEST_ENDS
from harness.night.listing import ListedNight
from harness.night.notice import Notice
from harness.results.run import Run
from harness.results.run_filter import RunFilter
from harness.results.store import Store
from harness.runs.live_page import MARK
from reports.archive import Archive
from reports.atomic import write_text
from reports.summary import counts_text
from reports.templating import assets, environment
from reports.verdict import GLYPHS, test_name

SHOWN_LINES = 150  # of each test's wire log, and of the log's end
MAX_ERRORS = 20  # that get their lines
MAX_DETAIL = 200  # characters in the list


@dataclass
class LogExcerpt:
    """The last lines of a part of the wire log."""

    last: deque[str] = field(default_factory=lambda: deque(maxlen=SHOWN_LINES))
    total: int = 0

    def add(self, line: str) -> None:
        self.last.append(line)
        self.total += 1

    @property
    def rows(self) -> list[tuple[str, ...]]:
        """Each line's time, device, direction and text."""
        split = ([*line.rstrip("\n").split(" ", 3), "", "", ""][:4] for line in self.last)
        return [(_clock(seconds), *rest) for seconds, *rest in split]


def listed(store: Store, run: Run) -> ListedNight:
    with store.snapshot():
        archive = Archive(store, RunFilter(run.bench, run.started, run.started))
    verdict = archive.verdicts[archive.places[run.id]]
    boards = (device for device in run.devices if device.name.startswith("duts.") and device.firmware)
    firmware = dict.fromkeys(f"{board.name.split('.')[1]} {board.firmware}" for board in boards)
    return ListedNight(
        id=run.id,
        started=run.started,
        bench=run.bench,
        simulated=run.simulated,
        state=verdict.state,
        headline=verdict.headline,
        detail=counts_text(verdict) or " ".join(run.notes[-1:]),
        firmware=", ".join(firmware),
    )


def write_listing(nights: Sequence[ListedNight], output: Path) -> None:
    logged = {night.id for night in nights if (output.parent / night.id / "wire.html").exists()}
    links = {"Newest report": "../index.html"}
    page = _render("site_list.html", nights=nights[::-1], logged=logged, links=links, MAX_DETAIL=MAX_DETAIL)
    write_text(output, page)


def write_wire_page(store: Store, run: Run, log: Path) -> None:
    """Writes wire.html beside the log: what went over the wire in each test that had an error, and at the end."""
    errors = [outcome for outcome in store.outcomes(run.id) if outcome.result == "error"]
    excerpts, end = _excerpts(log, [outcome.test for outcome in errors[:MAX_ERRORS]])
    page = _render(
        "site_wire.html",
        run=run,
        errors=[(test_name(o.test), o.message, excerpts[o.test]) for o in errors[:MAX_ERRORS]],
        more=len(errors[MAX_ERRORS:]),
        end=end,
        log=log.name,
        links={
            "This run's report": f"../{run.id}.html",
            "All runs": "../index.html",
            "Newest report": "../../index.html",
        },
    )
    write_text(log.with_suffix(".html"), page)


def notice_page(notice: Notice, links: Mapping[str, str]) -> str:
    return _render("site_notice.html", notice=notice, links=links, mark=MARK)


def _excerpts(log: Path, tests: Sequence[str]) -> tuple[dict[str, LogExcerpt], LogExcerpt]:
    """The log may be far too long to hold. A test that --resume repeated shows its last try."""
    excerpts, end, current = {test: LogExcerpt() for test in tests}, LogExcerpt(), None
    begins, ends = (f"{RUN_MARK} # {mark} " for mark in (TEST_BEGINS, TEST_ENDS))
    with log.open(encoding="utf-8", errors="backslashreplace") as lines:
        for line in lines:
            said = line.partition(" ")[2]
            if said.startswith(begins):
                test, current = said.removeprefix(begins).rstrip("\n"), None
                if test in excerpts:
                    current = excerpts[test] = LogExcerpt()
            end.add(line)
            if current:
                current.add(line)
            if said.startswith(ends):
                current = None
    return excerpts, end


def _clock(seconds: str) -> str:
    with suppress(ValueError, OverflowError, OSError):
        return datetime.fromtimestamp(float(seconds), UTC).time().isoformat("milliseconds")
    return seconds


def _render(template: str, **values: Any) -> str:
    return _templates().get_template(template).render(values)


@cache
def _templates() -> Environment:
    return environment(
        GLYPHS=GLYPHS, styles=assets("page.css", "site.css"), theme_script=assets("theme.js"), mark=""
    )
