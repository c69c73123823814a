import pytest

from harness.calibration.guide import Guide
from harness.calibration.with_meter import MeterCalibration
from harness.calibration.without_meter import steps_by_receiver
from harness.errors import InputError, RackError, Unavailable
from harness.measure import rack_checks
from harness.measure.attenuator_steps import StepTable, find_crossing
from harness.measure.link import Link
from harness.measure.link_model import needed_level_dbm
from harness.stats.sensitivity import Sensitivity
from harness.virtual.rf import RfPath


@pytest.fixture
def routed(powered_lola):
    def start(*faults, **options):
        dut, rack = powered_lola(*faults, **options)
        dut.bench.route(dut)
        return Link(dut), rack.shared(RfPath)

    return start


@pytest.mark.parametrize("bit", [0, 5])
def test_a_stuck_bit_is_found_and_a_chips_own_error_is_not_taken_for_one(bit, routed):
    link, _ = routed(f"attenuator-stuck-bit={bit}", "attenuator-error=1.25")
    sections = list(rack_checks.measure_sections(link))
    assert [section.is_broken for section in sections] == [n == bit for n in range(6)]
    with pytest.raises(RackError, match=f"instruments.attenuator: its {0.5 * 2**bit:g} dB bit"):
        rack_checks.require_sound(sections, "attenuator")


def test_a_bit_under_the_receivers_noise_is_left_out_and_not_called_stuck(routed):
    link, _ = routed("cable-loss=18")
    assert [(s.weight_db, s.is_broken) for s in rack_checks.measure_sections(link)] == [
        (weight_db, False) for weight_db in (0.5, 1, 2, 4, 8)
    ]


def test_leakage_shows_only_with_a_leak_and_the_route_is_closed_again(routed):
    link, path = routed()
    rack_checks.require_tight(link, rack_checks.count_leaked(link))
    path.leak_db = 20
    with pytest.raises(RackError, match="arrived with the route open"):
        rack_checks.require_tight(link, rack_checks.count_leaked(link))
    assert path.contacts.closed == {1} and not path.rack.world.mishaps


@pytest.mark.parametrize("reads_level", [True, False])
def test_drift_shows_by_the_receivers_level_or_else_by_its_waterfall(reads_level, routed, monkeypatch):
    def no_level():
        raise Unavailable

    link, path = routed(edit=lambda rack: rack.bench["duts"]["lola"]["route"].update(max_drift="1 dB"))
    if not reads_level:
        monkeypatch.setattr(link.dut.driver, "read_level", no_level)
    start = rack_checks.reference_level(link)
    rack_checks.require_steady(link, rack_checks.reference_level(link) - start)
    path.cable_loss_db = 2
    with pytest.raises(RackError, match=r"has moved by -(1\.[789]|2\.[012])"):
        rack_checks.require_steady(link, rack_checks.reference_level(link) - start)


def test_a_drift_says_so_when_readings_in_whole_decibels_cannot_prove_it(routed, monkeypatch):
    link, _ = routed()
    rack_checks.reference_level(link)
    assert rack_checks.drift_note(link, rack_checks.measure_drift(link)) is None
    monkeypatch.setattr(link.dut.driver, "read_level", lambda: -82.0)
    link.dut.level_step_db = 1.0
    assert "raise duts.lola.route.max_drift" in rack_checks.drift_note(link, rack_checks.measure_drift(link))


def test_before_a_radio_is_blamed_drift_is_looked_for_and_all_is_put_back(routed):
    link, path = routed()
    rack_checks.reference_level(link)
    link.dut.bench.chamber.arrange("plate-2")
    link.attenuator.set(12)
    link.check_path()
    assert (path.scenario, path.attenuation.level_db) == ("plate-2", 12)
    path.cable_loss_db = 1
    with pytest.raises(RackError, match="has moved by"):
        link.check_path()


def test_a_route_that_could_burn_the_sensor_is_not_measured(routed):
    link, path = routed(edit=lambda rack: rack.bench["calibrate"].update(pad="10 dB"))
    bench = link.dut.bench
    with pytest.raises(InputError, match="State a pad of 13 dB or more"):
        MeterCalibration(
            link, bench.plan.instruments["power-meter"].driver, Guide(bench, print, print)
        ).measure()
    assert not path.legs[0].keyed


def test_a_receiver_stands_in_for_the_meter_only_if_its_driver_says_it_is_linear(routed):
    link, _ = routed("attenuator-error=1.25", "rx-noise=-30")
    assert steps_by_receiver(link) is None
    link.dut.driver.level_accuracy_db = 0.1
    assert StepTable(steps_by_receiver(link)).corrected(31.5) == pytest.approx(32.75, abs=0.2)


def test_without_a_monitor_there_is_no_tx_power_and_dbm_says_so(routed):
    link, _ = routed(edit=lambda rack: rack.bench["duts"]["lola"]["route"].pop("monitor"))
    at = link.levels.in_dbm(Sensitivity(outcome="found", value=19.4, low=19.2, high=19.7))
    assert (at.counted.low, at.counted.value, at.counted.high) == pytest.approx((-93.57, -93.27, -93.07))
    assert "a weak transmitter reads as a deaf receiver" in at.note
    with pytest.raises(Unavailable, match=r"route\.monitor"):
        link.levels.tx_power()


def test_nominal_dbm_follows_the_stated_losses_and_not_the_true_ones(routed):
    def overstate_a_loss(rack):
        rack.bench["duts"]["lola"]["route"]["parts"][-1]["loss"] += 3

    link, _ = routed(edit=overstate_a_loss)
    found = Sensitivity(outcome="found", value=19.4, low=19.2, high=19.7)
    at = link.in_nominal_dbm(found)
    assert (at.low, at.value, at.high) == pytest.approx((-96.57, -96.27, -96.07), abs=0.01)
    assert at.note.startswith("Nominal: from a stated Tx power of 26 dBm")
    assert link.in_nominal_dbm(Sensitivity(outcome="out-of-range", value=None, low=31.5, high=None)) is None
    link.spec = link.spec.model_copy(update={"tx_power_dbm": None})
    assert link.in_nominal_dbm(found) is None


def test_a_noisy_receiver_moves_dbm_and_leaves_tx_power_alone(routed):
    link, _ = routed("rx-noise=3")
    spec = link.spec.model_copy(update={"target_per": 0.05})
    at = link.levels.in_dbm(find_crossing(link, link.levels.steps, target=0.05, tolerance=0.15))
    assert at.counted.value == pytest.approx(needed_level_dbm(spec) + 3, abs=0.3)
    assert link.levels.tx_power().value == pytest.approx(26, abs=0.05)
    assert set(at.details["standard_uncertainty_db"]) == {
        "packet counts",
        "tx monitor",
        "route",
        "attenuator",
        "rx mismatch",
    }


def test_leakage_is_counted_at_least_attenuation_whatever_level_the_link_was_left_at(routed, monkeypatch):
    link, path = routed()
    link.attenuator.set(20)
    count_packets, levels_when_open = link.dut.driver.count_packets, []

    def counted(packets):
        if not path.contacts.closed:
            levels_when_open.append(path.attenuation.level_db)
        return count_packets(packets)

    monkeypatch.setattr(link.dut.driver, "count_packets", counted)
    rack_checks.count_leaked(link)
    assert (levels_when_open, path.attenuation.level_db) == ([0], 20)
