from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from harness.capabilities.waveforms import Edge, Window
from harness.errors import InputError, RackError
from harness.virtual.scpi import block
from harness.virtual.scpi_syntax import Refusal
from harness.virtual.signals import delayed
from instruments.scopes.scpi_scope import Preamble, one_two_five

both = pytest.mark.parametrize("name", ["rigol-ds1000z", "keysight-infiniivision"])
TIMES = {"before_s": 2e-4, "after_s": 8e-4, "interval_s": 1e-6}
UNIT = Window(-1.1, 1.1)


def sine(times_s):
    return np.sin(2 * np.pi * 1e3 * times_s)


def error_v(trace, truth):
    return np.abs(trace.values - truth(trace.times_s)).max()


@both
def test_volts_and_times_are_true_at_any_scale_and_offset(rig, name):
    scope = rig(name, inputs := {}).driver

    @settings(max_examples=12)
    @given(st.floats(0.02, 5), st.floats(-8, 8), st.floats(0, 1e-3), st.floats(1e-4, 2e-3))
    def check(peak_v, offset_v, before_s, after_s):
        inputs[1] = signal = lambda times_s: offset_v + peak_v * sine(times_s)
        window = {1: Window(offset_v - peak_v, offset_v + peak_v)}
        trace = scope.capture(window, Edge(1, offset_v), before_s=before_s, after_s=after_s, interval_s=2e-6)[
            1
        ]
        assert trace.times_s[0] <= 1e-12 - before_s and trace.times_s[-1] >= after_s - 1e-12
        assert trace.interval_s <= 2e-6
        assert error_v(trace, signal) < max(0.07 * peak_v, 0.05 * (abs(offset_v) > 2))

    check()


@both
@pytest.mark.parametrize(("faults", "skew_s"), [((), 0), (["scope-skew=20"], 20e-6)])
def test_channels_share_one_time_base_unless_skew_is_planted(rig, name, faults, skew_s):
    scope = rig(name, {1: sine, 3: delayed(sine, 100e-6)}, faults=faults).driver
    traces = scope.capture({1: UNIT, 3: UNIT}, Edge(1, 0), **TIMES)
    assert error_v(traces[1], sine) < 0.05
    assert error_v(traces[3], delayed(sine, 100e-6 + skew_s)) < 0.05


@both
def test_a_probed_channel_reads_true_with_the_trigger_on_one_that_is_not_read(rig, name):
    made = rig(name, {1: sine, 2: sine}, probes={"2": 10})
    made.emulator.cables[2] = 10
    made.by_hand("CHAN2:INV 1;COUP AC")
    traces = made.driver.capture({2: UNIT}, Edge(1, 0, rising=False), **TIMES)
    assert list(traces) == [2]
    assert error_v(traces[2], lambda times_s: -sine(times_s)) < 0.05


@both
def test_a_second_capture_is_never_the_first_again(rig, name):
    scope = rig(name, inputs := {1: sine}, trigger_timeout=0.06).driver
    scope.capture({1: UNIT}, Edge(1, 0.2), **TIMES)
    inputs[1] = half = delayed(sine, 0, 0.5)
    assert error_v(scope.capture({1: UNIT}, Edge(1, 0), **TIMES)[1], half) < 0.05
    inputs.clear()
    with pytest.raises(RackError, match="did not trigger"):
        scope.capture({1: UNIT}, Edge(1, 0.2), **TIMES)


@both
def test_a_later_shot_of_a_series_is_new_and_true_with_under_half_the_commands(rig, name):
    made = rig(name, inputs := {1: sine, 2: sine})
    made.driver.capture({1: UNIT, 2: UNIT}, Edge(1, 0), **TIMES)
    made.events.clear()
    inputs[2] = half = delayed(sine, 0, 0.5)
    traces = made.driver.capture_again({1: UNIT, 2: UNIT}, Edge(1, 0), **TIMES)
    assert error_v(traces[1], sine) < 0.05 and error_v(traces[2], half) < 0.05
    assert len(made.sent()) <= 17 and made.sent().count("SYST:ERR?") == 1
    falling = made.driver.capture_again({1: UNIT, 2: UNIT}, Edge(1, 0, rising=False), **TIMES)
    assert error_v(falling[1], lambda times_s: -sine(times_s)) < 0.05


@both
def test_a_scope_that_restarts_between_two_shots_gets_its_settings_again(rig, name):
    made = rig(name, {1: sine}, trigger_timeout=0.06)
    made.driver.capture({1: UNIT}, Edge(1, 0), **TIMES)
    made.emulator.restart()
    assert error_v(made.driver.capture_again({1: UNIT}, Edge(1, 0), **TIMES)[1], sine) < 0.05


