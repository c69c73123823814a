"""Builds Allure's page from a run's results, with Allure 2 or 3. It keeps the history and has no analytics.

Allure works on a copy in a scratch folder. So a build that fails changes neither the page nor the history.
"""

import hashlib
import json
import os
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

from harness.errors import InputError, RackError
from harness.runs.live_page import is_stand_in
from reports.allure_run import CATEGORIES, RUN_RESULT
from reports.atomic import write_text

HISTORY = "allure-history"  # in the results folder
HISTORY_RUNS = 20  # as many as Allure 2 keeps
NAME = "Radiorack"
PATIENCE_S = 1800
# Allure 3 has no switch for its analytics. So the scripts are cut out, and the page may fetch nothing.
_ANALYTICS = re.compile(
    r'<script async src="https://www\.googletagmanager[^>]*></script>\s*<script>.*?</script>', re.S
)
_NO_NETWORK = (
    '<meta http-equiv="Content-Security-Policy" '
    "content=\"default-src data: blob: 'unsafe-inline' 'unsafe-eval'\">"
)


def build_site(results: Path, output: Path, program: str) -> Path:
    """Returns the page. Building the same run again does not add to the history."""
    files = _result_files(results / "allure")
    if (allure := shutil.which(program)) is None:
        raise InputError(
            f"There is no program {program}. Install Allure 3 with: npm install --global allure. "
            "Or name one with --allure."
        )
    with tempfile.TemporaryDirectory(prefix="radiorack-allure-") as name:
        scratch, allure = Path(name), str(Path(allure).absolute())
        found = re.search(r"(?m)^([23])\.\d+", said := _call([allure, "--version"], scratch))
        if found is None:
            raise InputError(
                f"{program}: this is neither Allure 2 nor Allure 3. Its version is {said[:80]!r}."
            )
        (scratch / "results").mkdir()
        digest = hashlib.sha256()
        for file in files:
            digest.update(Path(shutil.copy(file, scratch / "results")).read_bytes())
        histories, run = results / HISTORY / f"allure{found[1]}", digest.hexdigest()[:16]
        # Each build's history is a folder NUMBER-RUN. The last two are kept.
        earlier = sorted(path for path in histories.glob("[0-9]*-*") if not path.name.endswith(run))[-1:]
        number = int(earlier[0].name.partition("-")[0]) + 1 if earlier else 1
        history = scratch / "results" / "history" if found[1] == "2" else scratch / "history"
        history.mkdir()
        for folder in earlier:
            shutil.copytree(folder, history, dirs_exist_ok=True)
        page = (_with_allure_2 if found[1] == "2" else _with_allure_3)(allure, scratch, history, number)
        write_text(
            output / "index.html", _ANALYTICS.sub("", page).replace("<head>", f"<head>{_NO_NETWORK}", 1)
        )
        _keep(history, histories / f"{number:06}-{run}", earlier)
    return output / "index.html"


def _result_files(folder: Path) -> list[Path]:
    if is_stand_in(folder / RUN_RESULT):
        return [folder / RUN_RESULT]  # the night did not start, and the other files are an earlier night's
    if not any(folder.glob("*-result.json")):
        raise InputError(
            f"{folder}: there are no results here. Run a campaign, or name another folder with --results."
        )
    return sorted(filter(Path.is_file, folder.iterdir()))


def _with_allure_2(allure: str, scratch: Path, history: Path, number: int) -> str:
    """It is run twice: only a single file opens without a web server, and only a folder has the new history."""
    executor = {"name": NAME, "reportName": NAME, "buildOrder": number, "buildName": f"Run {number}"}
    (scratch / "results" / "executor.json").write_text(json.dumps(executor), encoding="ascii")
    page = _generate([allure, "generate", "results", "--output", "site", "--single-file"], scratch)
    _call([allure, "generate", "results", "--output", "folder"], scratch)
    shutil.copytree(scratch / "folder" / "history", history, dirs_exist_ok=True)
    return page


def _with_allure_3(allure: str, scratch: Path, history: Path, _: int) -> str:
    """It takes the categories from its settings, and not from the results."""
    settings = {
        "name": NAME,
        "output": "site",
        "historyPath": str(history / "history.jsonl"),
        "historyLimit": HISTORY_RUNS,
        "categories": CATEGORIES,
        "plugins": {"awesome": {"options": {"singleFile": True, "groupBy": ["parentSuite", "suite"]}}},
    }
    (scratch / "allurerc.json").write_text(json.dumps(settings), encoding="ascii")
    return _generate([allure, "generate", "results", "--config", "allurerc.json"], scratch)


def _generate(command: list[str], scratch: Path) -> str:
    said = _call(command, scratch)
    if not (page := scratch / "site" / "index.html").is_file():
        raise RackError(f"{command[0]} wrote no page: {said[-600:]}")
    return page.read_text(encoding="utf-8")


def _call(command: list[str], scratch: Path) -> str:
    try:
        done = subprocess.run(
            command,
            cwd=scratch,
            env=os.environ | {"ALLURE_NO_ANALYTICS": "true"},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            errors="backslashreplace",
            timeout=PATIENCE_S,
        )
    except subprocess.TimeoutExpired:
        raise RackError(f"{command[0]} did not end within {PATIENCE_S} s.") from None
    if done.returncode:
        raise RackError(f"{command[0]} failed, with exit {done.returncode}: {done.stdout.strip()[-600:]}")
    return done.stdout.strip()


def _keep(history: Path, target: Path, earlier: list[Path]) -> None:
    draft = target.with_name("draft")
    for path in target.parent.glob("*"):
        if path not in earlier:
            shutil.rmtree(path)
    shutil.copytree(history, draft)
    draft.rename(target)
