from tests.campaign_runs import is_safe, rewrite


def test_poor_selectivity_fails_the_adjacent_channel_and_nothing_else(campaign, virtual_rack):
    def shorten(bench):
        table = {"levels": [-80, -60], "cw": {"offsets": []}, "modulated": {"offsets": [0, 5e6]}}
        bench["duts"]["lola"] |= {"rf_rx": table, "link": {"target_per": 0.02}}

    rack = virtual_rack(["lola"], ["selectivity=8", "as-found"])
    run = campaign("-m", "rf_rx", f"--bench={rewrite(rack, shorten)}")
    assert run.verdicts == {
        "test_rssi_error[lola]": "passed",
        "test_max_input[lola]": "passed",
        "test_rejection[lola-cw]": "skipped",
        "test_rejection[lola-modulated]": "failed",
    }, run.stdout
    assert run.row("rssi_error").conditions == {"level_dbm": -80} and "at -60 dBm" in run.stdout
    assert run.row("max_input").verdict == "pass"
    assert [(m.conditions, m.verdict) for m in run.rows("rejection")] == [
        ({"interferer": "modulated", "offset_hz": 0}, "pass"),
        ({"interferer": "modulated", "offset_hz": 5e6}, "fail"),
    ]
    plots = {attachment.name: attachment.plot for attachment in run.attachments if attachment.plot}
    assert list(plots) == ["RSSI error against level", "Rejection of a modulated interferer"]
    assert [list(curve.x) for curve in plots["Rejection of a modulated interferer"].curves] == [
        [0, 5],
        [0, 5],
    ]
    assert is_safe(rack) and not rack.controls["interferer-is-on"]() and rack.world.mishaps == []
