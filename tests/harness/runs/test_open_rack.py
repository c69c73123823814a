"""A script on the rack, with no pytest."""

import re
import subprocess
import sys
from unittest.mock import patch

import pytest

from harness import InputError, RackError, Unavailable, load_results, open_rack
from harness.capabilities import Supply, Tone
from harness.measure import measure_draw
from harness.results.store import open_store
from harness.runs.closing import UNPROVED
from harness.virtual.packet_radio import PacketRadio
from harness.virtual.rf import RfPath
from tests.campaign_runs import ROOT, is_safe, last_run, outside_pytest, rewrite


def test_the_manuals_script_runs_and_never_imports_pytest(virtual_rack, tmp_path):
    rack = virtual_rack(["lola"])
    (tmp_path / "bench.toml").write_text(rack.bench_file.read_text())
    script = re.search(r"(?s)```python\n(.*?)```", (ROOT / "docs" / "scripts.md").read_text("utf-8"))[1]
    script += "import sys\nassert not {'pytest', '_pytest'} & set(sys.modules)\n"
    command = [sys.executable, "-c", script]
    done = subprocess.run(command, cwd=tmp_path, env=outside_pytest(), capture_output=True, text=True)
    assert done.returncode == 0 and done.stderr.count("SIMULATED") == 1, done.stderr
    assert is_safe(rack) and not rack.world.mishaps
    found = load_results(tmp_path / "results").query("metric == 'sensitivity'").iloc[0]
    assert (found.platform, found.campaign, found.unit, found.simulated) == ("lola", "script", "dB", True)
    assert found.low < found.value < found.high and found.value == pytest.approx(19.43, abs=0.4)
    run = last_run(tmp_path / "results")
    assert run.status == "complete" and "duts.lola.rx" in {device.name for device in run.devices}
    assert "Sensitivity (attenuation)" in (tmp_path / "results" / "report.html").read_text("utf-8")
    assert "burst 10000" in (tmp_path / "results" / "runs" / run.id / "wire.log").read_text()


def test_the_virtual_rack_takes_faults_and_a_seed_and_with_no_results_nothing_is_stored(
    tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)

    def errors(**options):
        with open_rack("virtual", platforms=["lola"], seed=3, **options) as rack:
            link = rack.link("lola")
            link.attenuator.set(21)
            count = link.count_errors(5000)
            assert rack.record("lost", count.errors, unit="1", dut="lola").simulated and rack.simulated
        return count.errors

    assert 0 < errors() == errors() < errors(faults="rx-noise=3") / 5
    assert list(tmp_path.iterdir()) == []


def test_only_the_boards_that_are_asked_for_are_powered_and_links_can_take_turns(virtual_rack):
    rack = virtual_rack(["lola", "e310"])
    with open_rack(rack.bench_file) as opened:
        before = set(rack.controls["outputs"]())
        assert isinstance(opened.instrument("supply"), Supply) and "supply:1" not in before
        lola = opened.link("lola")
        with_lola = set(rack.controls["outputs"]())
        e310 = opened.link("e310")
        assert before < with_lola < set(rack.controls["outputs"]())
        lola.attenuator.set(24)
        lost = [link.count_errors(1000).errors for link in (lola, e310, lola, e310)]
        assert lost[1] == lost[3] == 0 and all(50 < errors < 900 for errors in lost[::2])
        assert opened.link("lola") is lola
    assert is_safe(rack) and not rack.world.mishaps


def test_an_unknown_name_is_given_with_those_that_exist(virtual_rack):
    rack = virtual_rack(["lola", "stm32"])
    with open_rack(rack.bench_file) as opened:
        for ask, message in [
            (lambda: opened.link("lolla"), "no link 'lolla'. Its links are: lola."),
            (lambda: opened.link("stm32"), "no link 'stm32'. Its links are: lola."),
            (lambda: opened.dut("x"), "no DUT 'x'. Its DUTs are: lola, stm32."),
            (lambda: opened.record("x", 1, unit="V", dut="x"), "no DUT 'x'. Its DUTs are: lola, stm32."),
            (
                lambda: opened.instrument("psu"),
                "no instrument 'psu'. Its instruments are: .*attenuator.* supply",
            ),
        ]:
            with pytest.raises(InputError, match=f"bench.toml has {message}"):
                ask()
        assert "supply:1" not in rack.controls["outputs"]()


def keep(bench):
    """The file stays right, and an option is wrong."""


def misspell(bench):
    bench["duts"]["lola"]["route"]["atenuator"] = "attenuator"


def overdrive(bench):
    bench["duts"]["lola"]["route"]["rx_max_input"] = "-90 dBm"


