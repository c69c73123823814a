"""Each mode that `--fault as-found` plants misleads a plain script, and not the driver. The supplies are apart."""

import math
import threading
import time
from functools import partial

import numpy as np
import pytest

from harness.capabilities.waveforms import Edge, Tone, Window
from harness.errors import RackError
from harness.virtual.rails import VirtualRail
from harness.virtual.rf_parts import Attenuation, Contacts
from harness.virtual.signals import SignalSource
from tests.instruments.emulators import emulator_class, modes_of


def is_right(action):
    try:
        return bool(action())
    except (RackError, ValueError, TypeError):  # a script gets no reply, or one that is no number
        return False


def check_each_mode(rig, name, make_part, script, driver, **settings):
    """`script` and `driver` each do one job with the instrument, and say whether the result is true."""

    def attempt(job, *modes, faults=()):
        made = rig(name, part := make_part(), faults=faults, **settings)
        for mode in modes:
            made.emulator.leave(mode)
        return is_right(partial(job, made, part))

    assert attempt(script)
    assert [mode for mode in modes_of(name) if attempt(script, mode)] == []
    assert [mode for mode in modes_of(name) if not attempt(driver, mode)] == []
    assert attempt(driver, faults=["as-found"])


TONE = Tone(1e6, math.sqrt(0.1), am_depth=0.5, am_rate_hz=400)  # 0 dBm
PLAY = {
    "rigol-dg1022z": (
        f":SOUR1:APPL:SIN 1e6,{8 * TONE.peak_v},0,0;:SOUR1:AM 50;:SOUR1:AM:INT:FREQ 400",
        ":OUTP1 ON",
        ":SOUR1:AM:STAT ON",
    ),
    "rs-smb100a": ("FREQ 1e6;:POW 0;:AM 50;:LFO:FREQ 400", "OUTP ON", "AM:STAT 1"),
}


def gives(source, peak_v, am_depth=0.0):
    times_s = np.linspace(0, 0.0123, 2001)
    wanted = peak_v * (1 + am_depth * np.sin(2 * np.pi * 400 * times_s)) * np.sin(2e6 * np.pi * times_s)
    return np.abs(source.volts(times_s) - wanted).max() < 1e-3


@pytest.mark.parametrize("name", PLAY)
def test_each_mode_of_a_generator_misleads_a_plain_script_and_not_the_driver(rig, name):
    def neighbour(made):
        """The second output of a DG1022Z, which is somebody else's."""
        other = SignalSource()
        if name == "rigol-dg1022z":
            made.emulator.outputs[2] = other
        return other

    def script(made, source):
        other, (settings, switch_on, add_am) = neighbour(made), PLAY[name]
        was_off = not source.on
        made.by_hand(settings), made.by_hand(switch_on)
        plain = gives(source, TONE.peak_v * (2 if name == "rigol-dg1022z" else 1))
        made.by_hand(add_am)
        return was_off and plain and gives(source, TONE.peak_v, 0.5) and other.frequency_hz != 1e6

    def driver(made, source):
        other = neighbour(made)
        made.driver.play(Tone(1e6, TONE.peak_v))
        plain = gives(source, TONE.peak_v)
        made.driver.play(TONE)
        return plain and gives(source, TONE.peak_v, 0.5) and other.frequency_hz != 1e6

    check_each_mode(rig, name, SignalSource, script, driver)


def test_an_smb100a_left_in_volts_takes_2_for_19_dbm_unless_its_unit_is_set(rig):
    def level_dbm():
        return 10 * math.log10(source.peak_v**2 / 100) + 30

    made, tone = rig("rs-smb100a", source := SignalSource()), Tone(1e6, math.sqrt(0.1 * 10**0.2))
    made.by_hand("UNIT:POW V;:POW 2;:OUTP ON")
    assert level_dbm() == pytest.approx(19.03)
    made.driver.play(tone)
    assert level_dbm() == pytest.approx(2)
    made.by_hand("UNIT:POW V")
    with pytest.raises(RackError, match="unit was set to DBM but is now 'V'"):
        made.driver.play(tone)
    assert not source.on


@pytest.mark.parametrize(
    ("spoil", "complaint"),
    [
        (lambda it: it.on("SOURce:FREQuency", lambda call: None), "frequency was set to 1000000 but holds"),
        (lambda it: it.on("SOURce:POWer", lambda call: None), "level was set to 0 but holds -30"),
        (lambda it: it.execute("POW:LIM -10"), "limit of -10 dBm would hold back a tone of 0.00 dBm"),
    ],
)
def test_an_smb100a_that_would_not_give_the_tone_stays_off(rig, spoil, complaint):
    made = rig("rs-smb100a", source := SignalSource())
    spoil(made.emulator)
    with pytest.raises(RackError, match=complaint):
        made.driver.play(TONE)
    assert not source.on


