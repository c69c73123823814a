import math
from dataclasses import replace

import numpy as np
import pytest

from harness.capabilities.vector import IqWaveform
from harness.capabilities.waveforms import Tone
from harness.errors import InputError, RackError
from harness.virtual.rf_source import RfSource
from harness.virtual.scpi import block
from instruments.generators import rs_smbv100a
from instruments.generators.wv_file import wv_file
from tests.instruments.emulators import modes_of

NAME, HZ = "rs-smbv100a", 2.44e9
PACKET = 0.01 * np.exp(2j * np.pi * np.random.default_rng(1).random(200))
BURST = IqWaveform("burst", np.pad(PACKET, (0, 600)), 4e6)  # on for a quarter of the time


def is_burst(output, level_dbm):
    """Whether the packet's own samples come out, at that level."""
    if not (output and output.baseband and output.baseband.samples.shape == (800,)):
        return False
    wanted, gain = np.pad(100 * PACKET, (0, 600)), 10 ** ((output.level_dbm - level_dbm) / 20)
    is_tuned = (output.frequency_hz, output.baseband.sample_rate_hz) == (HZ, 4e6)
    return is_tuned and np.abs(gain * output.baseband.samples - wanted).max() < 2e-3


def listened(source):
    heard = []
    source.listeners.append(lambda output, periods: heard.extend([output] * periods))
    return heard


def test_a_packet_has_the_level_that_was_set_however_long_its_gap(rig):
    made = rig(NAME, source := RfSource())
    made.driver.play_waveform(BURST, HZ, -60)
    assert is_burst(source.output, -60)
    made.driver.mute()
    assert source.output is None


@pytest.mark.parametrize("periods", [1, 2, 1001])
def test_a_counted_send_plays_that_many_and_ends_off(rig, periods):
    made = rig(NAME, source := RfSource())
    heard = listened(source)
    made.driver.send_waveform(BURST, HZ, -60, periods)
    assert len(heard) == periods and is_burst(heard[0], -60) and not source.on


def test_a_count_beyond_one_trigger_takes_several(rig, monkeypatch):
    monkeypatch.setattr(rs_smbv100a, "MOST_SINGLE_SAMPLES", 3000)
    made = rig(NAME, source := RfSource())
    made.driver.send_waveform(BURST, HZ, -60, 10)
    assert (source.periods_played, made.sent().count("SOUR:BB:ARB:TRIG:EXEC")) == (10, 4)


def test_a_waveform_is_uploaded_once_and_a_new_level_does_not_reload_it(rig):
    made = rig(NAME, source := RfSource())
    made.driver.play_waveform(BURST, HZ, -60)
    made.events.clear()
    source.watchers.append(lambda: made.events.append(("on", source.on)))
    made.driver.play_waveform(replace(BURST), HZ, -70)
    assert is_burst(source.output, -70) and ("on", False) not in made.events
    assert [line for line in made.sent() if not line.endswith("?")] == ["SOUR:POW -70", "OUTP:STAT ON"]
    made.driver.play(Tone.at_dbm(HZ, -20))
    assert (source.output.baseband, source.output.level_dbm) == (None, pytest.approx(-20))
    made.driver.send_waveform(BURST, HZ + 2e6, -60, 3)
    assert (made.emulator.uploads, source.periods_played) == (1, 3)


def test_a_generator_that_restarted_is_set_up_again(rig):
    made = rig(NAME, source := RfSource())
    made.driver.send_waveform(BURST, HZ, -60, 3)
    made.by_hand("*RST")
    heard = listened(source)
    made.driver.send_waveform(BURST, HZ, -65, 3)
    assert len(heard) == 3 and is_burst(heard[0], -65)


