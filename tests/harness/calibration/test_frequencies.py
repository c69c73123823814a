"""`radiorack calibrate` over a list of frequencies, and the levels that follow at a corner."""

from copy import copy

import pytest

from harness.bench.bench import Bench
from harness.calibration.tunings import asked_tunings, plan_tunings
from harness.config.plan import read_plan
from harness.measure.link import Link
from harness.virtual.rf import RfPath


def plan_with(rack, **tables):
    rack.bench |= tables
    rack.write_bench(rack.bench_file)
    plan = read_plan(rack.bench_file)
    assert not plan.problems
    return plan


def test_each_hookup_is_made_once_and_the_level_between_two_frequencies_is_the_truth(virtual_rack, radiorack):
    rack = virtual_rack(["lola"], ["attenuator-error=1.25", "cable-loss=2"])
    plan_with(rack, axes={"frequency_hz": ["5.2 GHz"]})
    hookups, patch = [], rack.controls["patch"]
    rack.controls["patch"] = lambda dut, hookup, pad: (hookups.append(hookup), patch(dut, hookup, pad))[1]
    done = radiorack("calibrate", "--bench", rack.bench_file, "--only", "rf")
    assert done.returncode == 0 and not rack.world.mishaps, done.stderr
    assert "lola at 5200 MHz: the route loses" in done.stdout
    assert hookups[:5] == ["transmitter", "parts-1-3", "parts-4-4", "parts-5-5", "normal"]

    bench = Bench(read_plan(rack.bench_file))
    assert not bench.identify_instruments() and not bench.power_up(["lola"])
    dut, (leg,) = bench.duts["lola"], rack.shared(RfPath).legs
    dut.move_to(dut.plan.at({"frequency_hz": 5.33e9}))
    link = Link(dut)
    level_dbm = link.levels.received() - link.levels.steps.corrected(20)
    link.attenuator.set(20)
    assert level_dbm.value == pytest.approx(leg.radio.tx_power_dbm - leg.loss_db, abs=0.1)
    assert level_dbm.u > bench.plan.calibration.routes["lola"].uncertainty_db + 0.05
    bench.close()


def test_a_further_route_is_measured_under_its_own_key_with_the_same_transmitter(virtual_rack, radiorack):
    rack = virtual_rack(["lola"])
    (leg,) = rack.shared(RfPath).legs
    parts = [{"name": "attenuator", "loss": 20}, {"name": "cable", "loss": 20}]
    route = {key: leg.route[key] for key in ("tx_peak_power", "rx_max_input", "attenuator")}
    route |= {"path": "cable", "switches": {"switch": "bypass"}, "parts": parts}
    rack.bench["instruments"]["switch"]["states"]["bypass"] = ["ROUT:OPEN:ALL", "ROUT:CLOS (@9)"]
    rack.bench["duts"]["lola"]["routes"] = {"bypass": route}
    bypass = copy(leg)
    bypass.channel, bypass.route, bypass.nominal_losses_db, bypass.further = 9, route, [20, 21.5], {}
    leg.further = {"bypass": bypass}
    rack.write_bench(rack.bench_file)
    done = radiorack("calibrate", "--bench", rack.bench_file, "--only", "rf")
    assert done.returncode == 0 and not rack.world.mishaps, done.stderr
    assert done.stdout.count("the transmitter gives") == 1
    routes = read_plan(rack.bench_file).calibration.routes
    assert routes["lola.bypass"].loss_db == pytest.approx(41.5, abs=0.05)
    assert routes["lola.bypass"].steps == routes["lola"].steps


@pytest.mark.parametrize(
    ("asked_ghz", "listed", "expected_ghz"),
    [([], [], [5.5, 5.2, 5.8]), ([], ["5.3 GHz", 5.5e9], [5.5, 5.3]), ([5.4], ["5.3 GHz"], [5.5, 5.4])],
)
def test_the_option_wins_over_the_list_and_the_list_over_the_axes(
    asked_ghz, listed, expected_ghz, virtual_rack
):
    rack = virtual_rack(["lola"])
    rack.bench["calibrate"]["frequencies"] = listed
    plan = plan_with(rack, axes={"frequency_hz": [5.2e9]}, matrix={"corners": [{"frequency_hz": "5.8 GHz"}]})
    tunings = plan_tunings(
        plan, [plan.duts["lola"]], asked_tunings([f"{ghz}GHz" for ghz in asked_ghz], []), pytest.fail
    )
    assert list(tunings["lola"]) == pytest.approx([ghz * 1e9 for ghz in expected_ghz])


@pytest.mark.parametrize(
    ("frequency", "cause"),
    [
        ("5.2GHz,5.8GHz", "give the option once for each"),
        ("0", "70 MHz to 6 GHz"),
        ("100MHz", "the receiver could get"),
    ],
)
def test_a_bad_frequency_is_refused_before_anything_is_switched_on(frequency, cause, virtual_rack, radiorack):
    rack = virtual_rack(["lola"])
    del rack.bench["duts"]["lola"]["routes"], rack.bench["duts"]["lola"]["route"]["interferer"]
    rack.bench["duts"]["lola"]["route"]["rx_max_input"] = "-40 dBm"  # which a low frequency exceeds
    rack.write_bench(rack.bench_file)
    switched = []
    for rail in rack.rails.values():
        rail.watchers.append(lambda: switched.append(True))
    done = radiorack("calibrate", "--bench", rack.bench_file, "--frequency", frequency)
    assert done.returncode and "--frequency" in done.stderr and cause in done.stderr
    assert not switched