def test_the_second_channel_of_a_dg1022z_is_freed_from_the_first(rig):
    made = rig("rigol-dg1022z", SignalSource(), channel=2, faults=["as-found"])
    made.emulator.outputs[2] = second = SignalSource()
    made.driver.play(TONE)
    assert gives(second, TONE.peak_v, 0.5)


def test_each_mode_of_the_power_sensor_misleads_a_plain_script_and_not_the_driver(rig):
    def are_true(readings):
        return np.abs(np.array(readings) + 40).max() < 0.006  # 4 times the noise of 256 readings

    def script(made, part):
        made.by_hand("INIT:CONT OFF;:AVER:COUN 256")
        return are_true([float(made.by_hand("READ?")) for _ in range(12)])

    def driver(made, part):
        return are_true([made.driver.measure_power(1e9) for _ in range(12)])

    check_each_mode(rig, "keysight-u2000", lambda: lambda: -40.0, script, driver, averages=256)


def rippling():
    return VirtualRail(lambda: 0.02, 3.3, 1, True, shape=lambda times_s: 1 + np.sin(2 * np.pi * 50 * times_s))


def test_each_mode_of_the_ammeter_misleads_a_plain_script_and_not_the_driver(rig):
    def script(made, rail):
        made.by_hand("FUNC 'CURR'")
        return abs(float(made.by_hand("READ?")) - 0.02) < 1e-6 and rail.load_v > 3.2

    def driver(made, rail):
        made.driver.fix_range(0.1)
        return abs(made.driver.measure_current() - 0.02) < 1e-6 and rail.load_v > 3.2

    check_each_mode(rig, "keysight-34465a", rippling, script, driver)


@pytest.mark.parametrize("interval_s", [37e-6, 1.001e-3, 0.1, 0.777, 1.0])
def test_an_aperture_that_the_meter_rounds_up_is_shortened_and_the_interval_kept(rig, interval_s):
    made = rig("keysight-34465a", rippling())
    made.by_hand(f"CURR:APER {interval_s - 2e-6:.6f}")
    assert float(made.by_hand("CURR:APER?")) > interval_s - 2e-6 + 1e-9
    assert made.driver.capture_current(3 * interval_s, interval_s).interval_s == pytest.approx(interval_s)
    assert 0 < interval_s - float(made.by_hand("CURR:APER?")) <= 4.1e-6 + 2e-4 * interval_s


@pytest.mark.parametrize(("options", "interval_s"), [("0", 202e-6), ("DIG", 20e-6)])
def test_before_firmware_a_03_a_meter_samples_as_fast_as_its_options_allow(rig, options, interval_s):
    made = rig("keysight-34465a", rippling(), opened=False)
    made.emulator.identity = made.emulator.identity.replace("A.03.01", "A.02.17")
    made.emulator.options = [options]
    made.driver.fix_range(0.1)
    trace = made.driver.capture_current(0.1, 20e-6)
    assert trace.interval_s == pytest.approx(interval_s)
    assert len(trace.values) * interval_s == pytest.approx(0.1, abs=interval_s)
    assert trace.values.mean() == pytest.approx(0.02, rel=0.01)


def test_a_range_that_does_not_take_is_an_error(rig):
    made = rig("keysight-34465a", rippling())
    made.emulator.on("CONFigure:CURRent:DC", lambda call: None)
    with pytest.raises(RackError, match=r"range was set to 0.1 but holds 3"):
        made.driver.fix_range(0.1)


def small_and_fast(times_s):
    """It is less than a division high, and fast enough to show a bandwidth limit or 100 ns of skew."""
    return 1 + 0.2 * np.sin(2 * np.pi * 4.1e6 * times_s) + 0.2 * np.sin(2 * np.pi * 8.2e6 * times_s) ** 3


def follows(volts, times_s):
    return np.abs(volts - small_and_fast(times_s)).mean() < 0.02


@pytest.mark.parametrize("name", ["rigol-ds1000z", "keysight-infiniivision"])
def test_each_mode_of_a_scope_misleads_a_plain_script_and_not_the_driver(rig, name):
    level_v, is_rigol = 1.3, name == "rigol-ds1000z"
    fine_s = np.linspace(0, 1 / 4.1e6, 100_000)
    trigger_s = fine_s[np.argmax(small_and_fast(fine_s) > level_v)]

    def script(made, inputs):
        made.emulator.cables |= {1: 10, 2: 10}
        made.by_hand(f":CHAN2:DISP 1;SCAL 1;:CHAN1:SCAL 1;:TIM:SCAL 1e-7;:TRIG:EDGE:LEV {level_v};:SING")
        made.by_hand(":TRIG:STAT?" if is_rigol else ":OPER:COND?")
        results, count = [], 1200 if is_rigol else 1000
        for channel in (1, 2):
            data = made.by_hand(f":WAV:SOUR CHAN{channel};DATA?")
            codes = np.frombuffer(data[2 + int(data[1:2]) :], np.uint8).astype(float)
            volts = (codes - 127) / 25 if is_rigol else (codes - 128) / 30
            results.append(follows(volts, trigger_s + 1e-9 * (np.arange(count) - count / 2)))
        return all(results)

    def driver(made, inputs):
        windows = dict.fromkeys(inputs, Window(-3.5, 3.5))
        traces = made.driver.capture(windows, Edge(1, level_v), before_s=4e-7, after_s=4e-7, interval_s=2e-9)
        return all(follows(trace.values, trigger_s + trace.times_s) for trace in traces.values())

    inputs = dict.fromkeys((1, 2), small_and_fast)
    check_each_mode(rig, name, inputs.copy, script, driver, trigger_timeout=0.02)


