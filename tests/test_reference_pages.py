"""The pages in docs/reference say what the code does today."""

import re

import pytest
from pydantic import Field

from docs.generator.keys import KeySection, KeyTables, written
from docs.generator.markdown import Undescribed
from docs.generator.pages import FOLDER, PAGES, text_of
from harness import registry
from harness.formats.quantities import Seconds, parse_quantity
from harness.formats.toml import Table
from harness.virtual.serve import virtual_rack


class Fan(Table):
    spin_up_s: Seconds = 0.25
    """The wait after {fan} starts."""


class Box(Table):
    fans: dict[str, Fan] = Field(default_factory=dict)
    """By name."""


class Nameless(Box):
    colour: str = "red"


def page_of(model):
    tables = KeyTables()
    tables.add("box.md", KeySection("A box", model))
    return tables.text("box.md")


@pytest.mark.parametrize("name", PAGES)
def test_a_reference_page_is_what_the_code_gives(name):
    stored, fresh = (FOLDER / name).read_text("utf-8"), text_of(name)
    if name == "faults.md" and stored != fresh:
        with virtual_rack(platforms=list(registry.installed("platforms"))) as rack:
            if absent := rack.bench["virtual"].get("absent"):
                pytest.skip(f"This machine cannot emulate {', '.join(absent)}, whose faults are on the page.")
    assert stored == fresh, "Run: ./run python -m docs.generator"


def test_the_folder_holds_no_page_that_is_no_longer_written():
    assert sorted(path.name for path in FOLDER.iterdir()) == sorted(PAGES)


def test_every_command_and_driver_has_its_section():
    for group, page, heading in (
        ("commands", "commands.md", "## `radiorack {}[ `]"),
        ("instruments", "instrument-drivers.md", "## `{}`"),
        ("dut_drivers", "board-drivers.md", "## The driver `{}`"),
    ):
        text = text_of(page)
        assert [name for name in registry.installed(group) if not re.search(heading.format(name), text)] == []


def test_an_inner_table_gets_a_section_with_its_keys_as_they_are_written():
    page = page_of(Box)
    assert "| `fans` | for each name: [table](#fansname) |  | By name. |" in page
    assert (
        "## `fans.NAME`" in page and "| `spin_up` | time | 250 ms | The wait after `{fan}` starts. |" in page
    )


def test_a_key_with_no_description_stops_the_pages():
    with pytest.raises(Undescribed, match=r"Nameless\.colour"):
        page_of(Nameless)


@pytest.mark.parametrize(
    ("value", "unit", "text"),
    [
        (7200, "s", "2 h"),
        (90, "s", "90 s"),
        (20e-6, "s", "20 µs"),
        (1.1e9, "Hz", "1.1 GHz"),
        (-40, "dBm", "-40 dBm"),
    ],
)
def test_a_default_is_shown_as_a_bench_file_would_take_it(value, unit, text):
    assert written(value, unit) == text and parse_quantity(text, unit) == pytest.approx(value)
