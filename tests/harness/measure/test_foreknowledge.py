"""What a search begins with, from figures that a store or the run itself holds. No packet is sent."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

import numpy as np
import pytest

from harness.config.link_spec import LinkSpec
from harness.measure.foreknowledge import foreknowledge
from harness.measure.link_memory import LinkMemory
from harness.measure.link_search import recall
from harness.results.run import Run
from harness.results.store import open_store
from harness.runs.earlier_figures import EarlierFigures
from harness.runs.journal import Journal
from harness.runs.ledger import Ledger
from harness.stats.uncertainty import Reading

NOW = datetime(2030, 1, 1, tzinfo=UTC)
TARGET = 1e-3


class Lab:
    def __init__(self, store, **link_keys):
        self.store, self.nights = store, 0
        self.plan = SimpleNamespace(name="radio", platform="radio")
        spec = LinkSpec.model_validate({"frequency": 1e9, "packet_rate": 1000, **link_keys})
        self.dut = SimpleNamespace(firmware="1.0", corner={})
        bench = SimpleNamespace(plan=SimpleNamespace(duts={"radio": self.plan}), duts={"radio": self.dut})
        self.ledger = Ledger(Run(id="now", started=NOW, bench="lab", simulated=False), bench, [], store, None)
        self.link = SimpleNamespace(
            spec=spec,
            dut=self.dut,
            burst=1.0,
            scenario="los",
            route_name=None,
            route=SimpleNamespace(max_drift_db=0.5),
            memory=LinkMemory(figures=EarlierFigures(self.ledger, "radio")),
            journal=None,
        )

    def figure(self, value, metric="sensitivity", conditions=(), **fields):
        own = {"scenario": "los", **({"target_per": TARGET} if metric == "sensitivity" else {})}
        stated = {"metric": metric, "value": value, "unit": "dB", "conditions": own | dict(conditions)}
        return replace(self.ledger.measurement(self.plan, "per", u_random=0.1, **stated), **fields)

    def night(self, figure):
        self.nights += 1
        self.store.add(replace(figure, run=f"n{self.nights}", started=NOW - timedelta(days=99 - self.nights)))

    def tonight(self, figure):
        self.ledger.add(figure, None)

    def known(self, by_model=None):
        return foreknowledge(self.link, "sensitivity", TARGET, {}, by_model=by_model)


@pytest.fixture
def lab(tmp_path):
    with open_store(tmp_path) as store:
        yield Lab(store)


def hint(lab, by_model=None):
    known = lab.known(by_model)
    return known.near, known.near_from


def test_the_hint_is_the_nearest_corners_or_else_last_nights_or_else_the_models(lab):
    lab.dut.corner = {"temperature_c": 60}
    assert hint(lab) == (None, None) and hint(lab, 17) == (17, "the model")
    for value in 18, 19:
        lab.night(lab.figure(value, conditions=lab.dut.corner))
    assert hint(lab, 17) == (19, "an earlier run")
    for celsius, value in (-20, 23), (40, 21), (0, 22):
        lab.tonight(lab.figure(value, conditions={"temperature_c": celsius}))
    assert hint(lab, 17) == (21, "this run")


@pytest.mark.parametrize(
    "change",
    [
        lambda m: m.voided("A bit was stuck."),
        lambda m: replace(m, bench="next door"),
        lambda m: replace(m, simulated=True),
        lambda m: replace(m, dut="other"),
        lambda m: replace(m, unit="dBm"),
        lambda m: replace(m, value=None),
        lambda m: replace(m, details={"over": "short"}),
        lambda m: replace(m, conditions={**m.conditions, "scenario": "plate-1"}),
        lambda m: replace(m, conditions={**m.conditions, "target_per": 0.1}),
        lambda m: replace(m, conditions={**m.conditions, "temperature_c": 85}),
    ],
)
def test_a_night_of_another_series_or_a_void_one_gives_no_hint(lab, change):
    lab.night(lab.figure(19))
    lab.night(change(lab.figure(5)))
    assert hint(lab) == (19, "an earlier run")


def test_another_phy_or_a_void_figure_of_this_run_gives_no_hint(lab):
    lab.dut.corner = {"phy": "SF12", "channel": 1}
    lab.tonight(lab.figure(5, conditions={"phy": "SF7", "channel": 1}))
    lab.tonight(lab.figure(6, conditions={"phy": "SF12", "channel": 2}).voided("The path drifted."))
    assert hint(lab) == (None, None)


def test_tonights_curve_overrules_a_hint_that_is_out_of_date(lab):
    lab.night(lab.figure(19))
    for attenuation_db, per in (16, 1e-4), (17, 1e-2), (18, 0.3):
        lab.tonight(lab.figure(per, "per", {"attenuation_db": attenuation_db}))
    assert hint(lab, 19) == (pytest.approx(16.5), "the curve")


def test_a_repeat_of_a_simulated_run_knows_only_what_the_first_knew(lab):
    lab.night(lab.figure(18))
    lab.night(lab.figure(19))
    lab.store.save_run(replace(lab.store.run("n2"), seed=7))
    for seed, value in (7, 18), (8, 19):
        lab.ledger.run = replace(lab.ledger.run, seed=seed)
        assert lab.known().near == value


def test_shape_bursts_and_fades_are_reused_only_with_the_same_firmware(lab):
    lab.night(lab.figure(19, details={"shape": [2.4, 0.25], "curve_burst": 9, "fade_packets": 20}))
    known = lab.known()
    assert (known.shape, known.burst, known.min_seconds) == ([2.4, 0.25], 9, pytest.approx(200))
    lab.link.memory.keep_burst("los 20", 1.0)
    assert lab.known().burst == 1  # tonight's curve shows none
    lab.dut.firmware = "1.1"
    known = lab.known()
    assert (known.near, known.shape, known.min_seconds) == (19, None, 0)


@pytest.mark.parametrize("junk", ["steep", [], [1], [-1, 0], [1, 2, 3], [None, 1], {"a": 1}, -5, True])
def test_details_that_someone_else_wrote_do_no_harm(lab, junk):
    keys = ("shape", "curve_burst", "fade_packets", "wander_db", "reference_db")
    for _ in range(8):
        lab.night(lab.figure(19, details=dict.fromkeys(keys, junk)))
    known = lab.known()
    assert (known.near, known.shape, known.burst, known.wander_db) == (19, None, 1, 0)


def test_wander_is_learnt_from_nights_again_though_their_intervals_allowed_for_it(lab):
    for value in np.random.default_rng(1).normal(19, np.hypot(0.1, 0.3), 70):
        lab.night(lab.figure(value, u_random=np.hypot(0.1, 0.3), details={"wander_db": 0.3}))
    known = lab.known()
    assert known.wander_db == pytest.approx(0.3, abs=0.1)
    assert known.wander_from == "learnt from this figure in 60 earlier runs"


def test_a_plate_that_stands_differently_each_night_is_not_wander(lab):
    lab.link.scenario = "plate-2"
    for value in np.random.default_rng(1).normal(11, 1, 20):
        lab.night(lab.figure(value, conditions={"scenario": "plate-2"}))
    assert lab.known().near_from == "an earlier run" and lab.known().wander_db == 0


def test_wander_too_small_for_the_figure_to_show_is_learnt_from_each_nights_reference_point(lab):
    for level_db in np.random.default_rng(1).normal(-80, 0.1, 20):
        lab.night(lab.figure(19, details={"reference_db": [level_db, 0.02]}))
    assert "the reference point in 20 earlier runs" in lab.known().wander_from


def test_a_reading_that_flickers_by_one_step_or_a_fault_is_not_wander(lab):
    for level_db in -80, -81, -80, -81, -81, -80, -80, -81, -104:
        lab.link.memory.note_reference(Reading.from_samples([level_db] * 16, resolution=1), 1)
    assert lab.known().wander_db == 0


def test_a_resumed_search_begins_as_it_first_did(lab):
    lab.night(lab.figure(19, details={"shape": [2.4, 0.25]}))
    lab.store.save_run(lab.ledger.run)
    lab.link.journal = Journal(lab.store, "now", "test", replay=False)
    first = recall(lab.link, "sensitivity", TARGET, {})
    lab.link.journal.answer([19, 100, True], lambda: [100, 1])
    lab.tonight(lab.figure(21))
    lab.link.journal = Journal(lab.store, "now", "test", replay=True)
    assert recall(lab.link, "sensitivity", TARGET, {}) == first != lab.known()
