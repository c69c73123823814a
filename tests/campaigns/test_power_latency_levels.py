import pytest

LOLA_LINK = ("--platform=lola", "campaigns/test_per.py", "campaigns/test_levels.py")


@pytest.fixture(scope="module")
def faulty_lola(campaign):
    """Its instruments are also as a stranger left them, which must move no figure."""
    planted = ("extra-current=20", "extra-latency=100", "tx-power=-3", "as-found")
    faults = [f"--fault={fault}" for fault in planted]
    chosen = "(power or latency or sensitivity) and not (plate or e310-los or tx_power[e310])"
    files = ("campaigns/test_power.py", "campaigns/test_latency.py")
    return campaign(*LOLA_LINK, *files, "--platform=e310", *faults, "-k", chosen)


def test_planted_current_moves_the_rx_power_by_that_much_and_fails_it(faulty_lola):
    total = faulty_lola.row("power", "lola", state="rx", rail="total")
    assert total.value == pytest.approx(0.4359 + 0.020 * 3.3, abs=1e-3)
    assert (total.verdict, total.published, total.details["scope"]) == ("fail", 0.437, "chip rails")
    assert faulty_lola.verdicts["test_power[lola-rx]"] == "failed"
    assert faulty_lola.row("energy_per_packet", "lola", state="rx").value == pytest.approx(total.value / 9600)
    assert faulty_lola.row("battery_life", "lola", state="rx").value == pytest.approx(37 * 3600 / total.value)


def test_planted_latency_moves_the_total_and_its_own_stage_only(faulty_lola):
    total = faulty_lola.row("latency", "lola", stage="total")
    assert (total.value, total.verdict) == (pytest.approx(954.17e-6, abs=0.5e-6), "fail")
    late = {
        m.conditions["stage"] for m in faulty_lola.rows("latency", "lola") if m.value > m.published + 2e-6
    }
    assert late == {"total", "OFDM decoding"}


def test_a_weak_transmitter_fails_tx_power_and_leaves_dbm_alone(faulty_lola):
    sent, needed = faulty_lola.row("tx_power", "lola"), faulty_lola.row("sensitivity_dbm", "lola")
    assert (sent.value, sent.verdict) == (pytest.approx(23, abs=0.05), "fail")
    assert (needed.value, needed.verdict) == (pytest.approx(-93.3, abs=0.4), "pass")
    assert needed.details["nominal"] == pytest.approx(needed.value + 3, abs=0.05)
    assert needed.calibration == "virtual"


def test_the_e310_beside_it_draws_its_published_power_and_awaits_a_baseline_for_latency(faulty_lola):
    total = faulty_lola.row("power", "e310", state="rx", rail="total")
    assert (total.value, total.verdict) == (pytest.approx(3.25, abs=0.005), "pass")
    assert total.details["scope"] == "whole-board input"
    latency = faulty_lola.row("latency", "e310", stage="total")
    assert (latency.value, latency.verdict) == (pytest.approx(2.5e-3, abs=20e-6), None)


def test_faults_of_the_rack_are_never_blamed_on_the_radio(campaign):
    faults = [f"--fault={fault}" for fault in ("rf-leak", "attenuator-stuck-bit=3")]
    run = campaign(
        *LOLA_LINK, "campaigns/test_selftest.py", *faults, "-k", "selftest or (sensitivity and los)"
    )
    errors = {o.test.split("::")[-1]: o.message for o in run.outcomes if o.result == "error"}
    assert "its 4 dB bit" in errors["test_attenuator_bits[lola]"], run.stdout
    assert (
        "route open" in errors["test_leakage[lola]"] and "route open" in errors["test_sensitivity[lola-los]"]
    )
    assert {m.platform for m in run.measurements if m.verdict == "fail"} == {"rack"}


def test_drift_voids_the_figures_that_it_spoilt(campaign):
    run = campaign(*LOLA_LINK, "--fault=drift=4", "-k", "reference or drift or (sensitivity and los)")
    errors = {o.test.split("::")[-1]: o.message for o in run.outcomes if o.result == "error"}
    assert "has moved by -" in errors["test_drift[lola]"], run.stdout
    assert "has moved by -" in errors["test_sensitivity[lola-los]"]
    figures = [m for m in run.measurements if m.campaign == "per"]
    assert figures and all(m.void for m in figures)
