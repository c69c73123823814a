"""The manual's commands, examples and links work."""

import re
import tomllib

import pytest
import typer

from harness.cli.main import app
from harness.config.plan import read_plan
from harness.starter.folder import make_folder
from tests.campaign_runs import ROOT
from tests.manual_pages import blocks, commands, save_files

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())


@each_page
def test_every_link_leads_to_a_file_and_a_heading(page):
    prose = re.sub(r"(?ms)^```.*?^```|`[^`]*`", "", page.read_text(encoding="utf-8"))
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose):
        file = page.parent / target if target else page
        assert file.exists(), target
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", file.read_text(encoding="utf-8"))
            assert anchor in [re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings], (
                target
            )


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page for page in PAGES[1:] if f"({page.relative_to(ROOT).as_posix()})" not in readme] == []


@each_page
def test_every_radiorack_command_parses_and_every_toml_block_reads(page):
    for words in commands(page, "radiorack"):
        command = typer.main.get_command(app)
        while hasattr(command, "get_command"):
            command = command.get_command(None, words.pop(0))
            assert command
        assert not command.make_context("radiorack", words).args
    for block in blocks(page, "toml"):
        assert tomllib.loads(block)


def test_the_command_gives_its_help_and_its_version(radiorack):
    assert radiorack("--help").returncode == 0
    assert radiorack("--version").stdout.startswith("radiorack 0.")


def test_the_virtual_racks_page_says_what_notices_each_fault(radiorack):
    page = (ROOT / "docs" / "virtual-rack.md").read_text(encoding="utf-8")
    names = [line.split()[0] for line in radiorack("virtual", "faults").stdout.splitlines()]
    assert "rx-noise" in names and [name for name in names if not re.search(f"`{name}[=`]", page)] == []


def test_the_bench_file_in_the_manual_is_right(tmp_path):
    save_files("bench.md", tmp_path)
    assert read_plan(tmp_path / "bench.toml").problems == []


@pytest.mark.parametrize(
    ("name", "metrics"),
    [("adding-a-board.md", ["sensitivity"]), ("campaigns.md", ["loss_with_margin", "reach"])],
)
def test_a_walk_through_gives_its_measurements(campaign, tmp_path, name, metrics):
    list(make_folder(tmp_path, []))
    save_files(name, tmp_path)
    (words,) = commands(ROOT / "docs" / name, "pytest")
    run = campaign(*words, cwd=tmp_path)
    assert run.returncode == 0 and {run.row(metric).verdict for metric in metrics} == {"pass"}, run.stdout
