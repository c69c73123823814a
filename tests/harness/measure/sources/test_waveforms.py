import math

import numpy as np
import pytest

from harness.capabilities.vector import IqWaveform
from harness.errors import InputError
from harness.formats.iq import write_iq
from harness.kits.lola.modem import LolaModem
from harness.measure import load_waveform
from harness.reference import ble, zigbee


@pytest.mark.parametrize("seed", range(10))
def test_the_level_of_a_waveform_leaves_out_its_gaps_though_they_hold_noise(seed):
    rng = np.random.default_rng(seed)
    packets = rng.standard_normal((3, 2 * rng.integers(200, 900))).view(complex) * rng.uniform(1e-4, 1e4)
    level = np.mean(np.abs(packets) ** 2)
    gaps = rng.standard_normal((3, 2 * rng.integers(20, 20_000))).view(complex) * math.sqrt(level / 4000)
    waveform = IqWaveform("it", np.hstack([packets, gaps]).ravel(), 1e6)
    assert waveform.crest_db == pytest.approx(10 * math.log10(np.abs(packets).max() ** 2 / level), abs=0.05)


def test_lolas_level_is_its_modems_mean_power():
    waveform = load_waveform("lola")
    assert (waveform.packets, waveform.crest_db) == (256, pytest.approx(LolaModem().crest_db, abs=0.05))


@pytest.mark.parametrize(
    ("name", "payload_bytes", "packet_us", "period_us"),
    [
        ("ble-1m", 37, 376, 625),
        ("ble-1m", 38, 384, 1250),
        ("ble-2m", 37, 192, 625),
        ("ble-2m", 255, 1064, 1875),
    ],
)
def test_a_ble_test_packet_lasts_and_repeats_as_specified(name, payload_bytes, packet_us, period_us):
    waveform = load_waveform(name, payload_bytes=payload_bytes)
    on_us = np.sum(np.abs(waveform.samples) > 0.999) / waveform.sample_rate_hz * 1e6
    assert (on_us, waveform.period_s * 1e6) == (pytest.approx(packet_us, abs=0.3), pytest.approx(period_us))
    assert waveform.crest_db < 0.05


def test_a_ble_test_packet_goes_out_as_the_specification_writes_it():
    samples = load_waveform("ble-1m", pattern="11110000").samples[8 * ble.RAMP_BITS :]
    turns = np.angle(samples[8:520:8] / samples[:512:8])
    preamble, sync_word, header = "10101010", "10010100100000100110111010001110", "1000000010100100"
    assert "".join(str(int(turn > 0)) for turn in turns) == preamble + sync_word + header + "11110000"


def test_an_802154_packet_is_a_broadcast_of_twenty_octets():
    waveform = load_waveform("ieee802154", packet_rate_hz=100)
    (frame,) = zigbee.receive(waveform.samples, waveform.sample_rate_hz)
    assert (frame.crc_ok, len(frame.payload) + 2, waveform.period_s) == (True, 20, 0.01)
    assert frame.payload[:7].hex() == "418800ffffffff"


@pytest.mark.parametrize(
    ("name", "deviation_hz"), [("ble-1m", 250e3), ("ble-2m", 500e3), ("ieee802154", 500e3)]
)
def test_an_interferer_repeats_with_no_gap_and_no_step(name, deviation_hz):
    waveform = load_waveform(name, continuous=True)
    turns = np.angle(np.roll(waveform.samples, -1) / waveform.samples)
    assert waveform.crest_db < 0.001
    assert np.abs(turns).max() * waveform.sample_rate_hz / 2 / np.pi == pytest.approx(deviation_hz, rel=0.01)


@pytest.fixture
def folder(tmp_path):
    for name, samples in {"a.sigmf-meta": [1, 1j], "raw.cf32": [1, 1j], "silent.cf32": [0, 0]}.items():
        with write_iq(tmp_path / name, sample_rate_hz=2e6) as write:
            write(samples)
    return tmp_path


def test_a_files_rate_is_its_own_or_is_stated(folder):
    assert load_waveform("a.sigmf-meta", folder).sample_rate_hz == 2e6
    raw = load_waveform("raw.cf32", folder, sample_rate_hz=3e6, packets=2)
    assert (list(raw.samples), raw.sample_rate_hz, raw.packets) == ([1, 1j], 3e6, 2)


@pytest.mark.parametrize(
    ("name", "keys", "complaint"),
    [
        ("raw.cf32", {}, "raw.cf32: the file does not hold its sample rate"),
        ("raw.cf32", {"sample_rate_hz": 0}, "must be above 0"),
        ("a.sigmf-meta", {"sample_rate_hz": 1e6}, "is 2000000 Hz, not 1000000 Hz"),
        ("silent.cf32", {"sample_rate_hz": 1e6}, "not all zero"),
        ("absent.cf32", {}, "absent.cf32"),
        ("ble1m", {}, "Did you mean 'ble-1m'"),
        ("ble-1m", {"payload_bytes": 256}, "from 0 to 255"),
        ("ble-1m", {"pattern": "prbs"}, "Did you mean 'prbs9'"),
        ("ieee802154", {"packet_rate_hz": 2000}, "to 1201 times a second"),
    ],
)
def test_a_waveform_that_cannot_be_made_is_refused(folder, name, keys, complaint):
    with pytest.raises(InputError, match=complaint):
        load_waveform(name, folder, **keys)
