"""radiorack profiles, and radiorack init --profile."""

import json

import pytest

from harness.config.corner_checks import bench_file_problems
from harness.config.lookup import shipped_profiles
from harness.config.matrix import Matrix
from harness.config.plan import read_plan
from harness.errors import InputError
from harness.starter.folder import make_folder
from harness.virtual.serve import virtual_rack
from tests.campaign_runs import ROOT
from tests.manual_pages import blocks


@pytest.fixture
def lab(tmp_path, monkeypatch):
    list(make_folder(tmp_path, [], "ble-hci"))
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.mark.parametrize("name", shipped_profiles())
def test_the_example_bench_file_is_short_and_right_and_its_pads_suit_the_emulated_chip(
    name, tmp_path, monkeypatch
):
    monkeypatch.setattr("harness.starter.folder.json_schema", lambda kind: {})  # slow, and the same for all
    list(make_folder(tmp_path, [], name))
    example = tmp_path / "bench.example.toml"
    plan = read_plan(example)
    assert plan.problems == [] and len(example.read_text().splitlines()) < 20
    assert plan.spec.rule == "simple"
    spec = plan.duts[name].spec
    with virtual_rack(platforms=[name]) as rack:
        emulated_db = rack.calibration["routes"][name]["loss"] + rack.controls["true-sensitivity"](
            name, spec.link.target_per
        )
    assert 0 < emulated_db - spec.route.loss_at(spec.link.frequency_hz) < 31.5
    assert "per_shape" not in plan.duts[name].limits[0], "no real board has an ideal receiver's shape"


def test_an_editor_finds_the_schema_of_the_example_and_completes_a_stock_profiles_name(lab):
    directive, schema_file = (lab / "bench.example.toml").read_text().split()[:2]
    dut = json.loads((lab / schema_file).read_text())["properties"]["duts"]["additionalProperties"]
    assert directive == "#:schema" and "ble-hci" in dut["properties"]["profile"]["anyOf"][0]["enum"]


def test_the_labs_virtual_rack_holds_its_firmware_unless_another_is_named(lab):
    with virtual_rack() as usual, virtual_rack(platforms=["ble-dtm"]) as named:
        assert (list(usual.bench["duts"]), list(named.bench["duts"])) == (["ble-hci"], ["ble-dtm"])


@pytest.mark.parametrize(("value", "said"), [('"ble-hci"', "must be a list"), ('["ble-hcj"]', "'ble-hci'")])
def test_a_mistake_in_the_labs_platforms_is_named(lab, value, said):
    (lab / "pyproject.toml").write_text(f"[tool.radiorack]\nvirtual_platforms = {value}")
    with (
        pytest.raises(InputError, match=f"pyproject.toml, tool.radiorack.virtual_platforms.*{said}"),
        virtual_rack(),
    ):
        pass


def test_a_wrong_name_gets_a_suggestion_and_no_folder(radiorack, tmp_path):
    done = radiorack("init", tmp_path / "lab", "--profile", "ble_hci")
    assert done.returncode == 2 and "Did you mean 'ble-hci'?" in done.stderr
    assert not (tmp_path / "lab").exists()


def test_the_list_gives_each_profile_with_its_first_comment(radiorack, lab):
    assert "Any Bluetooth LE controller" in radiorack("profiles").stdout
    (lab / "profiles").mkdir()
    (lab / "profiles" / "ble-hci.toml").write_bytes(
        b"\xef\xbb\xbf#:schema x\r\n\r\n#\r\n# Mine \xb5\r\n# More"
    )
    lines = [" ".join(line.split()) for line in radiorack("profiles").stdout.splitlines()]
    assert lines[1].startswith("ble-hci Mine") and "cannot be read" not in "".join(lines)
    assert f"ble-hci Not used: this name finds {lab / 'profiles' / 'ble-hci.toml'}" in lines


def test_the_supply_axis_says_what_a_stock_board_lacks_and_works_with_the_documented_rail(lab):
    example = (lab / "bench.example.toml").read_text()
    (rails,) = blocks(ROOT / "docs" / "stock-firmware.md", "toml")
    problems = []
    for more in ("", rails.replace("railtest", "ble-hci")):
        (lab / "bench.toml").write_text(f"{example}{more}\n[axes]\nsupply_v = [1.8, 3.6]\n")
        plan = read_plan(lab / "bench.toml")
        problems.append(plan.problems + bench_file_problems(Matrix(plan)))
    assert "no supply feeds ble-hci. In the bench file, give" in problems[0][0] and problems[1] == []
