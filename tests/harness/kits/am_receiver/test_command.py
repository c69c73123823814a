import json
import tracemalloc

import numpy as np
import pytest
import soundfile

from harness.kits.am_receiver.analysis import sinad_db

RATE_HZ = 2_500_000


def station(carrier_hz, audio_hz, samples=600_000):
    times_s = np.arange(samples) / RATE_HZ
    return (
        8000 * (1 + 0.5 * np.sin(2 * np.pi * audio_hz * times_s)) * np.sin(2 * np.pi * carrier_hz * times_s)
    )


@pytest.fixture(scope="module")
def band(tmp_path_factory):
    path = tmp_path_factory.mktemp("stm32") / "band.wav"
    soundfile.write(path, np.rint(station(225_000, 1000) + station(198_000, 600)).astype(np.int16), RATE_HZ)
    return path


@pytest.mark.parametrize(("tune", "audio_hz"), [("225000", 1000), ("198 kHz", 600)])
def test_each_station_gives_its_own_programme(radiorack, band, tmp_path, tune, audio_hz):
    done = radiorack("stm32", "receive", band, "--tune", tune, "-o", tmp_path / "out.wav", "--json")
    audio, rate_hz = soundfile.read(tmp_path / "out.wav")
    assert (done.returncode, done.stderr, rate_hz) == (0, "", 9766)
    assert len(audio) == json.loads(done.stdout)["samples"] == 600_000 // 256
    assert sinad_db(audio[1280:], 9765.625, audio_hz).value > 55
    assert np.std(audio[1280:]) == pytest.approx(2 * 0.5 * 500 / 4096 / np.sqrt(2), rel=0.03)


def test_clipping_is_reported(radiorack, band, tmp_path):
    done = radiorack("stm32", "receive", band, "--tune", 225000, "-o", tmp_path / "out.wav", "--gain", 10)
    assert done.returncode == 0
    assert "samples clipped. Lower --gain." in done.stderr


def test_memory_does_not_grow_with_the_file(radiorack, band, tmp_path):
    soundfile.write(tmp_path / "long.wav", np.zeros(8_000_000, np.int16), RATE_HZ)
    radiorack("stm32", "receive", band, "--tune", 225000, "-o", tmp_path / "out.wav")
    tracemalloc.start()
    radiorack("stm32", "receive", tmp_path / "long.wav", "--tune", 225000, "-o", tmp_path / "out.wav")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert soundfile.info(tmp_path / "out.wav").frames == 31_250
    assert peak < 4e6


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--tune", "nan"], "--tune: 'nan' is not a quantity"),
        (["--tune", "-1"], "--tune: the receiver tunes from 0 to 1.25 MHz, and not to -1 Hz."),
        (["--tune", "40.225MHz"], "not to 40225000 Hz"),
        (["--tune", "3 V"], "cannot be expressed in Hz"),
        (["--tune", "225000", "--gain", "nan"], "--gain"),
        (["--tune", "225000", "--gain", "0"], "--gain"),
    ],
)
def test_a_bad_option_is_refused(radiorack, band, tmp_path, options, message):
    done = radiorack("stm32", "receive", band, "-o", tmp_path / "out.wav", *options)
    assert done.returncode == 2
    assert message in done.stderr
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("samples", "rate_hz", "cut", "message"),
    [
        (np.zeros(1000), 48_000, 0, "its sample rate is 48,000 Hz"),
        (np.zeros(255), RATE_HZ, 0, "it holds 255 samples"),
        (np.zeros(1000), RATE_HZ, 100, "truncated"),
        (np.arange(2000).reshape(-1, 2), RATE_HZ, 0, "channels differ"),
    ],
)
def test_a_bad_file_is_named_and_the_old_output_kept(radiorack, tmp_path, samples, rate_hz, cut, message):
    source, target = tmp_path / "in.wav", tmp_path / "out.wav"
    soundfile.write(source, samples.astype(np.int16), rate_hz)
    source.write_bytes(source.read_bytes()[: -cut or None])
    target.write_text("old")
    done = radiorack("stm32", "receive", source, "--tune", 225000, "-o", target)
    assert (done.returncode, target.read_text()) == (2, "old")
    assert str(source) in done.stderr
    assert message in done.stderr


def test_the_input_is_never_overwritten(radiorack, band):
    done = radiorack("stm32", "receive", band, "--tune", 225000, "-o", band)
    assert (done.returncode, soundfile.info(band).frames) == (2, 600_000)
