"""A faulty path gives no figure and voids those that rest on it, and nothing that is recorded is replaced."""

import json

import pytest

from harness.virtual.rf import RfPath
from tests.campaign_runs import ROOT, own_campaign

LOLA = ("--platform", "lola")


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ("attenuator-stuck-bit=3", "its 4 dB bit"),
        ("attenuator-stuck-bit=1", "its 1 dB bit"),
        ("relay-open", "no packet arrives"),
    ],
)
def test_the_main_job_gives_no_figure_through_a_path_that_it_cannot_prove(campaign, fault, cause):
    run = campaign("-m", "anechoic", "-k", "not power and not plate", *LOLA, "--fault", fault)
    assert run.returncode == 1 and cause in run.stdout
    assert "error" in run.verdicts.values() and not {"passed", "failed"} & set(run.verdicts.values())
    assert {m.metric for m in run.measurements} == {"temperature"}


STICKS = """
from harness import measure_error_rate

def count(link, attenuator, record, name):
    attenuator.set(20)
    record(name, measure_error_rate(link.count_errors, max_packets=3000), unit="1", limits=(None, 0.5))

def test_before(link, attenuator, record):
    count(link, attenuator, record, "before")
    link.check_path()

def test_during(link, attenuator, record):
    control("stick-bit", "3")
    count(link, attenuator, record, "during")

def test_with_no_figure(link):
    assert link.count_errors(100).errors == 0

def test_with_no_link(dut, record):
    record("apart", 1, unit="V", limits=(0, 2))
"""


def test_a_bit_that_sticks_in_mid_run_voids_what_came_after_the_last_proof_in_every_output(
    virtual_rack, campaign, tmp_path, radiorack
):
    rack = virtual_rack(["lola"])
    run = campaign(own_campaign(tmp_path, STICKS, rack), "--bench", rack.bench_file, "-rA")
    assert run.returncode == 1 and "2 passed, 2 errors" in run.stdout, run.stdout
    assert [run.row(name).verdict for name in ("before", "during", "apart")] == ["pass", None, "pass"]
    void = run.row("during")
    assert void.value is None and "4 dB bit" in void.void and void.details["read"]["value"] < 1e-3
    assert void.rests_on == ("duts.lola.route", "instruments.attenuator")
    assert "VOID" in run.stdout and "1 void" in run.stdout
    for test in ("test_during[lola]", "test_with_no_figure[lola]"):
        assert (run.verdicts[test], run.junit[test]) == ("error", ["error"])
        assert run.allure[test] == "broken"
    rows = map(json.loads, radiorack("export", "--results", run.results).stdout.splitlines())
    assert [(row["value"], row["rule"]) for row in rows if row["void"]] == [(None, "proven")]


FALLS_OPEN = """
import pytest
from harness import RackError, measure_error_rate
from harness.measure import acquisition_threshold

def fall_open_after(link, batches):
    count, done = link.dut.driver.count_packets, []
    def counted(packets):
        done.append(packets)
        if len(done) == batches:
            control("open-switch")
            del link.dut.driver.count_packets
        return count(packets)
    link.dut.driver.count_packets = counted

def test_acquisition(link, attenuator, record):
    fall_open_after(link, 6)
    record("acquisition", acquisition_threshold(link, attenuator), unit="dB")

def test_margin(link, attenuator, record):
    attenuator.set(10)
    fall_open_after(link, 2)
    rate = measure_error_rate(link.count_errors, limit=0.01, confidence=record.confidence())
    record("loss_with_margin", rate, unit="1", limits=(None, 0.01))

def test_assert(link):
    fall_open_after(link, 2)
    assert link.count_errors(100).errors == 0

@pytest.fixture
def on(link):
    with link.transmitting():
        yield

def test_with_a_teardown(link, on, record):
    control("open-switch")
    record("held", link.dut.driver.read_level(), unit="dB", limits=(-80, None))

@pytest.mark.xfail
def test_excused(link):
    fall_open_after(link, 2)
    assert link.count_errors(100).errors == 0

def test_unjudged(link, record):
    control("open-switch")
    record("level", link.measure_level(), unit="dB")

def test_caught(link, record):
    control("open-switch")
    with pytest.raises(RackError):
        link.count_errors(100)

def test_afterwards(link, record):
    record("mended", link.count_errors(100).errors, unit="1", limits=(None, 0))

def test_the_radios_own_failure(link, attenuator, record):
    attenuator.set(22)
    record("weak", link.count_errors(1000).errors, unit="1", limits=(None, 0))
"""