@pytest.mark.parametrize(
    ("change", "options", "arguments"),
    [
        (misspell, {}, []),
        (overdrive, {}, []),
        (keep, {"platforms": ["lolla"]}, ["--platform", "lolla"]),
        (keep, {"faults": ["dut-hang"]}, ["--fault", "dut-hang"]),
        (keep, {"seed": -1}, ["--seed=-1"]),
        (None, {}, []),
    ],
    ids=["key", "overdrive", "platform", "fault", "seed", "no file"],
)
def test_bad_input_gets_pytests_message_before_anything_is_on(
    virtual_rack, campaign, change, options, arguments
):
    rack = virtual_rack(["lola"])
    bench = rewrite(rack, change) if change else rack.folder / "absent.toml"
    with pytest.raises(InputError) as refusal:
        open_rack(bench, **options)
    run = campaign("campaigns/test_per.py", "--bench", bench, *arguments)
    assert run.returncode == 4 and len(str(refusal.value)) > 30 and str(refusal.value) in run.stdout
    assert not any(rail.set_v for rail in rack.rails.values())
    open_rack(rack.bench_file).close()  # the refusal left the bench free


def test_an_unknown_fault_of_the_virtual_rack_is_named():
    with pytest.raises(
        InputError, match=r"--fault rx-nois: there is no such fault\. Did you mean 'rx-noise'"
    ):
        open_rack("virtual", platforms="lola", faults=["rx-nois"])


def test_a_second_script_is_refused_while_the_first_holds_the_bench(virtual_rack):
    rack = virtual_rack(["lola"])
    with open_rack(rack.bench_file) as first:
        link = first.link("lola")
        with pytest.raises(RackError, match="is in use by"):
            open_rack(rack.bench_file)
        assert link.count_errors(100).errors == 0


def test_an_error_in_the_block_aborts_the_run_and_keeps_its_figures(virtual_rack, tmp_path):
    rack = virtual_rack(["lola"])
    with pytest.raises(ZeroDivisionError), open_rack(rack.bench_file, results=tmp_path) as opened:
        opened.record("level", opened.link("lola").measure_level(), unit="dB", dut="lola")
        raise ZeroDivisionError("a bug in the script")
    assert is_safe(rack) and "level" in set(load_results(tmp_path).metric)
    assert last_run(tmp_path).status == "aborted"
    assert last_run(tmp_path).notes == (f"{UNPROVED} lola.", "a bug in the script")


def test_an_os_error_that_names_no_file_is_noted_in_its_own_words(virtual_rack, tmp_path):
    with pytest.raises(TimeoutError), open_rack(virtual_rack(["lola"]).bench_file, results=tmp_path):
        raise TimeoutError("the oven did not answer")
    assert last_run(tmp_path).notes == ("the oven did not answer",)


def test_nothing_can_be_switched_on_through_a_closed_rack(virtual_rack):
    rack = virtual_rack(["lola"])
    with open_rack(rack.bench_file) as opened:
        link, supply, generator = (
            opened.link("lola"),
            opened.instrument("supply"),
            opened.instrument("audio-generator"),
        )
    opened.close()
    for use in (
        lambda: supply.set_output(1, True),
        lambda: generator.play(Tone(1000, 0.1)),
        lambda: link.count_errors(10),
        lambda: opened.link("lola"),
        lambda: opened.record("late", 1, unit="V"),
    ):
        with pytest.raises(RackError, match="Open the rack again"):
            use()
    assert is_safe(rack) and repr(opened).endswith("closed>")


def test_a_board_that_reboots_under_a_script_is_mended_and_the_reboot_is_held_against_it(
    virtual_rack, tmp_path
):
    rack = virtual_rack(["lola"], ["dut-reboot"])
    with open_rack(rack.bench_file, results=tmp_path) as opened:
        link = opened.link("lola")
        assert [link.count_errors(100).errors for _ in range(12)] == [0] * 12
    recoveries = load_results(tmp_path).query("metric == 'recoveries'")
    assert recoveries[["dut", "cause", "verdict"]].to_numpy().tolist() == [["lola", "dut-reboot", "fail"]]


def test_a_rack_error_names_its_device(virtual_rack):
    rack = virtual_rack(["lola"], ["attenuator-stuck-bit=3"])
    with open_rack(rack.bench_file) as opened, pytest.raises(RackError, match="4 dB bit") as error:
        opened.link("lola").count_errors(100)
    assert error.value.device == "instruments.attenuator"
    assert (RackError("No place.").device, RackError("x", device="duts.a").device) == (None, "duts.a")


def test_the_link_gives_its_sensitivity_beside_its_model_and_in_dbm(virtual_rack):
    rack = virtual_rack(["lola"])
    rack.shared(RfPath).scenario = "plate-2"
    with open_rack(rack.bench_file) as opened:
        link = opened.link("lola")
        found = link.find_sensitivity()
        in_db = opened.record("sensitivity", found, expected=link.model.sensitivity(), dut="lola")
        in_dbm = opened.record(
            "sensitivity_dbm", link.in_dbm(found), expected=link.needed_level_dbm, dut="lola"
        )
    assert (in_db.verdict, in_db.unit, in_dbm.verdict, in_dbm.unit) == ("pass", "dB", "pass", "dBm")
    assert in_dbm.value == pytest.approx(-93.3, abs=0.4)