def test_a_ds1000z_that_serves_only_the_first_of_two_commands_is_paced(rig, monkeypatch):
    """The network here joins all that is sent without a pause, as a real one may."""

    def first_setting(**settings):
        made, held, served = rig("rigol-ds1000z", {}, **settings), [], threading.Semaphore(0)
        made.emulator.identity = made.emulator.identity.replace("00.04.03", "00.04.02")
        take_line, stream = made.emulator.take_line, made.driver.scpi._port.stream
        send, receive = stream.send, stream.receive
        made.emulator.take_line = lambda peer: (take_line(peer), served.release())[0]

        def flush(*_):
            if held:
                send(b"".join(held))
                held.clear()
                served.acquire()

        stream.send, stream.receive = held.append, lambda timeout_s: flush() or receive(timeout_s)
        with monkeypatch.context() as patch:
            patch.setattr(time, "sleep", flush)
            made.driver.send(":CHAN1:DISP 1")

    first_setting(pace=None)
    with pytest.raises(RackError, match="no reply"):
        first_setting(pace=0, timeout=1)


@pytest.mark.parametrize("name", ["hmc624", "minicircuits-rcdat"])
def test_an_attenuator_takes_its_level_however_it_was_left(rig, name):
    for mode in emulator_class(name).left_modes:
        made = rig(name, pad := Attenuation(), opened=False)
        made.emulator.leave(mode)
        assert pad.level_db == 0
        made.driver.set(10)
        assert pad.level_db == 10


@pytest.mark.parametrize(
    ("mode", "is_obeyed"),
    [("no attenuation", True), ("the wrong clock edge", False), ("half a transfer", False)],
)
def test_a_bus_pirate_that_was_left_so_spoils_a_plain_transfer(rig, mode, is_obeyed):
    made = rig("hmc624", pad := Attenuation(), opened=False)
    made.emulator.leave(mode)
    for byte in b"\x02\x10\x2b\x03":  # 10 dB
        made.emulator._mode(byte)
    assert (pad.level_db == 10) == is_obeyed


def test_an_rcdat_with_a_power_rating_in_its_name_has_its_own_range_and_step(rig):
    made = rig("minicircuits-rcdat", pad := Attenuation(), model="RCDAT-3000-63W2", opened=False)
    made.emulator.model, made.emulator.most_db, made.emulator.step_db = "RCDAT-3000-63W2", 63, 1
    assert made.driver.levels == list(range(64))
    made.driver.set(63)
    assert pad.level_db == 63


def test_a_switch_left_with_every_relay_closed_makes_one_path(rig):
    states = {"b": ["OPEN:ALL", "CLOS (@2)"]}
    made = rig("scpi-switch", contacts := Contacts(), faults=["as-found"], states=states)
    assert len(contacts.closed) == 8
    made.driver.select("b")
    assert contacts.closed == {2}


def test_a_full_error_queue_is_not_blamed_on_the_first_command(rig):
    made = rig("rs-smb100a", SignalSource(), faults=["as-found"], opened=False)
    assert list(made.emulator.errors)[-2:] == [-113, -350]
    made.driver.send("OUTP OFF")
    assert "OUTP OFF" in made.sent() and not made.emulator.errors


def test_a_reply_that_a_stranger_never_read_is_not_taken_for_the_identity(rig):
    made = rig("keysight-u2000", lambda: -10.0, faults=["as-found"], opened=False)
    assert made.driver.open().text == made.emulator.identity
    assert "".join(text for kind, text in made.events if kind == "<").startswith("+1.00000000E+00\n")
    assert made.driver.measure_power(1e9) == pytest.approx(-10, abs=0.01)


def test_a_reset_is_sent_once_for_each_opening_and_only_an_optional_one_may_be_refused(rig):
    made = rig("rs-smb100a", SignalSource())
    for step in (lambda: None, lambda: None, made.driver.open):
        step()
        made.driver.play(TONE)
    assert made.sent().count("SOUR:AM:TYPE LIN") == made.sent().count("UNIT:POW DBM") == 2
    with pytest.raises(RackError, match="Undefined header"):
        made.driver.reset_modes("SOUR:AM:TYPE EXP")
