import json
import tomllib

import pytest

from harness.bench.bench import Bench
from harness.bench.calibration_check import refusals
from harness.config.plan import read_plan
from harness.measure.attenuator_steps import find_crossing
from harness.measure.latency import time_on_scope
from harness.measure.link import Link
from harness.measure.link_model import needed_level_dbm
from harness.stats.sensitivity import Sensitivity
from harness.virtual.rf import RfPath

TARGET = 0.05  # a high error rate takes few packets, and any rate tests the levels alike


def measured(rack):
    """LOLA's sensitivity in dBm, less the truth, and its latency."""
    bench = Bench(read_plan(rack.bench_file))
    assert not bench.plan.problems + bench.identify_instruments() + refusals(bench)
    assert not bench.power_up(["lola"])
    dut = bench.duts["lola"]
    bench.route(dut)
    link = Link(dut)
    at = link.levels.in_dbm(find_crossing(link, link.levels.steps, target=TARGET, tolerance=0.15))
    link.attenuator.set(0)
    spec = dut.spec.latency.model_copy(update={"mark_channels": []})
    latency_s = time_on_scope(dut, spec, 2, link.transmitting).total_s.value
    bench.close()
    return at.counted.value - needed_level_dbm(link.spec.model_copy(update={"target_per": TARGET})), latency_s


def test_calibration_takes_planted_errors_out_of_dbm_and_latency(virtual_rack, radiorack):
    rack = virtual_rack(["lola"], ["attenuator-error=1.25", "cable-loss=2", "scope-skew=5", "audio-delay=12"])
    error_db, latency_s = measured(rack)
    assert error_db > 2.4
    assert latency_s == pytest.approx(871.17e-6, abs=0.5e-6)

    done = radiorack("calibrate", "--bench", rack.bench_file, "--json")
    assert done.returncode == 0, done.stderr
    assert "simulated" in done.stderr and not rack.world.mishaps and not rack.controls["outputs"]()
    assert json.loads(done.stdout)["routes"]["lola"]["loss"] == pytest.approx(101.87, abs=0.05)
    assert (rack.folder / "calibration.virtual.toml").exists()

    error_db, latency_s = measured(rack)
    assert abs(error_db) < 0.3
    assert latency_s == pytest.approx(854.17e-6, abs=0.5e-6)


def test_a_known_good_board_gives_the_offset_and_no_figure_in_dbm(virtual_rack, radiorack):
    rack = virtual_rack(["lola"], ["cable-loss=2"])
    rack.bench["duts"]["lola"]["link"] = {"target_per": TARGET}
    rack.write_bench(rack.bench_file)
    done = radiorack("calibrate", "--bench", rack.bench_file, "--no-meter", "--only", "rf")
    assert "proves little" in done.stdout, done.stderr
    written = tomllib.loads((rack.folder / "calibration.toml").read_text())
    assert written["routes"]["lola"]["loss"] == pytest.approx(101.87, abs=0.3)
    assert "lola" in written["audio"]  # kept from the last calibration
    link = Link(Bench(read_plan(rack.bench_file)).duts["lola"])
    assert link.model.sensitivity(1e-3).value == pytest.approx(17.4, abs=0.3)
    assert link.levels.in_dbm(Sensitivity(outcome="found", value=17.4, low=17.2, high=17.6)) is None


def test_the_operator_is_asked_with_all_off_and_a_stuck_bit_is_not_calibrated_in(
    virtual_rack, radiorack, monkeypatch
):
    rack = virtual_rack(["lola"], ["attenuator-stuck-bit=0"])
    del rack.bench["calibrate"]["patch"]
    rack.write_bench(rack.bench_file)
    hookups, before = (
        iter([("transmitter", 20), ("parts-1-3", 0)]),
        (rack.folder / "calibration.toml").read_text(),
    )

    class Operator:
        def readline(self):
            assert not any(leg.keyed for leg in rack.shared(RfPath).legs)
            rack.controls["patch"]("lola", *next(hookups))
            return "\n"

    monkeypatch.setattr("sys.stdin", Operator())
    done = radiorack("calibrate", "--bench", rack.bench_file)
    assert done.returncode == 1
    assert "transmitter's connector, through the 20 dB pad" in done.stderr
    assert "its 0.5 dB bit changes the level by" in done.stderr
    assert "put the route and the sensor back" in done.stdout
    assert (rack.folder / "calibration.toml").read_text() == before
