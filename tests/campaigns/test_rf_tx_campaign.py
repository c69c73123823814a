import pytest

from tests.campaign_runs import is_safe, rewrite


def test_a_high_second_harmonic_fails_its_test_and_no_other(campaign, virtual_rack):
    def shorten(bench):
        bench["duts"]["lola"]["rf_tx"] = {"settings": [16], "harmonics": [2, 6]}

    rack = virtual_rack(["lola"], ["harmonic=15"])
    run = campaign("-m", "rf_tx", f"--bench={rewrite(rack, shorten)}")
    others = {test: verdict for test, verdict in run.verdicts.items() if verdict != "passed"}
    assert others == {"test_harmonic[lola-2]": "failed", "test_harmonic[lola-6]": "skipped"}, run.stdout
    powers = {m.conditions["tx_setting"]: (m.value, m.expected) for m in run.rows("tx_power")}
    assert powers == {16: (pytest.approx(16, abs=0.2), 16)}
    harmonic = run.row("harmonic", order=2)
    assert harmonic.value == pytest.approx(3, abs=0.5) and "duts.lola.route" in harmonic.rests_on
    assert {run.row(name).verdict for name in ("carrier_offset", "occupied_bandwidth", "mask_margin")} == {
        "pass"
    }
    (plot,) = [attachment.plot for attachment in run.attachments if attachment.plot]
    assert [curve.kind for curve in plot.curves] == ["measured", "measured", "model", "model"]
    assert is_safe(rack) and rack.world.mishaps == []
