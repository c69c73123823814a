"""Axes, their values and their corners, with no device touched."""

import math
import tomllib
from itertools import groupby

import pytest
from hypothesis import given
from hypothesis import strategies as st

from harness.config.axes import apply_vary, parse_vary
from harness.config.axis_names import KNOWN_AXES
from harness.config.axis_values import as_id, parse_value, parse_values
from harness.config.corner_checks import bench_file_problems, matrix_problems
from harness.config.limits import Limit, criteria_for
from harness.config.matrix import Matrix
from harness.config.plan import read_plan
from harness.errors import InputError
from harness.runs.corner_changes import CornerChanges
from harness.runs.work.planned_test import PlannedTest
from harness.virtual.serve import virtual_rack
from tests.campaign_runs import ROOT, rewrite
from tests.manual_pages import blocks

TURNTABLE = {"values": [0, 90], "command": ["turn", "{angle_deg}"]}


@pytest.fixture(scope="module")
def matrix_of():
    with virtual_rack(platforms=["lola"]) as rack:
        rack.write_bench(rack.folder / "bench.toml")
        rack.bench_file = rack.folder / "bench.toml"

        def make(*vary, mode=None, **tables):
            def change(document):
                document["climate"]["change_time"] = "30 min"
                document |= {"axes": {}} | tables

            plan = read_plan(rewrite(rack, change))
            apply_vary(plan, varied := parse_vary(vary, None, plan.problems))
            return Matrix(plan, mode, list(varied))

        yield make


def corners(matrix, scenario=None, **own):
    return matrix.corners(matrix.plan.duts["lola"], scenario, own)


@pytest.mark.parametrize(
    ("axis", "written", "values"),
    [
        ("frequency_hz", ["5.2e9", "5,5 GHz", 5800e6], (5_200_000_000, 5_500_000_000, 5_800_000_000)),
        ("temperature_c", ["−40", "25 °C", "85C", "22,5"], (-40, 25, 85, 22.5)),
        ("temperature_c", ["-40..85:50"], (-40, 10, 60)),
        ("supply_v", ["3.6..3.3:0.1", "1800 mV"], (3.6, 3.5, 3.4, 3.3, 1.8)),
        ("channel", ["11..13", "26.0"], (11, 12, 13, 26)),
        ("serial", ["007", 8, "1..2"], ("007", "8", "1..2")),
        ("image", ["../a.bin"], ("../a.bin",)),
        ("tx_setting", ["max", "-4"], ("max", -4)),
    ],
)
def test_values_are_read_as_people_write_them(axis, written, values):
    assert repr(parse_values(axis, written)) == repr(values)


@given(st.sampled_from([*KNOWN_AXES, "angle_deg"]), st.text("0123456789.:,eE-+ CVGHznaif\n", max_size=12))
def test_any_text_is_refused_or_read_as_values_that_read_the_same_again(axis, text):
    try:
        values = parse_values(axis, [text])
    except InputError:
        return
    assert values and all(isinstance(value, str) or math.isfinite(value) for value in values)
    assert tuple(parse_value(axis, value) for value in values[:5]) == values[:5]


def test_an_id_holds_only_what_pytest_can_select_by():
    corner = {
        "serial": "SN 7]",
        "temperature_c": -40,
        "angle_deg": 90,
        "supply_v": 3.3,
        "frequency_hz": 868.1e6,
    }
    assert as_id(corner) == "SN+207+5d--40C-angle_deg:90-3.3V-868.1MHz"


def test_the_dearest_axis_is_the_outermost(matrix_of):
    vary = ["frequency_hz=5.2e9,5.8e9", "supply_v=1.7,1.9", "temperature_c=15,35", "serial=A,B"]
    found = corners(matrix_of(*vary, axes={"angle_deg": TURNTABLE}))
    changes = {axis: len(list(groupby(corner[axis] for corner in found))) for axis in found[0]}
    assert changes == {"serial": 2, "temperature_c": 4, "angle_deg": 8, "supply_v": 16, "frequency_hz": 32}
    slow = corners(matrix_of("temperature_c=15,35", axes={"angle_deg": TURNTABLE | {"change_time": "1 h"}}))
    assert list(slow[0]) == ["angle_deg", "temperature_c"]


def test_one_at_a_time_goes_round_the_nominal_corner(matrix_of):
    matrix = matrix_of("temperature_c=15,25,35", "supply_v=1.7,1.9", mode="one-at-a-time")
    assert [tuple(corner.values()) for corner in corners(matrix, "los")] == [
        (25, 1.8), (15, 1.8), (35, 1.8), (25, 1.7), (25, 1.9),
    ]  # fmt: skip
    assert corners(matrix, "plate-1") == [{"temperature_c": 25, "supply_v": 1.8}]


def test_listed_corners_are_filled_with_nominal_values_and_combined_with_other_axes(matrix_of):
    listed = {
        "corners": [{"temperature_c": 35, "supply_v": "1.7 V"}, {"temperature_c": 15, "scenario": "plate-2"}]
    }
    matrix = matrix_of("frequency_hz=5.2e9", matrix=listed)
    assert matrix.scenarios(matrix.plan.duts["lola"]) == ["los", "plate-2"]
    assert corners(matrix, "los") == [{"temperature_c": 35, "supply_v": 1.7, "frequency_hz": 5.2e9}]
    assert corners(matrix, "plate-2") == [{"temperature_c": 15, "supply_v": 1.8, "frequency_hz": 5.2e9}]
    assert corners(matrix_of("temperature_c=20", "supply_v=1.8", matrix=listed)) == [
        {"temperature_c": 20, "supply_v": 1.8}
    ]