def test_a_switch_that_falls_open_is_a_rack_error_in_any_campaign(virtual_rack, campaign, tmp_path):
    rack = virtual_rack(["lola"])
    run = campaign(own_campaign(tmp_path, FALLS_OPEN, rack), "--bench", rack.bench_file)
    assert list(run.verdicts.values()) == ["error"] * 7 + ["passed", "failed"], run.stdout
    assert "1 failed, 1 passed, 7 errors" in run.stdout
    assert list(run.junit.values()) == [["error"]] * 7 + [[], ["failure"]]
    assert sorted(run.allure.values()) == ["broken"] * 7 + ["failed", "passed"]
    kept = {m.metric: m.verdict for m in run.measurements if m.campaign == "mine" and not m.void}
    assert kept == {"mended": "pass", "weak": "fail"}
    assert run.row("level").void and run.row("loss_with_margin").void


def test_drift_voids_only_what_came_after_the_level_was_last_seen_steady(virtual_rack, campaign, tmp_path):
    rack = virtual_rack(["lola"])
    rack.controls["loosen"] = lambda: setattr(rack.shared(RfPath), "cable_loss_db", 2)
    text = (
        "import pytest\n@pytest.mark.parametrize('n', range(3))\ndef test_it(link, record, n):\n"
        "    n == 1 and control('loosen')\n    record('level', link.measure_level(), unit='dB', n=n)\n"
    )
    run = campaign(own_campaign(tmp_path, text, rack), "--bench", rack.bench_file)
    assert list(run.verdicts.values()) == ["passed", "error", "error"]
    assert [bool(m.void) for m in run.rows("level")] == [False, True]


REPEATS = """
import pytest
from harness import Curve, Plot

@pytest.mark.parametrize("volts", [9, 1, 2])
def test_ripple(record, volts):
    record("ripple", volts, unit="V", limits=(None, 5))

def test_loop(record):
    for volts in (3, 3, 4):
        record("noise", volts, unit="V")
        record.file("Trace", "trace.txt").write_text(str(volts))
        record.plot("Plot", Plot(title="t", x_label="x", y_label="y", curves=[Curve("c", [0], [volts])]))

def test_capture(record):
    record("copied", 1, unit="V")
    record.file("Capture", "capture.txt").write_text(__file__)

@pytest.fixture
def after(record):
    yield
    record("left_over", 9, unit="V", limits=(None, 5))

def test_teardown(after):
    pass
"""


@pytest.fixture(scope="module")
def repeats(campaign, tmp_path_factory):
    folder = tmp_path_factory.mktemp("repeats")
    (folder / "other").mkdir()
    (folder / "bench.toml").write_text('name = "desk"\n')
    copy = own_campaign(folder / "other", REPEATS)
    arguments = (own_campaign(folder, REPEATS), f"{copy}::test_capture", "--rootdir", folder)
    return campaign(*arguments, "-c", ROOT / "pyproject.toml", "--bench", folder / "bench.toml")


@pytest.mark.xdist_group("repeats")
class TestNothingIsReplaced:
    def test_every_value_is_kept_and_the_first_keeps_its_series(self, repeats):
        assert [(m.value, m.verdict, dict(m.conditions)) for m in repeats.rows("ripple")] == [
            (9, "fail", {}),
            (1, "pass", {"repeat": 2}),
            (2, "pass", {"repeat": 3}),
        ]
        assert [m.value for m in repeats.rows("noise")] == [3, 3, 4] and len(repeats.rows("copied")) == 2

    @pytest.mark.parametrize(
        "advice", ['"ripple", ..., volts=volts', '"noise", ..., trial=', "Rename one file"]
    )
    def test_a_warning_says_which_condition_to_add(self, repeats, advice):
        assert repeats.stdout.count(advice) == sum(advice in note for note in repeats.run.notes) == 1

    def test_every_file_and_plot_is_kept(self, repeats):
        files = [(repeats.results / a.path).read_text() for a in repeats.attachments if a.path]
        assert files[:3] == ["3", "3", "4"] and len(set(files[3:])) == 2
        assert [a.plot.curves[0].y for a in repeats.attachments if a.plot] == [[3], [3], [4]]

    def test_a_failing_value_in_a_teardown_fails_the_test(self, repeats):
        assert repeats.returncode == 1 and "2 failed, 5 passed" in repeats.stdout, repeats.stdout
        assert (repeats.verdicts["test_teardown"], repeats.junit["test_teardown"]) == ("failed", ["failure"])
        assert repeats.allure["test_teardown"] == "failed"
