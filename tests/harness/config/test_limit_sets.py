import ast
import re

import pytest
import tomli_w

import harness
from harness.config.limit_set_spec import read_limit_set
from harness.config.limit_sets import shipped_limit_sets
from harness.config.plan import read_plan
from tests.campaign_runs import ROOT

UNITS = {"sensitivity_dbm": "dBm", "max_input": "dBm", "carrier_offset": "ppm", "mask_margin": "dB"}
BLE_PHYS = ["1M", "2M", "coded-s2", "coded-s8"]
OWN_SET = 'title = "Ours"\nphys = ["1M"]\n[limits]\n'


@pytest.fixture
def planned(tmp_path):
    def read(profile="ble-dtm", own_set=None, **keys):
        if own_set is not None:
            (tmp_path / "ours.toml").write_text(own_set, encoding="utf-8")
            keys["limit_set"] = "ours.toml"
        ends = {"tx": {"address": "/dev/none0"}, "rx": {"address": "/dev/none1"}}
        bench = {"name": "desk", "duts": {"board": {"profile": profile, **ends, **keys}}}
        (tmp_path / "bench.toml").write_text(tomli_w.dumps(bench), encoding="utf-8")
        return read_plan(tmp_path / "bench.toml")

    return read


def board(plan):
    plan.refuse_problems()
    return plan.duts["board"]


def rejection(dut, interferer, offset_hz):
    return dut.criteria("rejection", {"interferer": interferer, "offset_hz": offset_hz}, "dB")


def measured_points(dut):
    """As the campaign rf_rx takes them."""
    link_hz = dut.spec.link.frequency_hz
    return [
        (kind, hz) for kind, spec in dut.spec.rf_rx.interferers.items() for hz in spec.offsets_from(link_hz)
    ]


@pytest.mark.parametrize(
    ("phy", "step_hz", "interferers_dbm", "sensitivity_dbm"),
    [  # the suite's table 4.19 gives the interferers' levels too, beside the ratios that the set holds
        ("1M", 1e6, [-88, -82, -50, -40], -70),
        ("2M", 2e6, [-88, -82, -50, -40], -70),
        ("coded-s2", 1e6, [-89, -83, -51, -41], -75),
        ("coded-s8", 1e6, [-91, -85, -53, -43], -82),
    ],
)
def test_bluetooths_limits_follow_the_phy(planned, phy, step_hz, interferers_dbm, sensitivity_dbm):
    dut = board(planned()).at({"phy": phy})
    wanted_dbm = dut.spec.rf_rx.modulated.wanted_dbm
    for side in (-1, 1):
        found = [wanted_dbm + rejection(dut, "modulated", side * n * step_hz).min for n in range(5)]
        assert found == [*interferers_dbm, interferers_dbm[-1]]
    (entry,) = [entry for entry in dut.limit_set.spec.limits["sensitivity_dbm"] if entry.is_for(phy)]
    assert entry.max == f"{sensitivity_dbm} dBm" and wanted_dbm == sensitivity_dbm + 3


@pytest.mark.parametrize("channel", [0, 19, 39])
def test_a_blockers_limit_is_by_its_own_frequency_on_every_channel(planned, channel):
    dut = board(planned()).at({"channel": channel})
    link_hz, cw = dut.spec.link.frequency_hz, dut.spec.rf_rx.cw
    levels_dbm = [cw.wanted_dbm + rejection(dut, "cw", hz).min for hz in cw.offsets_from(link_hz)]
    assert levels_dbm == [-30, -35, -35, -30]
    assert rejection(dut, "cw", 2441e6 - link_hz).min is None


@pytest.mark.parametrize(
    ("profile", "phy"),
    [
        *(("ble-dtm", phy) for phy in BLE_PHYS),
        ("ble-hci", "2M"),
        ("railtest", None),
        ("openthread-diag", None),
    ],
)
def test_each_limit_meets_a_measurement_and_each_measurement_a_limit(planned, profile, phy):
    dut = board(planned(profile)).at({"phy": phy} if phy else {})
    points, limit_set = measured_points(dut), dut.limit_set
    assert all(rejection(dut, *point).min is not None for point in points)
    for entry in (entry for entry in limit_set.spec.limits["rejection"] if entry.is_for(phy)):
        spans = [limit.when["offset_hz"] for limit in entry.as_limits(dut.spec.link.frequency_hz)]
        mine = [hz for kind, hz in points if kind == entry.when["interferer"]]
        assert all(any(span.min <= hz <= span.max for hz in mine) for span in spans)
    for metric, unit in UNITS.items():
        assert dut.criteria(metric, {}, unit).bounds(None) != (None, None)
    assert dut.spec.rf_tx.mask and dut.spec.rf_tx.bandwidth_hz


@pytest.mark.parametrize("name", ["bluetooth-le", "ieee802154"])
def test_a_shipped_campaign_records_each_metric_under_the_conditions_that_the_set_names(name):
    recorded = {}
    for path in (ROOT / "campaigns").glob("test_*.py"):
        for call in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            words = [call.func, *call.args] if isinstance(call, ast.Call) else []
            if words and getattr(words[0], "id", "") == "partial":
                words.pop(0)
            if len(words) > 1 and getattr(words[0], "id", "") == "record":
                metric = getattr(words[1], "value", None)
                recorded.setdefault(metric, set()).update(keyword.arg for keyword in call.keywords)
    for metric, entries in read_limit_set(shipped_limit_sets()[name]).limits.items():
        named = {key for entry in entries for limit in entry.as_limits(2440e6) for key in limit.when}
        assert named <= recorded[metric]