def test_a_route_with_no_attenuator_has_no_sensitivity(virtual_rack):
    bench = rewrite(virtual_rack(["lola"]), lambda bench: bench["duts"]["lola"]["route"].pop("attenuator"))
    with open_rack(bench) as opened, pytest.raises(Unavailable, match="The route has no attenuator"):
        opened.link("lola").find_sensitivity()


def test_a_simulated_board_cannot_join_a_run_that_has_recorded_hardware(desk, tmp_path):
    (tmp_path / "fake.py").write_text(
        "from harness.capabilities.device import Identity\n"
        "from harness.formats.toml import Table\n"
        "class Fake:\n"
        "    SECTION, Settings = 'fake', Table\n"
        "    def __init__(self, setup): self.ends = {'board': self}\n"
        "    def connect(self, timeout_s): return Identity('VIRTUAL board')\n"
        "    prepare = mute = halt = close = lambda self: None\n"
    )
    (tmp_path / "board.toml").write_text('driver = "fake.py:Fake"\n')
    bench = desk('[duts.board]\nprofile = "board.toml"\nboard.address = "none"\n')
    with open_rack(bench) as rack:
        assert not rack.simulated and rack.dut("board") and rack.record("x", 1, unit="V").simulated
    with open_rack(bench) as rack:
        assert not rack.record("x", 1, unit="V").simulated
        with pytest.raises(
            RackError, match="it is simulated, and this run has recorded figures as hardware's"
        ):
            rack.dut("board")


def test_pytests_resume_passes_over_a_scripts_run(desk, tmp_path, campaign):
    with pytest.raises(KeyError), open_rack(desk(), results=tmp_path):
        raise KeyError
    run = campaign("campaigns/test_per.py", "--bench", desk(), "--resume", results=tmp_path)
    assert run.returncode == 4 and "holds no interrupted run" in run.stdout


def test_a_link_that_stays_open_reads_its_tx_power_and_checks_its_path_afresh(virtual_rack):
    with patch.object(
        PacketRadio, "reset_receiver", autospec=True, side_effect=PacketRadio.reset_receiver
    ) as made:
        rack = virtual_rack(["lola"])
    (radio,) = made.call_args.args
    path = rack.shared(RfPath)
    with open_rack(rack.bench_file) as opened:
        link = opened.link("lola")
        link.check_path()
        before_dbm = link.in_dbm(link.find_sensitivity(target=0.05)).value
        assert link.measure_tx_power().value == pytest.approx(26, abs=0.1)

        radio.tx_power_dbm -= 2
        assert link.in_dbm(link.find_sensitivity(target=0.05)).value == pytest.approx(before_dbm, abs=0.6)
        radio.tx_power_dbm -= 1
        assert link.measure_tx_power().value == pytest.approx(23, abs=0.1)
        path.leak_db = 20
        with pytest.raises(RackError, match="arrived with the route open"):
            link.check_path()


def test_a_link_settles_again_after_another_step_has_moved_its_level(virtual_rack):
    with open_rack(virtual_rack(["lola"]).bench_file) as opened:
        link = opened.link("lola")
        link.attenuator.set(12)
        link.count_errors(100)
        with patch.object(link.dut.bench, "allow_air_time") as batches:
            link.count_errors(100)
            assert batches.call_count == 1
            measure_draw(link.dut, "rx", 2)
            link.count_errors(100)
            assert batches.call_count == 4  # locking, settling, and the count


def test_a_scripts_link_is_proved_before_its_first_figure_before_blame_and_at_the_end(virtual_rack, tmp_path):
    rack = virtual_rack(["lola"])
    with pytest.raises(RackError, match="1 dB bit"), open_rack(rack.bench_file, results=tmp_path) as opened:
        link = opened.link("lola")
        opened.record("first", link.measure_level(), unit="dB", dut="lola")
        rack.controls["open-switch"]()
        with pytest.raises(RackError, match="no packet arrives"):
            opened.record("blamed", link.measure_level(), unit="dB", limits=(-80, None), dut="lola")
        assert (
            opened.record("failed", link.measure_level(), unit="dB", limits=(0, None), dut="lola").verdict
            == "fail"
        )
        link.check_path()
        rack.controls["stick-bit"](1)
        for level_db in (1, 1):
            link.attenuator.set(level_db)
            opened.record("last", link.measure_level(), unit="dB", dut="lola")
    with open_store(tmp_path, create=False) as store:
        void = [(m.metric, bool(m.void)) for m in store.measurements() if m.campaign == "script"]
    assert void == [("first", True), ("blamed", True), ("failed", False), ("last", True), ("last", True)]
    assert is_safe(rack)


def test_a_switch_that_fell_open_is_noticed_before_another_link_sets_it_again(virtual_rack):
    rack = virtual_rack(["lola", "e310"])
    with open_rack(rack.bench_file) as opened:
        e310, lola = opened.link("e310"), opened.link("lola")
        lola.count_errors(100)
        rack.controls["open-switch"]()
        lola.measure_level()
        with pytest.raises(RackError, match="lola: no packet arrives"):
            e310.count_errors(100)
