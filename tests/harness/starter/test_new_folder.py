"""What a newcomer does: radiorack init, and then whatever the new folder's files say."""

import json
import os
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import jsonschema
import pytest
import yaml

from harness.config.plan import read_plan
from harness.starter.folder import CI_FILES, make_folder
from tests.campaign_runs import ROOT, outside_pytest

pytestmark = pytest.mark.xdist_group("starter")
ACTIONLINT = shutil.which(os.environ.get("ACTIONLINT", "actionlint"))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Laid out as the CI files expect: ~/radiorack/bench beside ~/radiorack/venv."""
    home = tmp_path_factory.mktemp("home")
    list(make_folder(home / "radiorack" / "bench", list(CI_FILES)))
    return home / "radiorack" / "bench"


def test_the_shipped_campaigns_and_the_example_run_on_the_example_profile(folder, campaign):
    run = campaign("-m", "anechoic", "--platform", "my-board", cwd=folder)
    assert run.returncode == 0, run.stdout
    assert run.row("sensitivity", "my-board").verdict == "pass" and run.run.simulated
    assert run.row("power", "my-board", rail="total", state="rx").verdict == "pass"
    assert [m.verdict for m in run.rows("battery_voltage")] == ["pass", "pass"]


def test_the_example_bench_file_is_right(folder):
    plan = read_plan(folder / "bench.example.toml")
    assert plan.problems == [] and plan.spec.rule == "simple"


def test_init_overwrites_nothing_and_leaves_another_project_alone(radiorack, tmp_path):
    assert radiorack("init", tmp_path / "new").returncode == 0
    (tmp_path / "new" / "profiles" / "my-board.toml").write_text("mine")
    assert "created" not in radiorack("init", tmp_path / "new").stdout
    assert (tmp_path / "new" / "profiles" / "my-board.toml").read_text() == "mine"
    assert not {"harness", "instruments", "dut_profiles", "campaigns", "reports"} & {
        path.name for path in (tmp_path / "new").iterdir()
    }
    (tmp_path / "pyproject.toml").write_text("[project]\n")
    refused = radiorack("init", tmp_path)
    assert refused.returncode == 2 and not (tmp_path / "profiles").exists()


def test_the_schemas_accept_real_files_and_refuse_a_misspelt_key(folder, virtual_rack):
    bench, profile = (
        json.loads((folder / "schemas" / f"{kind}.json").read_text()) for kind in ("bench", "profile")
    )
    for path in [*ROOT.glob("dut_profiles/*/profile.toml"), folder / "profiles" / "my-board.toml"]:
        jsonschema.Draft202012Validator(profile).validate(tomllib.loads(path.read_text()))
    validator = jsonschema.Draft202012Validator(bench)
    validator.validate(tomllib.loads(virtual_rack(["lola", "e310"]).bench_file.read_text()))
    example = (folder / "bench.example.toml").read_text()
    validator.validate(tomllib.loads(example))
    for right, wrong in [('address = "/dev/ttyUSB0"', 'adress = "x"'), ("tx_peak_power", "tx_peek_power")]:
        assert not validator.is_valid(tomllib.loads(example.replace(right, wrong)))


@pytest.mark.skipif(not ACTIONLINT, reason="needs actionlint")
def test_actionlint_accepts_the_offered_workflow_and_our_own(folder, tmp_path):
    (settings := tmp_path / "actionlint.yaml").write_text("self-hosted-runner:\n  labels: [radiorack]\n")
    files = [folder / ".github" / "workflows" / "night.yml", *ROOT.glob(".github/workflows/*.yml")]
    done = subprocess.run([ACTIONLINT, "-config-file", settings, *files], capture_output=True, text=True)
    assert len(files) == 2 and done.returncode == 0, done.stdout


def test_no_pull_request_starts_the_offered_jobs(folder):
    workflow = yaml.safe_load((folder / ".github" / "workflows" / "night.yml").read_text())
    assert set(workflow[True]) == {"schedule", "workflow_dispatch"}  # YAML reads `on` as true
    (rule,) = yaml.safe_load((folder / ".gitlab-ci.yml").read_text())["night"]["rules"]
    assert set(re.findall(r'SOURCE == "(\w+)"', rule["if"])) == {"schedule", "web"}


def test_the_github_job_names_its_runner_and_uploads_the_report_however_the_night_ends(folder):
    job = yaml.safe_load((folder / ".github" / "workflows" / "night.yml").read_text())["jobs"]["night"]
    measure, upload = job["steps"][1], job["steps"][-1]
    assert job["runs-on"] == ["self-hosted", "radiorack"]
    assert measure["timeout-minutes"] < job["timeout-minutes"]
    assert "always()" in upload["if"] and "results/report.html" in upload["with"]["path"]


def test_no_workflow_uses_an_action_that_needs_node_20(folder):
    first_on_node_24 = {"checkout": 5, "setup-python": 6, "upload-artifact": 6}
    for path in (folder / ".github" / "workflows" / "night.yml", *ROOT.glob(".github/workflows/*.yml")):
        used = re.findall(r"uses: actions/([\w-]+)@v(\d+)", path.read_text())
        assert used and all(int(version) >= first_on_node_24[action] for action, version in used)


def test_gitlab_stops_a_long_script_in_time_for_the_artifacts(folder):
    def minutes(written):
        return sum(
            int(count) * {"h": 60, "m": 1}[unit] for count, unit in re.findall(r"(\d+)([hm])", written)
        )

    job = yaml.safe_load((folder / ".gitlab-ci.yml").read_text())["night"]
    script, after = (
        minutes(job["variables"][f"RUNNER_{part}_TIMEOUT"]) for part in ("SCRIPT", "AFTER_SCRIPT")
    )
    budget = minutes(re.search(r"--budget (\w+)", job["script"][0])[1])
    assert 1.1 * budget < script < script + after < minutes(job["timeout"])
    assert job["artifacts"]["when"] == "always"


@pytest.fixture(scope="module")
def runner(folder):
    """A runner's environment. Its bench has no devices, so the real commands need no flag to run."""
    home, program = folder.parent.parent, folder.parent / "venv" / "bin" / "radiorack"
    program.parent.mkdir(parents=True)
    program.symlink_to(Path(sys.executable).with_name("radiorack"))
    (home / "desk.toml").write_text('name = "desk"\n')
    (folder / "my_campaigns" / "test_desk.py").write_text(
        "def test_desk(record):\n    record('x', 1, unit='V')\n"
    )
    extra = {"GITHUB_STEP_SUMMARY": str(home / "step.md"), "RADIORACK_BENCH": str(home / "desk.toml")}
    return outside_pytest(HOME=str(home), XDG_RUNTIME_DIR=str(home), PYTEST_ADDOPTS="-k desk", **extra)


@pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="needs systemd-analyze")
def test_systemd_accepts_the_units(folder, runner):
    command = ["systemd-analyze", "verify", "--user", *(folder / "systemd").iterdir()]
    done = subprocess.run(command, env=runner, capture_output=True, text=True)
    assert done.returncode == 0 and "radiorack-night" not in done.stderr, done.stderr


def test_the_commands_in_the_ci_files_work_and_keep_history_outside_the_workspace(folder, runner):
    github = yaml.safe_load((folder / ".github" / "workflows" / "night.yml").read_text())["jobs"]["night"]
    gitlab = yaml.safe_load((folder / ".gitlab-ci.yml").read_text())["night"]
    unit = (folder / "systemd" / "radiorack-night.service").read_text().replace("%h", "~")
    commands = [step["run"].removeprefix("exec ") for step in github["steps"] if "run" in step]
    commands += [*gitlab["script"], *gitlab["after_script"], *re.findall(r"(?m)^Exec\w+=-?(.*)", unit)]
    for command in dict.fromkeys(commands):
        done = subprocess.run(["sh", "-c", command], cwd=folder, env=runner, capture_output=True, text=True)
        assert done.returncode == 0, command + done.stdout + done.stderr
    assert "desk" in Path(runner["GITHUB_STEP_SUMMARY"]).read_text() and (folder / "junit.xml").exists()
    assert (folder.parent / "results" / "results.db").exists()

    # GitLab runs after_script as one script that stops at an error. Under --reserve there is no bench file.
    (folder / "junit.xml").unlink()
    reserving = {name: value for name, value in runner.items() if name != "RADIORACK_BENCH"}
    subprocess.run(["sh", "-ec", "\n".join(gitlab["after_script"])], cwd=folder, env=reserving, check=True)
    assert (folder / "junit.xml").exists()
