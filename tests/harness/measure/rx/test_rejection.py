from contextlib import nullcontext

import numpy as np
import pytest

from harness.config.rx_spec import RxSpec
from harness.errors import InputError, RackError, Unavailable
from harness.formats.iq import write_iq
from harness.formats.toml import validate
from harness.measure import check_interferers, sweep_rejection
from harness.measure.link import Link
from harness.runs.journal import Journal


def rejections(link, kind):
    return {point.at: point for point in sweep_rejection(link, kind, 0.25, 0.99)}


def test_noise_from_a_file_is_rejected_as_the_closed_form_says_less_a_planted_fault(lola, tmp_path):
    spectrum = np.random.default_rng(0).standard_normal(2**17).view(complex)
    samples = np.fft.ifft(spectrum * (np.abs(np.fft.fftfreq(2**16, 1 / 8e6)) < 1.73e6))
    with write_iq(tmp_path / "noise.sigmf-meta", sample_rate_hz=8e6) as write:
        write((samples / np.abs(samples).max()).astype(np.complex64))
    modulated = {"waveform": str(tmp_path / "noise.sigmf-meta"), "offsets": [0, "-5.26 MHz"]}
    link, rack = lola("selectivity=5", "dut-reboot=30", rf_rx={"modulated": modulated})
    found = rejections(link, "modulated")
    assert [point.found.value - point.expected for point in found.values()] == pytest.approx([0, -5], abs=0.4)
    mismatch_db = [point.found.details["standard_uncertainty_db"]["rx mismatch"] for point in found.values()]
    assert mismatch_db == pytest.approx([0, 0.14], abs=0.005)
    assert link.dut.recoveries == 1 and not rack.controls["interferer-is-on"]() and rack.world.mishaps == []


def test_the_wanted_level_can_follow_the_sensitivity_and_a_blocker_can_stay_at_its_frequency(lola):
    link, _ = lola()
    table = {"cw": {"frequencies": ["5.51 GHz"], "above_sensitivity": "6 dB"}}
    link.dut.spec = link.dut.spec.model_copy(update={"rf_rx": RxSpec.model_validate(table)})
    (point,) = sweep_rejection(link, "cw", 0.3)
    assert point.at == 10e6 and point.expected is None and point.found.value > 40
    assert point.found.details["wanted_dbm"] == pytest.approx(link.needed_level_dbm + 6, abs=0.6)


def test_a_weak_source_gives_a_bound_and_one_that_comes_unplugged_a_rack_error(lola):
    def weaken(rack):
        rack.bench["duts"]["lola"]["route"]["interferer"]["max_level"] = -45

    link, rack = lola(rf_rx={"cw": {"offsets": [10e6, 20e6]}}, edit=weaken)
    sweep = sweep_rejection(link, "cw")
    found = next(sweep).found
    assert (found.value, found.high) == (None, None) and 25 < found.low < -45 - 10 + 82
    rack.controls["unplug-interferer"]()
    with pytest.raises(RackError, match="the interferer does not arrive") as error:
        next(sweep)
    assert error.value.device == "duts.lola.route.interferer" and not rack.controls["interferer-is-on"]()


def test_a_link_that_misses_its_target_alone_fails_with_no_figure(lola):
    link, _ = lola("rx-noise=14.5", rf_rx={"cw": {"offsets": [10e6]}})
    found = rejections(link, "cw")[10e6].found
    assert (found.value, found.low, found.verdict) == (
        None,
        None,
        "fail",
    ) and "With no interferer" in found.note


def test_a_resumed_run_replays_a_count_only_for_the_same_interferer(lola):
    class Store(dict):
        batches = lambda self, run, key: list(self.values())  # noqa: E731
        append_batch = lambda self, run, key, index, entry: self.update({index: entry})  # noqa: E731

    class Stop(Exception):
        pass

    def stop():
        raise Stop

    dut, store = lola()[0].dut, Store()
    resumed = lambda: Link(dut, Journal(store, "run", "test", replay=True))  # noqa: E731
    count = resumed().count_errors_during(nullcontext, "cw at -50 dBm", 100)
    assert resumed().count_errors_during(stop, "cw at -50 dBm", 100) == count
    with pytest.raises(Stop):
        resumed().count_errors_during(stop, "cw at -40 dBm", 100)


@pytest.mark.parametrize(
    ("table", "words"),
    [
        (
            {"cw": {"offsets": [0, "600 MHz"]}},
            r"rf_rx.cw: at an offset of 600 MHz.*instruments.interferer: the freq",
        ),
        ({"modulated": {"waveform": "lolla"}}, r"rf_rx.modulated.waveform: .*Did you mean 'lola'"),
    ],
)
def test_an_interferer_beyond_the_bench_is_refused_before_anything_transmits(lola, table, words):
    link, rack = lola(rf_rx=table)
    with pytest.raises(InputError, match=words):
        check_interferers(link.dut)
    assert rack.controls["record"]() == [] and not rack.controls["interferer-is-on"]()


def test_a_route_with_no_interferer_skips_and_says_what_to_add(lola):
    link, _ = lola(edit=lambda rack: rack.bench["duts"]["lola"]["route"].pop("interferer"))
    check_interferers(link.dut)
    with pytest.raises(Unavailable, match=r"\[duts.lola.route.interferer\]"):
        rejections(link, "cw")


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ({"levels": [-80, "-80 dBm"]}, "rf_rx.levels: -80 is listed twice"),
        ({"modulated": {"offsets": [0]}}, "rf_rx.modulated.waveform: this key is required"),
        ({"filter": [{"offset": 2, "loss": 0}, {"offset": 1, "loss": 9}]}, "the offsets must rise"),
    ],
)
def test_a_wrong_table_is_refused_with_its_place(table, words, tmp_path):
    with pytest.raises(InputError, match=words):
        validate(RxSpec, table, tmp_path / "profile.toml", "rf_rx")
