"""A notice in each file that CI publishes, in place of what the last night left there."""

import json
import shutil
import xml.etree.ElementTree as ET
from contextlib import suppress
from pathlib import Path

from harness.errors import InputError
from harness.formats.staging import staged
from harness.night.notice import MARK, Notice

EARLIER = "earlier.html"  # in the site: the last report, while index.html is a notice
_MARKED_WITHIN = 100  # bytes


def post_on_site(notice: Notice, results: Path, site: Path) -> None:
    """Never raises: a site that cannot be written must not keep the night from measuring."""
    index, earlier = site / "index.html", site / EARLIER
    if index.exists() and not _is_notice(index):
        with suppress(OSError, InputError), staged(earlier) as draft:
            shutil.copyfile(index, draft)
    _replace(index, notice.as_html(EARLIER if earlier.exists() else None))
    for folder in (results, site):
        _replace(folder / "summary.md", notice.as_markdown())


def post_in_results(notice: Notice, results: Path, *, over_notices_only: bool = False) -> None:
    """In the files that pytest writes, for a night that does not get that far. Never raises.

    Nothing is removed, since another run may be using the folder. It writes these files again as it ends.
    """
    contents = {
        "report.html": notice.as_html(),
        "junit.xml": _junit(notice),
        "allure/run-result.json": _allure(notice),
    }
    for name, content in contents.items():
        if _is_notice(results / name) if over_notices_only else (results / Path(name).parts[0]).exists():
            _replace(results / name, content)


def _junit(notice: Notice) -> str:
    root = ET.Element("testsuites", name=MARK)
    suite = ET.SubElement(
        root, "testsuite", name="radiorack", tests="1", errors="1", failures="0", skipped="0"
    )
    case = ET.SubElement(suite, "testcase", classname="radiorack", name="the run")
    lines = (
        "".join(filter(str.isprintable, line)) for line in notice.lines
    )  # XML allows no control characters
    ET.SubElement(case, "error", message=notice.headline).text = "\n".join(lines)
    return ET.tostring(root, encoding="unicode")


def _allure(notice: Notice) -> str:
    details = {"message": "\n".join(notice.lines)}
    return json.dumps({"uuid": MARK, "name": notice.headline, "status": "broken", "statusDetails": details})


def _is_notice(path: Path) -> bool:
    with suppress(OSError), path.open("rb") as file:
        return MARK.encode() in file.read(_MARKED_WITHIN)
    return False


def _replace(path: Path, content: str) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with staged(path) as draft:
            draft.write_text(content, encoding="utf-8", errors="backslashreplace", newline="\n")
    except (OSError, InputError):
        with suppress(OSError):
            path.unlink()  # on a full disk, no file is better than the last night's