def test_each_mode_that_a_stranger_leaves_misleads_a_plain_script_and_not_the_driver(rig):
    def script(made, source):
        was_off = not source.on
        made.by_hand(f"BB:ARB:WAV:DATA 'mine.wv',{block(wv_file(BURST).data, 4).decode('latin-1')}")
        made.by_hand(f"FREQ {HZ};:POW -60;:OUTP ON")
        was_plain = source.output and not source.output.baseband and source.burst_s is None
        made.by_hand("BB:ARB:WAV:SEL 'mine.wv';:BB:ARB:STAT 1")
        plays = is_burst(source.output, -60)
        made.by_hand("BB:ARB:SEQ SING;TRIG:EXEC;RMOD?;RMOD?")
        return was_off and was_plain and plays and source.periods_played == 1

    def driver(made, source):
        heard = listened(source)
        made.driver.send_waveform(BURST, HZ, -60, 2)
        made.driver.play_waveform(BURST, HZ, -60)
        return len(heard) == 2 and is_burst(heard[0], -60) and is_burst(source.output, -60)

    def attempt(job, *modes):
        made.by_hand("*RST;*CLS"), made.driver.open()
        source.periods_played = 0
        for mode in modes:
            made.emulator.leave(mode)
        return job(made, source)

    made = rig(NAME, source := RfSource())
    own = [mode for mode in modes_of(NAME) if mode not in modes_of("rs-smb100a")]
    assert attempt(script) and len(own) > 10
    assert [mode for mode in own if attempt(script, mode)] == []
    assert [mode for mode in own if not attempt(driver, mode)] == []
    source = RfSource()
    assert driver(rig(NAME, source, faults=["as-found"]), source)


@pytest.mark.parametrize(
    ("waveform", "frequency_hz", "level_dbm", "complaint"),
    [
        (BURST, 3.3e9, -60, "the frequency must be from 1000000 to 3200000000 Hz"),
        (BURST, HZ, -146, "from -145 to 18 dBm"),
        (BURST, HZ, math.nan, "not nan dBm"),
        (IqWaveform("peaky", [1, 1, 1, 3], 1e6), HZ, 15, "whose peaks are 4.77 dB higher, must be"),
        (replace(BURST, sample_rate_hz=1e8), HZ, -60, "the sample rate of burst"),
        (IqWaveform("long", np.ones(1001), 1e6), HZ, -60, "from 1 to 1000 samples"),
    ],
)
def test_what_is_beyond_it_is_refused_before_a_byte_is_sent(
    rig, waveform, frequency_hz, level_dbm, complaint
):
    made = rig(NAME, RfSource(), opened=False, max_samples=1000)
    with pytest.raises(InputError, match=complaint):
        made.driver.send_waveform(waveform, frequency_hz, level_dbm, 1)
    assert made.events == []


def test_no_text_of_a_users_reaches_the_generator(rig):
    made = rig(NAME, RfSource())
    made.driver.play_waveform(replace(BURST, name="x';*RST;'}{.wv"), HZ, -60)
    assert not any("*RST" in line for line in made.sent())
    with pytest.raises(InputError, match="waveform_folder"):
        rig(NAME, RfSource(), waveform_folder="/hdd';*RST")


@pytest.mark.parametrize(
    ("header", "reply", "complaint"),
    [
        ("SOURce:BB:ARBitrary:TRIGger:RMODe?", "RUN", "still runs"),
        ("SOURce:BB:ARBitrary:TRIGger:SLENgth?", "800", "count of samples was set to 2400"),
        ("SOURce:BB:ARBitrary:CLOCk?", "1e6", "sample rate was set to 4000000"),
        ("SOURce:BB:ARBitrary:WAVeform:SELect?", '"theirs"', "did not take"),
        ("OUTPut:STATe?", "0", "went off while it sent"),
    ],
)
def test_a_send_that_cannot_be_trusted_is_a_rack_error_and_ends_off(rig, header, reply, complaint):
    made = rig(NAME, source := RfSource())
    made.driver.settings = made.driver.settings.model_copy(update={"timeout_s": 0.01})
    made.emulator.on(header, lambda call: reply)
    with pytest.raises(RackError, match=complaint):
        made.driver.send_waveform(BURST, HZ, -60, 3)
    assert not source.on


@pytest.mark.parametrize("damage", [lambda wv: wv[:-5], lambda wv: wv.replace(b"CLOCK", b"CLICK")])
def test_the_emulator_refuses_a_damaged_file(rig, damage):
    with pytest.raises(RackError, match="Data corrupt"):
        rig(NAME, RfSource()).driver.scpi.set_block("BB:ARB:WAV:DATA 'a.wv',", damage(wv_file(BURST).data))


def test_an_smb100a_says_what_it_emits_in_the_same_way(rig):
    rig("rs-smb100a", source := RfSource()).driver.play(Tone.at_dbm(868e6, -33.3))
    output = source.output
    assert (output.frequency_hz, output.level_dbm, output.baseband) == (868e6, pytest.approx(-33.3), None)
