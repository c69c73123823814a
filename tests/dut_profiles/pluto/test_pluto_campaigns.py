import pytest

from tests.campaign_runs import wait_until

ABORTS = """
import os

def test_aborts(link, record):
    record("marker", 1, unit="1")
    with link.transmitting():
        os.abort()
"""


def test_a_bench_with_only_a_pluto_gives_a_curve_and_a_crash_leaves_it_silent(
    loop, campaign, radiorack, tmp_path
):
    loop.pluto.noise_figure_db += 3
    loop.pluto.usb_bytes_per_s = 4 * 3e6
    loop.plan(link={"max_packets": {"smoke": 1200}})
    assert not loop.rack.bench["instruments"]
    (tmp_path / "test_aborts.py").write_text(ABORTS)
    run = campaign(
        "campaigns/test_iq.py",
        "campaigns/test_per.py::test_curve",
        tmp_path / "test_aborts.py",
        "--bench",
        loop.rack.bench_file,
    )

    points = run.rows("per", "pluto")
    assert len(points) >= 3 and all("own Tx gain" in point.note for point in points), run.stdout
    assert run.verdicts["test_curve[pluto-loop-los]"] == "failed"  # by the noise that was planted
    (capture,) = (run.results / one.path for one in run.attachments if one.path)
    assert '"packets"' in radiorack("lola", "decode", capture, tmp_path / "a.wav", "--json").stdout

    offset, rate, evm = (run.row(metric, "pluto") for metric in ("carrier_offset", "sustained_rate", "evm"))
    assert (offset.verdict, offset.value) == ("pass", pytest.approx(0, abs=0.01))
    assert (rate.verdict, rate.value) == ("fail", pytest.approx(3.3e6, rel=0.12))
    assert 1 < evm.value < 4 and evm.details["versions"]["board"]["firmware"] == "v0.32"

    assert run.returncode < 0 and run.row("marker").value == 1
    wait_until(lambda: loop.air.emission is None, "the guard to silence the Pluto")
