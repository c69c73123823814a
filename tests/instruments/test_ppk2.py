import struct

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from harness.contracts.suite import Suite
from harness.errors import InputError, RackError
from harness.transport.port import Garbled, NoReply
from harness.virtual.rails import VirtualRail
from instruments.meters.ppk2_samples import coefficients, metadata_in, to_amperes


def words(counts, ranges, counters=None):
    counters = range(len(counts)) if counters is None else counters
    rows = zip(counts, ranges, counters, strict=True)
    return b"".join(struct.pack("<I", count | at << 14 | n % 64 << 18 | 0xA5 << 24) for count, at, n in rows)


def feeding(rig, current_a, **keys):
    made = rig("nordic-ppk2", rail := VirtualRail(lambda: current_a), **keys)
    made.driver.configure(1, 3.0, 0.5, 3.3)
    made.driver.set_output(1, True)
    return made, rail


def test_a_sample_becomes_amperes_by_nordics_formula_worked_by_hand():
    metadata = {
        "r1": "100",
        "o1": "40",
        "gs1": "100",
        "gi1": "0.9",
        "s1": "1e-6",
        "i1": "-2e-6",
        "ug1": "1.05",
    }
    plain_a = 4.39453125e-4  # (4 × 1010 − 40) × 1.8 / 163840 / 100
    expected_a = plain_a * 0.9439453125 + 1e-6
    assert to_amperes(words([1010], [1]), metadata, 3.0) == pytest.approx([expected_a])
    assert to_amperes(words([1010], [1]), metadata, 3.0, user_gains=True) == pytest.approx(
        [1.05 * expected_a]
    )


def test_a_coefficient_that_is_blank_zero_or_absent_takes_its_default():
    metadata = metadata_in(b"\x80\x01\xffCalibrated: 0\nR0: -nan\nr1: 0.0000\nR2: 9.5\r\nR3: x\nEND\n")
    assert coefficients(metadata, "r") == [1031.64, 101.65, 9.5, 0.94, 0.043]


@settings(max_examples=30)
@given(st.integers(1, 99), st.integers(1, 63), st.integers(0, 63))
def test_any_loss_that_the_counter_can_show_is_refused(at, lost, first):
    counters = [first + n + lost * (n >= at) for n in range(100)]
    with pytest.raises(ValueError, match="samples were lost"):
        to_amperes(words([100] * 100, [0] * 100, counters), {}, 3.0)


def test_a_lost_byte_is_refused_and_a_few_stray_counters_are_not():
    data = words(range(100, 200), [0] * 100)
    with pytest.raises(ValueError):
        to_amperes(data[:41] + data[42:], {}, 3.0)
    assert len(to_amperes(words([9] * 9, [0] * 9, [0, 1, 9, 9, 9, 9, 6, 7, 8]), {}, 3.0)) == 9


@settings(max_examples=60)
@given(st.binary(min_size=4, max_size=40))
def test_any_bytes_give_finite_amperes_or_a_refusal(data):
    try:
        amperes = to_amperes(data, metadata_in(data), 3.0)
    except ValueError:
        return
    assert len(amperes) == len(data) // 4 and np.isfinite(amperes).all()


@pytest.mark.parametrize("current_a", [1e-6, 200e-6, 2e-3, 20e-3, 0.3])
def test_each_range_reads_within_its_stated_accuracy(rig, current_a):
    driver = feeding(rig, current_a)[0].driver
    assert driver.measure_current() == pytest.approx(current_a, rel=0.035)
    assert driver.accuracy(current_a).bound(current_a) >= 0.1 * current_a


def test_the_spikes_after_a_change_of_range_add_no_charge(rig):
    made, rail = feeding(rig, 1e-3)
    rail.shape = lambda times_s: np.where(times_s % 1e-3 < 1e-4, 9.0, 0.01)
    trace = made.driver.capture_current(0.05, 1e-5)
    assert trace.values.mean() == pytest.approx(0.909e-3, rel=0.02)
    assert trace.values.max() < 9.3e-3


