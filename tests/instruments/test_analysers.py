from dataclasses import replace

import numpy as np
import pytest

from harness.capabilities import SweepSettings
from harness.errors import RackError
from harness.virtual.emitters import AnalyserInput, Emitter, LoopedSamples
from tests.instruments.emulators import modes_of

TONE = Emitter(2.4412e9, -20)
SWEEP = SweepSettings(2.44e9, 2.442e9, 10e3, reference_dbm=-15)
KEYS = {"rs-fsv": {"model": "FSV-30"}, "tinysa-ultra": {"settle": None, "scans": 2}}


def shows_the_tone(trace):
    peak = trace.levels_dbm.argmax()
    return (
        abs(trace.levels_dbm[peak] + 20) < 1.2 and abs(trace.frequencies_hz[peak] - TONE.frequency_hz) < 5e3
    )


@pytest.mark.parametrize("name", KEYS)
def test_a_tone_reads_true_in_whichever_mode_the_analyser_was_left(rig, name):
    made = rig(name, AnalyserInput([TONE]), **KEYS[name])
    for mode in modes_of(name):
        made.driver.close()
        made.emulator.leave(mode)
        made.driver.open()
        trace = made.driver.sweep(SWEEP)
        assert shows_the_tone(trace) and not trace.overloaded, mode
    power_mw = (
        (10 ** (trace.levels_dbm / 10)).sum() * np.diff(trace.frequencies_hz)[0] / trace.noise_bandwidth_hz
    )
    assert 10 * np.log10(power_mw) == pytest.approx(-20, abs=0.5)


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_pymeasures_fsl_operates_the_fsv(rig, request):
    kind = pytest.importorskip("pymeasure.instruments.rohdeschwarz").FSL
    made = rig("rs-fsv", part := AnalyserInput([TONE]), opened=False, model="FSV-30")
    fsl = kind(
        made.address, visa_library="@py", read_termination="\n", write_termination="\n", timeout=20_000
    )
    request.addfinalizer(fsl.adapter.close)
    fsl.freq_span, fsl.freq_center, fsl.res_bandwidth, fsl.attenuation = "2 MHz", 2.441e9, 10e3, 15
    fsl.video_bandwidth = fsl.sweep_time = "AUTO"
    fsl.continuous_sweep_enabled, fsl.trace_mode = False, "MAXH"
    assert (fsl.freq_start, fsl.freq_stop, fsl.attenuation, fsl.sweep_time) == (2.44e9, 2.442e9, 15, 0.02)
    fsl.single_sweep()
    assert fsl.complete == "1"
    part.emitters.clear()
    fsl.continue_single_sweep()
    axis_hz, levels_dbm = fsl.read_trace()
    assert (axis_hz[levels_dbm.argmax()], levels_dbm.max()) == (
        pytest.approx(2.4412e9, abs=3e3),
        pytest.approx(-20, abs=0.2),
    )
    marker = fsl.create_marker()
    marker.to_peak()
    assert (marker.x, marker.y) == pytest.approx((axis_hz[levels_dbm.argmax()], levels_dbm.max()), abs=0.01)
    fsl.single_sweep()
    assert fsl.read_trace()[1].max() < -70 and not made.emulator.errors


def test_the_fsv_flags_a_strong_signal_outside_its_span_and_a_missing_reference(rig):
    made = rig("rs-fsv", part := AnalyserInput([TONE, Emitter(900e6, 8)]), model="FSV-30")
    assert (
        made.driver.sweep(SWEEP).overloaded
        and not made.driver.sweep(replace(SWEEP, attenuation_db=30)).overloaded
    )
    del part.emitters[1]
    made.by_hand("*RST")
    assert shows_the_tone(made.driver.sweep(SWEEP))
    with pytest.raises(RackError, match="not locked to its frequency reference"):
        rig("rs-fsv", part, model="FSV-30", external_reference=True).driver.sweep(SWEEP)
    with pytest.raises(RackError, match="expected the model FSV-3 "):
        rig("rs-fsv", part, model="FSV-3")


def test_the_peak_detector_finds_bursts_only_if_it_dwells_for_their_period(rig):
    bursts = LoopedSamples(np.repeat([1 + 0j, 0], [1000, 19_000]), 1e6)
    driver = rig("rs-fsv", AnalyserInput([Emitter(2.441e9, -20, bursts)]), model="FSV-30").driver
    sweep = SweepSettings(2.4409e9, 2.4411e9, 1e6, -15, detector="peak")
    seen = [np.mean(driver.sweep(replace(sweep, dwell_s=s)).levels_dbm > -23) for s in (1e-3, 0.02)]
    assert seen[0] < 0.15 and seen[1] == 1


def test_a_tinysa_that_was_left_transmitting_is_silenced_by_the_safe_state(rig):
    made = rig("tinysa-ultra", AnalyserInput(), faults=["as-found"], settle=None)
    assert made.emulator.is_emitting
    made.driver.make_safe()
    assert not made.emulator.is_emitting and not made.emulator.is_output


def test_a_tinysas_bad_reply_is_an_error_and_the_next_sweep_is_right(rig):
    made = rig("tinysa-ultra", AnalyserInput([TONE]), **KEYS["tinysa-ultra"])
    commands = dict(made.emulator.commands)
    for name, spoilt, complaint in (
        ("scanraw", lambda words: commands["scanraw"](words).replace(b"x", b"", 1), "did not hold"),
        ("rbw", lambda words: "rbw?\r\n", "'rbw 10' was refused"),
        ("attenuate", lambda words: "" if words else "usage\r\n   0\r\n", "but holds 0"),
    ):
        made.emulator.commands[name] = spoilt
        with pytest.raises(RackError, match=complaint):
            made.driver.sweep(replace(SWEEP, attenuation_db=7))
        made.emulator.commands |= commands
    assert shows_the_tone(made.driver.sweep(SWEEP))
    made.emulator.commands["version"] = lambda words: "tinySA_v1.3\r\n"
    with pytest.raises(RackError, match="expected a tinySA Ultra"):
        made.driver.open()
