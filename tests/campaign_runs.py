"""A real pytest run of the campaigns, in a process of its own, and what it stored."""

import json
import os
import subprocess
import sys
import tempfile
import time
import tomllib
import xml.etree.ElementTree as ET
from pathlib import Path

import pytest
import tomli_w

ROOT = Path(__file__).resolve().parent.parent
PATIENCE_S = 600


class CampaignRun:
    def __init__(self, command, results, cwd, env):
        self.results = Path(results)
        self._output = tempfile.TemporaryFile("w+", errors="backslashreplace")  # noqa: SIM115
        self.process = subprocess.Popen(
            command,
            cwd=cwd,
            env=env,
            stdin=subprocess.DEVNULL,
            stdout=self._output,
            stderr=subprocess.STDOUT,
            start_new_session=True,
        )

    def finish(self):
        from harness.results.store import open_store

        try:
            self.returncode = self.process.wait(PATIENCE_S)
        finally:
            self.process.kill()
        with self._output:
            self._output.seek(0)
            self.stdout = self._output.read()
        self.run, self.measurements, self.outcomes, self.attachments = None, [], [], []
        if (self.results / "results.db").exists():
            with open_store(self.results, create=False) as store:
                for self.run in store.runs()[-1:]:
                    self.measurements = store.measurements(self.run.id)
                    self.outcomes = store.outcomes(self.run.id)
                    self.attachments = store.attachments(self.run.id)
        return self

    def rows(self, metric, platform=None, **conditions):
        return [
            m
            for m in self.measurements
            if m.metric == metric
            and platform in (None, m.platform)
            and conditions.items() <= m.conditions.items()
        ]

    def row(self, metric, platform=None, **conditions):
        found = self.rows(metric, platform, **conditions)
        assert len(found) == 1, f"{len(found)} rows of {metric}\n{self.stdout}"
        return found[0]

    @property
    def verdicts(self):
        """How each test ended, by its name: {"test_curve[lola-los]": "passed"}."""
        return {outcome.test.split("::")[-1]: outcome.result for outcome in self.outcomes}

    @property
    def junit(self):
        """What each case of junit.xml holds, by its name: {"test_curve[lola-los]": ["error"]}."""
        cases = ET.parse(self.results / "junit.xml").iter("testcase")
        return {
            case.get("name"): [child.tag for child in case if child.tag != "properties"] for case in cases
        }

    @property
    def allure(self):
        """The status of each of Allure's results, by its name. As in Allure, a test's last try counts."""
        results = (json.loads(path.read_text("utf-8")) for path in self.results.glob("allure/*-result.json"))
        return {
            result["name"]: result["status"] for result in sorted(results, key=lambda result: result["start"])
        }


def own_campaign(folder, text, rack=None):
    """Writes test_mine.py. With a rack, its `control("open-door")` reaches into that rack's world."""
    if rack:
        port = rack.control_command()[-1]
        text = (
            f"from harness.virtual.control import call\ncontrol = lambda *words: call({port}, *words)\n{text}"
        )
    (folder / "test_mine.py").write_text(text, encoding="utf-8")
    return folder / "test_mine.py"


def start_campaign(arguments, results, cwd, env):
    arguments = [str(argument) for argument in arguments]
    if cwd == ROOT and (ROOT / "bench.toml").exists() and not any(a.startswith("--bench") for a in arguments):
        pytest.skip("this checkout has a bench.toml, and tests never drive a real bench")
    defaults = [] if "--resume" in arguments else ["--depth=smoke", "--seed=1"]
    command = [sys.executable, "-m", "pytest", "-p", "no:cacheprovider", "-p", "no:hypothesispytest"]
    command += ["-p", "no:unraisableexception"]  # its garbage collections take a sixth of a short run
    command += ["-p", "tests.short_run"]
    command += [f"--results={results}", *defaults, *arguments]
    return CampaignRun(command, results, cwd, outside_pytest(**dict(env)))


def last_run(results):
    from harness.results.store import open_store

    with open_store(results, create=False) as store:
        return store.runs()[-1]


def outside_pytest(**extra):
    """An environment in which a new pytest knows nothing of this one, nor of a developer's bench."""
    hidden = ("PYTEST_", "RADIORACK_BENCH", "RADIORACK_STORE", "RADIORACK_WEBHOOK")
    return {name: value for name, value in os.environ.items() if not name.startswith(hidden)} | extra


def wait_until(condition, what, patience_s=120):
    deadline = time.monotonic() + patience_s
    while not condition():
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.02)


def rewrite(rack, change):
    """Lets `change` alter the rack's bench file as a dict, and returns the path of the copy."""
    document = tomllib.loads(rack.bench_file.read_text())
    change(document)
    path = rack.folder / "changed.toml"
    path.write_text(tomli_w.dumps(document))
    return path


def is_safe(rack):
    """No transmitter and no output of a virtual rack is on, and its attenuation is at the maximum."""
    controls = rack.controls
    return (controls["transmitting"](), controls["outputs"](), controls["attenuation"]()) == ([], [], 31.5)