@pytest.mark.parametrize("mode", ["user gains", "the ampere meter", "5 V on its output", "a stream"])
@pytest.mark.parametrize("read_back", [True, False])
def test_no_mode_that_it_was_left_in_moves_a_reading(rig, mode, read_back):
    made = rig("nordic-ppk2", rail := VirtualRail(lambda: 2e-3), opened=False, read_back=read_back)
    made.emulator.leave(mode)
    made.driver.open()
    with pytest.raises(RackError, match="set its voltage first"):
        made.driver.set_output(1, True)
    made.driver.configure(1, 1.8, 0.1, 2.0)
    made.driver.set_output(1, True)
    assert made.driver.measure_current() == pytest.approx(2e-3, rel=0.02)
    assert (rail.supply_v, made.recoveries) == (1.8, [])


def test_a_new_voltage_is_set_with_the_output_left_on(rig):
    made, rail = feeding(rig, 1e-3)
    seen = []
    rail.watchers.append(lambda: seen.append(rail.supply_v))
    made.driver.configure(1, 2.047, 0.5, 3.3)
    with pytest.raises(InputError, match=r"0\.8 to 3\.3 V, not 3\.4"):
        made.driver.configure(1, 3.4, 0.5, 3.3)
    assert (seen, made.driver.measure_voltage(1)) == ([2.047], 2.047)


def test_a_voltage_that_does_not_read_back_keeps_the_output_off(rig):
    made = rig("nordic-ppk2", rail := VirtualRail())
    made.emulator.commands[0x0D] = (">H", lambda millivolts: None)
    with pytest.raises(RackError, match="set to 1800 but reads back as 3000"):
        made.driver.configure(1, 1.8, 0.1, 2.0)
    with pytest.raises(RackError):
        made.driver.set_output(1, True)
    assert not rail.on


def test_the_output_counts_as_on_while_a_current_flows_and_a_limit_is_the_hosts(rig):
    made, rail = feeding(rig, 0.02)
    made.driver.configure(1, 3.0, 0.01, 3.3)
    assert (made.driver.output_state(1), rail.supply_v) == ("current-limit", 3.0)
    made.driver.configure(1, 3.0, 0.1, 3.3)
    made.emulator.commands[0x0C] = ("?", lambda on: None)
    made.driver.set_output(1, False)
    assert made.driver.output_state(1) == "regulating"


def test_lost_samples_are_taken_again_and_spoil_a_capture_that_cannot_be(rig):
    made, _ = feeding(rig, 1e-3)
    made.emulator.loses_in = {1, 3}
    assert made.driver.measure_current() == pytest.approx(1e-3, rel=0.02)
    assert made.recoveries == ["serial-garbage"]
    made.driver.start_capture(0.02, 0.02, 1e-4)
    with pytest.raises(Garbled, match=r"lost 1\.00 ms into"):
        made.driver.fetch_capture()


def test_an_overload_is_a_rack_error(rig):
    with pytest.raises(RackError, match="overloaded"):
        feeding(rig, 1.5)[0].driver.measure_current()


def test_off_ends_a_capture_that_is_under_way(rig):
    made, rail = feeding(rig, 1e-3)
    made.driver.start_capture(0.02, 10, 1e-4)
    made.driver.set_output(1, False)
    assert (rail.on, made.emulator.is_streaming, made.driver.output_state(1)) == (False, False, "off")


@pytest.mark.parametrize("faults", [[], ["as-found"]], ids=["clean", "as-found"])
def test_as_an_ammeter_it_keeps_that_contract_and_never_feeds_the_rail(rig, faults):
    made = rig("nordic-ppk2", rail := VirtualRail(), faults=faults, opened=False, mode="ammeter")
    outcomes = list(Suite(made.driver, made.events.__len__).run())
    assert [(o.result, o.detail) for o in outcomes if o.result != "pass"] == [
        ("skip", "it is not set up as a supply.")
    ]
    assert not rail.on


def test_a_device_that_is_no_ppk2_is_named_as_such(rig):
    made = rig("nordic-ppk2", VirtualRail(), opened=False, timeout=0.05)
    del made.emulator.commands[0x19]
    with pytest.raises(NoReply, match="no PPK2 answers"):
        made.driver.open()
