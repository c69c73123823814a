"""A notice in each file that CI publishes, in place of what the last night left there."""

import json
import shutil
import xml.etree.ElementTree as ET
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from harness import registry
from harness.errors import InputError
from harness.formats.staging import staged
from harness.night.listing import ListedNight, save_row
from harness.night.notice import Notice
from harness.night.site import FROM_A_RUN, FROM_THE_ROOT, write_listing
from harness.results.run import Run, new_run_id
from harness.runs.live_page import EARLIER, MARK, is_stand_in


def post_on_site(notice: Notice, results: Path, site: Path) -> None:
    """Never raises: a site that cannot be written must not keep the night from measuring."""
    index, earlier = site / "index.html", site / EARLIER
    if index.exists() and not is_stand_in(index):
        with suppress(OSError, InputError), staged(earlier) as draft:
            shutil.copyfile(index, draft)
    links = FROM_THE_ROOT | {"The last finished report": EARLIER}
    _replace(index, _html(notice, {label: to for label, to in links.items() if (site / to).exists()}))
    for folder in (results, site):
        _replace(folder / "summary.md", notice.as_markdown())


def list_on_site(notice: Notice, site: Path, run: Run | None = None) -> None:
    """Gives a night that has no report a page and a row in the list. Never raises."""
    row = ListedNight(
        id=run.id if run else new_run_id(notice.written),
        started=run.started if run else notice.written,
        bench=notice.bench or "",
        simulated=bool(run and run.simulated),
        state=notice.state,
        headline=notice.headline,
        detail=" ".join(notice.paragraphs),
        has_report=False,
    )
    _replace(site / "runs" / f"{row.id}.html", _html(notice, FROM_A_RUN))
    with suppress(OSError, InputError):
        save_row(site, row)
        write_listing(site)


def post_in_results(notice: Notice, results: Path, *, keep_results: bool = False) -> None:
    """Writes the notice in place of the report, JUnit and Allure. Never raises.

    With `keep_results`, a file that pytest has written since the last notice stays. Nothing is removed, since
    another run may be using the folder. That run writes these files again as it ends.
    """
    contents = {
        "report.html": _html(notice, {}),
        "junit.xml": _junit(notice),
        "allure/run-result.json": _allure(notice),
    }
    for name, content in contents.items():
        is_lacking = (
            name == "report.html" and not (results / name).exists()
        )  # as after a refusal with no store
        if is_stand_in(results / name) or is_lacking or not keep_results:
            _replace(results / name, content)


def _html(notice: Notice, links: Mapping[str, str]) -> str:
    return str(registry.load("reports", "site").notice_page(notice, links))


def _junit(notice: Notice) -> str:
    root = ET.Element("testsuites", name=MARK)
    suite = ET.SubElement(
        root, "testsuite", name="radiorack", tests="1", errors="1", failures="0", skipped="0"
    )
    case = ET.SubElement(suite, "testcase", classname="radiorack", name="the run")
    # XML allows no control characters.
    lines = ("".join(filter(str.isprintable, line)) for line in notice.lines)
    ET.SubElement(case, "error", message=notice.headline).text = "\n".join(lines)
    return ET.tostring(root, encoding="unicode")


def _allure(notice: Notice) -> str:
    result = {"uuid": MARK, "name": notice.headline, "fullName": "radiorack.the night", "status": "broken"}
    times = dict.fromkeys(("start", "stop"), int(notice.written.timestamp() * 1000))
    return json.dumps(result | times | {"statusDetails": {"message": "\n".join(notice.lines)}})


def _replace(path: Path, content: str) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with staged(path) as draft:
            draft.write_text(content, encoding="utf-8", errors="backslashreplace", newline="\n")
    except (OSError, InputError):
        with suppress(OSError):
            path.unlink()  # on a full disk, no file is better than the last night's