def test_a_figures_note_gives_the_limits_source_or_says_that_it_has_none():
    with harness.open_rack("virtual", platforms="ble-dtm", seed=1) as rack:
        sourced = rack.record("max_input", -12.0, dut="ble-dtm")
        rack.go_to("ble-dtm", phy="coded-s8")
        unsourced = rack.record("max_input", -8.0, dut="ble-dtm")
    assert (sourced.verdict, unsourced.verdict) == ("fail", "pass")
    assert sourced.note == "A pre-check for Bluetooth LE, by a limit from RFPHY Test Suite p22, 4.6.5."
    assert "checked against no source" in unsourced.note


def test_the_bench_file_and_the_profile_win_over_the_set(planned):
    image = {"when": {"interferer": "modulated", "offset_hz": -2e6}, "min": "9 dB"}
    limits = {"rejection": image, "max_input": {"tolerance": "1 dB"}, "carrier_offset": {"max": 20}}
    dut = board(planned(limits=limits, rf_rx={"modulated": {"offsets": [-2e6, 2e6]}}))
    assert [rejection(dut, "modulated", hz).min for hz in dut.spec.rf_rx.modulated.offsets_hz] == [9, 17]
    assert dut.spec.rf_rx.modulated.waveform == "ble-1m"
    assert dut.criteria("max_input", {}, "dBm").bounds(0.0) == (-1, 1)
    assert dut.criteria("carrier_offset", {}, "ppm").bounds(None) == (-60.48, 20)
    assert rejection(dut, "modulated", -2e6).note is dut.criteria("sensitivity_dbm", {}, "dBm").note is None


def test_a_mask_of_ones_own_replaces_the_whole_mask_and_is_not_called_the_standards(planned):
    points = [{"offset": 2e6, "relative": -30}, {"offset": 5e6, "relative": -50}]
    dut = board(planned(rf_tx={"mask": {"bandwidth": 1e5, "points": points}}))
    assert dut.spec.rf_tx.mask.step_hz is dut.criteria("mask_margin", {}, "dB").note is None


def test_an_empty_name_turns_the_profiles_set_off(planned):
    assert board(planned(limit_set="")).spec.rf_rx.modulated is None


def test_a_link_that_the_set_is_not_for_is_refused_if_the_bench_file_names_the_set(planned):
    (problem,) = planned("zephyr-lora", limit_set="ieee802154").problems
    assert re.search(r"duts.board.limit_set: .* is for 2405 to 2480 MHz, and the link is at \d+", problem)


def test_the_sets_in_the_docs_work_and_a_change_of_one_changes_the_fingerprint(planned):
    text = re.findall(r"```toml\n(.*?)```", (ROOT / "docs/limit-sets.md").read_text("utf-8"), re.DOTALL)[-1]
    plan = planned(own_set=text)
    before, dut = plan.fingerprint(), board(plan)
    assert [rejection(dut, *point).min for point in measured_points(dut)] == [40, 40]
    assert [dut.criteria("harmonic", {"order": order}, "dBm").max for order in (2, 3)] == [-45, None]
    assert planned(own_set=text.replace("-45", "-46")).fingerprint() != before


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('rejecton = { min = "3 dB" }', "limits.rejecton: nothing measures that. Did you mean 'rejection'?"),
        ('rejection = { min = "3 V" }', "limits.rejection: "),
        (
            "rejection = { when = { ofset_hz = 0 }, min = 3 }",
            "limits.rejection.when.ofset_hz: unknown condition",
        ),
        ('rejection = { when = { interferer = "CW" }, min = 3 }', "limits.rejection.when.interferer: "),
        ('rejection = { phys = ["2M"], min = 3 }', "limits.rejection.phys: '2M' is not among"),
        ('rejection = { min = 3, source = "x" }', "limits.rejection.source: [sources] has no 'x'"),
        ("rejection = { apart = 1e6 }", "limits.rejection.0: a limit needs min or max"),
        ("max_input = { min = 0 }\n[[conditions]]\nrf_rx.level = 3", "conditions.rf_rx.level: unknown key"),
    ],
)
def test_a_mistake_in_a_set_is_named_by_file_and_place(planned, text, cause):
    (problem,) = planned(own_set=OWN_SET + text).problems
    assert f"ours.toml, {cause}" in problem


def test_a_misspelt_set_gets_a_suggestion(planned):
    (problem,) = planned(limit_set="bluetooth_le").problems
    assert "duts.board.limit_set: " in problem and "Did you mean 'bluetooth-le'?" in problem


def test_a_sets_limit_brings_its_rule_unless_the_bench_file_names_another(planned):
    own_set = OWN_SET + 'max_input = { min = "-20 dBm", rule = "guarded" }'
    for limits, rule in (({}, "guarded"), ({"max_input": {"rule": "simple"}}, "simple")):
        found = board(planned(own_set=own_set, limits=limits)).criteria("max_input", {}, "dBm")
        assert (found.min, found.rule) == (-20, rule)
