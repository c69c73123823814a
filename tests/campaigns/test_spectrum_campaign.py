import pytest

from dut_profiles.pluto import libiio

pytestmark = pytest.mark.skipif(not libiio.is_installed(), reason=libiio.INSTALL)


def test_the_campaign_passes_agrees_with_its_model_and_shows_in_the_report(campaign, virtual_rack):
    bench_file = virtual_rack(["pluto"]).bench_file
    run = campaign("campaigns/test_spectrum.py", "--bench", bench_file, "-k", "not 37 and not 38")
    assert list(run.verdicts.values()) == ["passed"] * 6, run.stdout
    assert {(m.platform, m.dut) for m in run.measurements} == {("pluto", "pluto")}
    assert run.rows("reconstruction_error")
    for row in run.rows("reconstruction_error"):
        assert row.value == pytest.approx(row.expected, abs=0.5)
    for row in [
        *run.rows("backhaul")[:4],
        run.row("overflow_load"),
        run.row("reconstruction_latency", stage="stream"),
    ]:
        assert row.value == pytest.approx(row.expected, rel=0.1)
    lost = run.row("ble_per", channel=39, packet_rate_hz=450)
    assert (lost.value, lost.details["packets"]) == (0, 224)
    assert run.row("backhaul", channel=39).value < 32.88e6
    assert "BLE packet error rate" in (run.results / "report.html").read_text(encoding="utf-8")
    curves = [[curve.name for curve in attachment.plot.curves] for attachment in run.attachments]
    assert curves == [
        ["Measured", "Model"],
        *[["Measured", "Model", "Full capture", "Residential uplink"]] * 2,
    ]


def test_on_image_1_it_runs_with_its_path_proved_by_a_tone_and_what_needs_iq_is_skipped(
    campaign, virtual_rack
):
    bench_file = virtual_rack(["pluto"], ["sparsdr-image-1", "as-found"]).bench_file
    run = campaign(
        "--bench", bench_file, "-k", "test_reconstruction_error or test_signal_quality or sustained"
    )
    assert run.verdicts == {
        "test_signal_quality[pluto]": "skipped",
        "test_sustained_rate[pluto]": "skipped",
        "test_reconstruction_error[pluto]": "passed",
    }, run.stdout
    assert sum("Load SparSDR's image 2" in (outcome.message or "") for outcome in run.outcomes) == 2
    assert run.returncode == 0 and any("a tone arrives, but leakage" in note for note in run.run.notes)


def test_planted_faults_are_caught_and_what_needs_a_source_is_skipped_without_one(campaign, virtual_rack):
    rack = virtual_rack(["pluto"], ["sparsdr-threshold=0.5", "sparsdr-overflow"])
    for key in "tx", "route":
        del rack.bench["duts"]["pluto"][key]
    rack.calibration["routes"].clear()
    rack.write_bench(rack.bench_file)
    run = campaign("campaigns/test_spectrum.py", "--bench", rack.bench_file)
    assert {test: result for test, result in run.verdicts.items() if result != "skipped"} == {
        "test_backhaul_against_threshold[pluto]": "failed",
        "test_overflow_load[pluto]": "failed",
        "test_reconstruction_latency[pluto]": "passed",
    }, run.stdout
    assert sum("second IQ radio" in outcome.message for outcome in run.outcomes) == 5
    assert run.row("overflow_load").verdict == run.row("backhaul", threshold_db=10).verdict == "fail"