@both
def test_a_command_that_is_refused_in_a_later_shot_gives_no_number(rig, name):
    def refuse(call):
        raise Refusal(-221)

    made = rig(name, {1: sine, 2: sine})
    made.driver.capture({1: UNIT, 2: UNIT}, Edge(1, 0), **TIMES)
    made.emulator.on("WAVeform:SOURce", refuse)
    with pytest.raises(RackError, match=r"WAV:SOUR CHAN1.* was refused: -221"):
        made.driver.capture_again({1: UNIT, 2: UNIT}, Edge(1, 0), **TIMES)


@both
@pytest.mark.parametrize("window", [Window(-1.1, 0.2), Window(-0.2, 1.1)])
def test_clipping_at_either_end_gives_no_number(rig, name, window):
    with pytest.raises(RackError, match="channel 1's capture is clipped"):
        rig(name, {1: sine}).driver.capture({1: window}, Edge(1, 0), **TIMES)


@both
def test_an_empty_block_gives_no_number(rig, name):
    made = rig(name, {1: sine})
    made.emulator.on("WAVeform:DATA?", lambda call: block(b"", 9))
    with pytest.raises(RackError, match="empty"):
        made.driver.capture({1: UNIT}, Edge(1, 0), **TIMES)


def test_a_deep_rigol_capture_comes_in_blocks_that_it_allows(rig):
    made = rig("rigol-ds1000z", {1: sine})
    trace = made.driver.capture({1: UNIT}, Edge(1, 0), before_s=0, after_s=6e-3, interval_s=1e-8)[1]
    assert made.sent().count(":WAV:DATA?") == 3
    assert error_v(trace, sine) < 0.06


def test_too_little_memory_for_the_interval_is_an_error(rig):
    with pytest.raises(RackError, match="memory is too small"):
        rig("keysight-infiniivision", {1: sine}).driver.capture(
            {1: UNIT}, Edge(1, 0), before_s=0, after_s=0.1, interval_s=1e-7
        )


@pytest.mark.parametrize(
    ("windows", "edge", "change"),
    [
        ({}, Edge(1, 0), {}),
        ({5: UNIT}, Edge(1, 0), {}),
        ({1: Window(0, 1000)}, Edge(1, 0), {}),
        ({1: UNIT}, Edge(1, 2), {}),
        ({1: UNIT}, Edge(2, np.nan), {}),
        ({1: UNIT}, Edge(1, 0), {"interval_s": 0}),
        ({1: UNIT}, Edge(1, 0), {"before_s": -1}),
    ],
)
def test_an_impossible_capture_is_refused_unsent(rig, windows, edge, change):
    made = rig("rigol-ds1000z", {}, opened=False)
    with pytest.raises(InputError):
        made.driver.capture(windows, edge, **TIMES | change)
    assert not made.events


def test_a_published_preamble_gives_volts_by_each_makers_formula(rig):
    preamble = Preamble.parse("0,0,1200,1,2.000000e-05,-1.456000e-02,0,4.000000e-02,-75,127")
    assert (preamble.points, preamble.interval_s, preamble.start_s) == (1200, 2e-5, -1.456e-2)
    assert rig("rigol-ds1000z", {}).driver.to_volts(np.array([52.0, 127.0]), preamble) == pytest.approx(
        [0, 3]
    )
    preamble = Preamble.parse("+0,+0,+1000,+1,+2.0E-06,-1.0E-03,+0,+4.0E-02,+1.5E+00,+128")
    assert rig("keysight-infiniivision", {}).driver.to_volts(np.array([153.0]), preamble) == pytest.approx(
        [2.5]
    )


@given(
    st.lists(
        st.sampled_from(["0", "0", "1", "-1", "1e-320", "9.9E37", "1e30", "", "x"]), min_size=9, max_size=11
    )
)
def test_any_preamble_is_usable_or_refused(fields):
    with suppress(ValueError, OverflowError):
        preamble = Preamble.parse(",".join(fields))
        assert preamble.interval_s > 0 and preamble.step_v > 0 and preamble.points >= 0


@given(st.floats(1e-12, 1e9))
def test_a_scale_is_the_next_of_1_2_5(least):
    scale = one_two_five(least)
    assert least * (1 - 1e-9) <= scale < 2.5 * least
    assert f"{scale:.3e}"[:5] in ("1.000", "2.000", "5.000")
