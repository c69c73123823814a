import re

import pytest


@pytest.fixture(scope="module")
def run(campaign):
    corners = ("--vary=frequency_hz=5.5e9,5.8e9", "--vary=temperature_c=15,35")
    return campaign("campaigns/test_survey.py", "--platform=lola", "--fault=foreign-signal=1", *corners)


def test_a_foreign_signal_is_an_error_only_at_the_corner_whose_channel_holds_it(run):
    assert run.verdicts == {
        "test_channel_is_clear[lola-5.5GHz]": "error",
        "test_channel_is_clear[lola-5.8GHz]": "passed",
        "test_bands[lola-5.5GHz]": "passed",
        "test_bands[lola-5.8GHz]": "passed",
    }
    (message,) = [outcome.message for outcome in run.outcomes if outcome.result == "error"]
    assert re.search(r"at 550(0\.9|1\.0)\d MHz is in the channel of the link lola", message)


def test_each_band_is_a_figure_of_the_rack_that_says_what_was_listened_to(run):
    peak = run.row("band_peak", band_hz=5505e6)
    assert (peak.dut, peak.verdict, peak.value) == ("rack", None, pytest.approx(-70, abs=1))
    assert "Heard by analyser (an antenna beside the receiver)" in peak.note
    assert [row.value for row in run.rows("band_peak") if row.conditions["band_hz"] != 5505e6] == [None] * 3
    assert "spectrum" in [attachment.name for attachment in run.attachments]
