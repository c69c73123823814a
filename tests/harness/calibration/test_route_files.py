"""What needs no rack: budgets, stretches, step tables, and whose calibration a file is."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from harness.bench.bench import Bench
from harness.bench.calibration_check import refusals, warnings
from harness.calibration.budget import level_budgets
from harness.calibration.sections import MeterSetup, plan_stretches
from harness.capabilities.device import Identity
from harness.config.calibration_points import MeasuredSteps
from harness.config.plan import read_plan
from harness.config.route import Route
from harness.measure.attenuator_steps import StepTable

BENCH = """name = "lab"
[instruments.chip]
driver = "hmc624"
address = "/nonexistent"
[duts.lola]
profile = "lola"
tx.address = "/nonexistent/tx"
rx.address = "/nonexistent/rx"
[duts.lola.route]
path = "chamber"
tx_peak_power = "33 dBm"
rx_max_input = "0 dBm"
attenuator = "chip"
parts = [{ name = "chip", touchstone = "parts/chip.s2p" }, { name = "air", distance = "3.8 m" }]
"""
CALIBRATION = """format = 1
id = "c1"
bench = "lab"
expires = 2999-01-01
instruments.chip = "Maker,Chip,123"
routes.lola = { loss = 63, uncertainty = 0.2, frequency = 5.5e9, nominal_loss = 61.651 }
"""


@pytest.fixture
def plan(tmp_path):
    def read(bench=BENCH, calibration=None, top_ghz=6):
        (tmp_path / "parts").mkdir(exist_ok=True)
        rows = f"5 0 0 -2.3 0 0 0 0 0\n{top_ghz} 0 0 -3.3 0 0 0 0 0\n"
        (tmp_path / "parts/chip.s2p").write_text(f"# GHZ S DB R 50\n{rows}")
        (tmp_path / "bench.toml").write_text(bench)
        if calibration:
            (tmp_path / "calibration.toml").write_text(calibration)
        return read_plan(tmp_path / "bench.toml")

    return read


def test_lola_at_full_power_needs_26_db_more_than_the_attenuator_has(plan):
    lines = [" ".join(line.split()) for line in level_budgets(plan())]
    assert lines[2:4] == ["chip -2.8 dB 23.2 dBm", "air -58.9 dB -35.7 dBm"]
    assert "That is 26 dB more loss than the attenuator has." in lines
    assert lines[-1] == "A fixed pad of 42 dB would centre the waterfall in the attenuator's 31.5 dB."


def test_a_part_names_two_of_its_touchstone_files_ports(plan, tmp_path):
    rows = "".join(f"{ghz} -30 0 -1 0 -9 0\n-1 0 -30 0 -45 0\n-20 0 -45 0 -30 0\n" for ghz in (5, 6))
    (tmp_path / "coupler.s3p").write_text(f"# GHZ S DB R 50\n{rows}")

    def with_keys(keys):
        return plan(BENCH.replace('touchstone = "parts/chip.s2p"', keys))

    coupled = with_keys('touchstone = "coupler.s3p", ports = [1, 3]')
    assert coupled.duts["lola"].spec.route.parts[0].loss_at(5.5e9) == pytest.approx(20)
    for keys, cause in [
        ('touchstone = "coupler.s3p"', "add a key such as ports = [1, 2]"),
        ('touchstone = "coupler.s3p", ports = [1, 4]', "there is no port 4"),
        ('touchstone = "coupler.s3p", ports = [2, 2]', "two different ports"),
        ("loss = 3, ports = [1, 2]", "the part needs touchstone"),
    ]:
        (problem,) = with_keys(keys).problems
        assert "duts.lola.route" in problem and cause in problem


def test_a_touchstone_file_that_stops_short_of_the_links_frequency_is_refused(plan):
    (problem,) = plan(top_ghz=5.4).problems
    assert "duts.lola.route" in problem and "chip.s2p: it covers 5000 to 5400 MHz, and not 5500" in problem


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("c1", "c2", None),
        ('"lab"', '"other"', "it is for 'other', and this bench is 'lab'"),
        ("123", "124", "instruments.chip: it is for 'Maker,Chip,124'"),
        ("instruments.chip", "instruments.old", "calibrated without the instrument 'chip'"),
        ("5.5e9", "2.4e9", "it is for 2400 MHz"),
        ("61.651", "71.651", "the parts added up to 71.65 dB"),
    ],
)
def test_a_calibration_holds_only_for_its_own_bench_instruments_and_route(old, new, cause, plan):
    bench = Bench(plan(calibration=CALIBRATION.replace(old, new)))
    bench.identities["chip"] = Identity("Maker,Chip,123,2.0", "2.0")
    assert [cause in refusal for refusal in refusals(bench)] == ([True] if cause else [])
    assert not warnings(bench)


def test_an_expired_calibration_warns(plan):
    (warning,) = warnings(Bench(plan(calibration=CALIBRATION.replace("2999", "2020"))))
    assert "c1 expired on 2020-01-01" in warning


@given(
    st.lists(st.tuples(st.floats(0, 90), st.sampled_from([None, 10, 24])), min_size=1, max_size=7),
    st.floats(-20, 30),
)
def test_stretches_cover_the_route_once_within_the_sensors_reach_and_overdrive_nothing(parts, source_dbm):
    listed = [{"name": f"p{n}", "loss": loss, "max_input": most} for n, (loss, most) in enumerate(parts)]
    route = Route(path="cable", tx_peak_power=source_dbm + 7, rx_max_input=0, parts=listed)
    stretches = plan_stretches(route, MeterSetup(5.5e9, source_dbm, -60, 0, 0.2))
    assert [n for s in stretches for n in range(s.start, s.stop)] == list(range(len(parts)))
    for own in (route.parts[s.start : s.stop] for s in stretches if s.measured):
        assert source_dbm - sum(part.loss_db for part in own) >= -55
        assert not list(
            Route(path="cable", tx_peak_power=source_dbm + 7, rx_max_input=99, parts=own).overdriven(5.5e9)
        )


def test_no_hookup_takes_away_the_pad_that_protects_the_analyser():
    def measured(max_input_dbm):
        parts = [{"name": name, "loss": db} for name, db in {"pad": 70, "coupler": 1, "cable": 40}.items()]
        analyser = {"instrument": "a", "after": "coupler", "max_input": max_input_dbm}
        route = Route(path="cable", tx_peak_power=20, rx_max_input=0, parts=parts, analyser=analyser)
        stretches = plan_stretches(route, MeterSetup(1e9, 20, -60, 0, 0.2))
        return [part.name for s in stretches if s.measured for part in route.parts[s.start : s.stop]]

    assert measured(30) == ["pad", "coupler", "cable"]
    assert measured(10) == ["pad", "coupler"]


def test_no_cut_falls_between_an_antenna_and_the_air():
    parts = [{"name": "pad", "loss": 50}, {"name": "horn", "loss": -8}, {"name": "air", "distance": 3.8}]
    route = Route(path="chamber", tx_peak_power=10, rx_max_input=0, parts=parts)
    assert [(s.start, s.stop) for s in plan_stretches(route, MeterSetup(5.5e9, 6, -60, 0, 0.2))] == [
        (0, 1),
        (1, 3),
    ]


def test_beyond_its_measured_steps_a_table_keeps_its_last_error_and_grows_unsure():
    table = StepTable(MeasuredSteps(nominal=[0, 10, 20], actual=[0, 10.4, 21], uncertainty=0.05))
    assert [table.corrected(db) for db in (15, 50)] == pytest.approx([15.7, 51])
    assert [table.nominal(db) for db in (15.7, 51)] == pytest.approx([15, 50])
    assert (table.covers(20), table.covers(50)) == (True, False)
    assert [table.uncertainty(db) for db in (15, 50)] == pytest.approx([0.05, 0.695], abs=0.001)