def test_a_tests_own_values_give_way_to_the_users_and_none_leaves_an_axis_out(matrix_of):
    own = {"supply_v": (1.7, 1.9), "temperature_c": None}
    assert corners(matrix_of("temperature_c=15,35"), **own) == [{"supply_v": 1.7}, {"supply_v": 1.9}]
    assert corners(matrix_of("supply_v=1.75"), **own) == [{"supply_v": 1.75}]
    assert corners(matrix_of(axes={"supply_v": {"values": [1.7], "for_dut": {"lola": []}}})) == [{}]


def test_the_nominal_corner_matters_most_and_then_the_extremes(matrix_of):
    matrix = matrix_of("temperature_c=0,20,40,60", "supply_v=1.7,1.8,1.9")
    ranks = {tuple(c.values()): matrix.importance(matrix.plan.duts["lola"], c) for c in corners(matrix)}
    assert [corner for corner, rank in ranks.items() if rank == 0] == [(20, 1.8)]
    assert [corner for corner, rank in ranks.items() if rank == 1] == [
        (0, 1.7),
        (0, 1.9),
        (60, 1.7),
        (60, 1.9),
    ]
    assert (ranks[60, 1.8], ranks[40, 1.8]) == (2, 3)


def test_all_that_the_profile_the_rail_and_the_chamber_refuse_is_listed_together(matrix_of):
    vary = ["frequency_hz=9e9", "supply_v=2.5", "temperature_c=400", "image=absent.bin", "scenario=plate-3"]
    problems = "\n".join(bench_file_problems(matrix_of(*vary, "phy=2M")))
    for words in (
        "lola at 9 GHz",
        "maximum of 2 V",
        "400 °C is outside",
        "absent.bin",
        "'plate-2'",
        "settings.phy",
    ):
        assert words in problems


@pytest.mark.parametrize(
    ("vary", "axes", "words"),
    [
        (["temperature=25"], {}, "--vary temperature: there is no such axis. Did you mean 'temperature_c'?"),
        (["supply_v"], {}, "NAME=V1,V2"),
        (["supply_v=3,3"], {}, "3 V is given twice"),
        (["supply_v=1.7", "supply_v=1.9"], {}, "it is given twice"),
        (["channel=1..5:0"], {}, "must be above 0"),
        (["frequency_hz=5e9..6e9"], {}, "Give a step"),
        ([], {"angle_deg": [0, 90]}, "axes.angle_deg: there is no such axis"),
        ([], {"angle_deg": {"command": "turn"}}, "must hold {angle_deg}"),
        ([], {"supply_v": {"values": [1.7], "command": "x {supply_v}"}}, "sets this axis itself"),
        ([], {"channel": {"for_dut": {"lolla": [1]}}}, "Did you mean 'lola'?"),
    ],
)
def test_a_wrong_axis_is_named_with_its_cause(matrix_of, vary, axes, words):
    assert words in "\n".join(matrix_of(*vary, axes=axes).plan.problems)


def test_an_axis_that_needs_a_person_is_refused_in_an_unattended_run(matrix_of):
    matrix = matrix_of("serial=A,B", axes={"angle_deg": {"values": [0], "ask": "Turn to {angle_deg}"}})
    duts = list(matrix.plan.duts.values())
    assert len(list(matrix_problems(matrix, duts, has_operator=False))) == 2
    assert not list(matrix_problems(matrix, duts, has_operator=True))


def test_the_manuals_54_corners_need_only_the_bench_file():
    (axes, *_) = blocks(ROOT / "docs" / "conditions.md", "toml")
    with virtual_rack(platforms=["ble-dtm"]) as rack:
        rack.bench["axes"] |= tomllib.loads(axes)["axes"]
        rack.write_bench(rack.folder / "bench.toml")
        matrix = Matrix(plan := read_plan(rack.folder / "bench.toml"))
        assert plan.problems + bench_file_problems(matrix) == []
        assert len(matrix.corners(plan.duts["ble-dtm"], "los", {})) == 54


def test_too_many_corners_are_refused_without_being_listed(matrix_of):
    matrix = matrix_of("frequency_hz=1..99999", "temperature_c=1..99999", "supply_v=1..99999")
    with pytest.raises(InputError, match="999,970,000,299,999 corners"):
        corners(matrix)


def test_a_limit_follows_an_axis_by_its_value_or_a_range():
    whens = [{}, {"frequency_hz": "5.8 GHz"}, {"temperature_c": {"min": "60 C"}, "serial": 7}]
    limits = [{"sensitivity": [Limit(when=when, min=index) for index, when in enumerate(whens)]}]
    cases = [
        {},
        {"frequency_hz": 5.8e9},
        {"temperature_c": 60, "serial": "7"},
        {"temperature_c": 59, "serial": "7"},
    ]
    assert [criteria_for(limits, "sensitivity", case, "dB").min for case in cases] == [0, 1, 2, 0]


def test_a_forecast_counts_each_change_once_and_none_at_nominal(matrix_of):
    matrix = matrix_of("temperature_c=25,35", "supply_v=1.8,1.9")
    lola = matrix.plan.duts["lola"]
    tests = [PlannedTest("id", "base", lola, corner, None, False) for corner in [*corners(matrix), {}]]
    changes = CornerChanges(matrix.plan)
    for test, seconds in zip(tests, [0, 1, 1801, 1, 1801], strict=True):
        assert changes.stated_s(test) == seconds
        changes.advance(test)
