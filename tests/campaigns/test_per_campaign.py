import json
import xml.etree.ElementTree as ET

import pytest

from tests.campaign_runs import rewrite

pytestmark = pytest.mark.xdist_group("per")
PER = "campaigns/test_per.py"
LOS_DB = 19.43  # where the virtual chamber's loss puts PER 1e-3
PLATES_DB = {"los": 0.0, "plate-1": 4.08, "plate-2": -7.96}  # 20 log10(1 ± 0.6)


@pytest.fixture(scope="module")
def healthy(campaign):
    return campaign(PER, "--platform=lola", "--platform=e310", "-k", "lola or los")


def test_a_rack_as_a_stranger_left_it_gives_the_figures_of_a_clean_one(healthy, campaign):
    found = campaign(PER, "--platform=lola", "--fault=as-found", "-k", "sensitivity and los")
    assert found.returncode == 0 and found.rows("sensitivity"), found.stdout
    for row in found.measurements:
        (clean,) = [m for m in healthy.rows(row.metric, "lola") if m.conditions == row.conditions]
        if row.metric == "temperature":  # the soak from a hot chamber has read the noisy sensor many times
            assert row.value == pytest.approx(clean.value, abs=0.5)
            continue
        assert row.value == clean.value or clean.low <= row.value <= clean.high, row.metric


def test_a_healthy_rack_passes_with_the_scenario_as_the_outermost_loop(healthy):
    assert healthy.returncode == 0, healthy.stdout
    assert set(healthy.verdicts.values()) == {"passed"}
    plates = [name.count("plate-1") + 2 * name.count("plate-2") for name in healthy.verdicts]
    assert plates == sorted(plates) and set(plates) == {0, 1, 2}


@pytest.mark.parametrize("scenario", PLATES_DB)
def test_each_plate_moves_the_sensitivity_by_its_level(healthy, scenario):
    found = healthy.row("sensitivity", "lola", scenario=scenario)
    assert found.low < LOS_DB + PLATES_DB[scenario] < found.high
    assert found.expected == pytest.approx(LOS_DB + PLATES_DB[scenario], abs=0.15)
    assert (found.verdict, found.limit_high - found.limit_low) == ("pass", pytest.approx(2))


@pytest.mark.parametrize("platform", ["lola", "e310"])
def test_the_point_at_20_db_stands_beside_the_published_one(healthy, platform):
    point = healthy.row("per", platform, scenario="los", attenuation_db=20)
    assert point.low < 3.9e-3 < point.high
    assert point.published == {"lola": 3.9e-3, "e310": 4e-3}[platform]
    assert point.value == point.details["errors"] / point.details["packets"]


def test_the_receivers_memory_is_measured(healthy):
    locks_at_db = 30.73 - 8  # the SNR at no attenuation, less what the emulator needs to lock
    assert healthy.row("acquisition_threshold", "lola").value == pytest.approx(locks_at_db, abs=0.26)
    assert healthy.row("relock_time", "lola").value == pytest.approx(48 / 9600)


def test_a_simulated_run_says_so_everywhere(healthy):
    assert "SIMULATED" in healthy.stdout
    assert healthy.run.simulated and all(m.simulated for m in healthy.measurements)
    assert "virtual (simulated) · Radiorack</title>" in (healthy.results / "report.html").read_text("utf-8")
    assert "SIMULATED" in (healthy.results / "allure" / "environment.properties").read_text()
    sources = ET.parse(healthy.results / "junit.xml").findall(".//property[@name='source']")
    assert [source.get("value") for source in sources] == ["simulated"] * len(healthy.outcomes)


def test_the_run_keeps_its_devices_times_and_wire_log(healthy):
    run = healthy.run
    assert {"instruments.attenuator", "duts.lola.rx", "duts.e310.tx"} <= {
        device.name for device in run.devices
    }
    assert run.air_time_s > sum(m.details["packets"] for m in healthy.rows("per")) / 9600
    assert run.status == "complete" and run.bench_time_s > 0
    assert "duts.lola.tx > 'burst " in (healthy.results / "runs" / run.id / "wire.log").read_text()
    assert str(healthy.results / "report.html") in healthy.stdout


def test_junit_and_allure_hold_every_test_with_steps_and_plots(healthy):
    assert len(ET.parse(healthy.results / "junit.xml").findall(".//testcase")) == len(healthy.outcomes)
    results = [json.loads(path.read_text()) for path in (healthy.results / "allure").glob("*-result.json")]
    assert len(results) == len(healthy.outcomes)
    curve = next(result for result in results if result["name"] == "test_curve[lola-los]")
    assert len(curve["steps"]) > 3 and curve["attachments"][0]["type"].startswith("image/svg")
    assert {"name": "scenario", "value": "los"} in curve["parameters"]


def test_3_db_of_noise_fails_lola_by_3_db_and_leaves_the_e310_alone(campaign):
    run = campaign(
        PER, "--platform=lola", "--platform=e310", "-k", "sensitivity and los", "--fault=rx-noise=3"
    )
    assert run.returncode == 1
    assert run.verdicts == {"test_sensitivity[lola-los]": "failed", "test_sensitivity[e310-los]": "passed"}
    assert run.row("sensitivity", "lola").value == pytest.approx(LOS_DB - 3, abs=0.35)
    assert (run.results / "report.html").exists() and "Traceback" not in run.stdout


def test_a_seed_repeats_a_run_on_a_served_rack_and_nothing_is_misused(campaign, virtual_rack):
    rack = virtual_rack(["lola"], seed=99)
    first, again = (campaign(PER, "--bench", rack.bench_file, "-k", "curve") for _ in range(2))
    assert first.returncode == 0 and first.rows("per"), first.stdout
    assert [m.details for m in first.rows("per")] == [m.details for m in again.rows("per")]
    assert rack.world.mishaps == [] and rack.controls["outputs"]() == []


def test_an_unattended_uncalibrated_bench_judges_shape_and_skips_the_plates(campaign, virtual_rack):
    def as_delivered(bench):
        del bench["calibration"], bench["chamber"]["positioner"]

    rack = virtual_rack(["lola"])
    (rack.folder / "calibration.toml").unlink()
    run = campaign(PER, "--bench", rewrite(rack, as_delivered), "-k", "los or plate-1")
    assert run.returncode == 0, run.stdout
    assert run.row("per_shape").verdict == "pass"
    sensitivity = run.row("sensitivity")
    assert sensitivity.verdict is None and "awaits a calibration" in sensitivity.note
    skipped = [outcome.message for outcome in run.outcomes if outcome.result == "skipped"]
    assert len(skipped) == 2 and all("unattended" in why and "positioner" in why for why in skipped)


def test_a_wrong_route_is_a_rack_error_and_no_error_rate(campaign, virtual_rack):
    rack = virtual_rack(["lola"])
    miswired = rewrite(rack, lambda bench: bench["duts"]["lola"]["route"]["switches"].update(switch="open"))
    run = campaign(PER, "--bench", miswired, "-k", "curve and los")
    assert run.verdicts == {"test_curve[lola-los]": "error"} and not run.rows("per")
    assert "no packet arrives even at the strongest level" in run.stdout
