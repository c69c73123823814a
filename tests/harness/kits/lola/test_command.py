import json
import sys
import tracemalloc
import wave

import numpy as np
import pytest
import soundfile

from harness.formats.iq import write_iq
from harness.kits.lola.model import plain
from harness.kits.lola.model.waveform import SAMPLE_RATE_HZ
from harness.reference.channel import Echo
from harness.reference.impairments import Channel
from harness.reference.noise import gaussian

WORDS = np.random.default_rng(0).integers(-(2**23), 2**23, 1000, np.int32)
SAMPLES = plain.modulate(WORDS).astype(np.complex64)


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    soundfile.write("in.wav", WORDS << 8, 96_000, "PCM_24")


def words_in(name):
    with wave.open(name) as file:
        assert file.getparams()[:3] == (1, 3, 96_000)
    return soundfile.read(name, dtype="int32")[0] >> 8


@pytest.mark.parametrize("name", ["iq.cf32", "iq.sigmf-meta", "iq.sigmf"])
def test_audio_survives_the_round_trip_bit_for_bit(radiorack, name):
    encoded, decoded = (
        radiorack("lola", "encode", "in.wav", name),
        radiorack("lola", "decode", name, "out.wav"),
    )
    assert (encoded.returncode, encoded.stderr, decoded.returncode, decoded.stderr) == (0, "", 0, "")
    assert "100 packets; 0 lost" in decoded.stdout
    assert np.array_equal(words_in("out.wav"), WORDS)


def test_encoded_samples_have_unit_carriers_unless_scaled_for_a_converter(radiorack):
    radiorack("lola", "encode", "in.wav", "iq.cf32")
    assert np.abs(np.fromfile("iq.cf32", "<c8") - SAMPLES).max() < 1e-5
    soundfile.write("in.wav", np.zeros(10), 96_000, "PCM_24")
    radiorack("lola", "encode", "in.wav", "iq.cf32", "--full-scale")
    assert 0.85 < np.abs(np.fromfile("iq.cf32", "<c8")).max() <= 1


def test_decode_reports_the_link_and_plots_it(radiorack, tmp_path):
    impairments = {"delay_samples": 4321, "cfo_hz": -123e3, "clock_ppm": 30, "echo": Echo(0.1, 2e-6)}
    samples = Channel(sample_rate_hz=SAMPLE_RATE_HZ, noise_power=0.01, **impairments).receive(SAMPLES)
    samples[4321 + 548 * 50 :][:548] = 0
    samples.tofile("<b>.cf32")
    done = radiorack("lola", "decode", "<b>.cf32", "out.wav", "--json", "--constellation", "plot.html")
    figures = json.loads(done.stdout)
    assert [figures[name] for name in ("packets", "crc_errors", "start_sample")] == [100, 1, 4321]
    assert figures["cfo_hz"] == pytest.approx(-123e3, abs=10)
    assert figures["snr_db"] == pytest.approx(20, abs=0.3)
    assert figures["evm"] == pytest.approx(0.126, abs=0.01)
    assert np.array_equal(words_in("out.wav"), WORDS * (np.arange(1000) // 10 != 50))
    assert "&lt;b&gt;.cf32: the equalised carriers of 48 packets" in (tmp_path / "plot.html").read_text()


@pytest.mark.parametrize("rate_hz", [8000, 32_000, 48_000])
def test_a_16_bit_stereo_file_at_a_dividing_rate_is_converted_without_loss(radiorack, rate_hz):
    def tone(times):
        return 20_000 * np.sin(2 * np.pi * 0.41 * times)

    factor, original = 96_000 // rate_hz, np.rint(tone(np.arange(3001))).astype(np.int16)
    soundfile.write("in.wav", np.column_stack([original, original]), rate_hz, "PCM_16")
    assert "converted from 2 × PCM_16" in radiorack("lola", "encode", "in.wav", "iq.cf32").stderr
    radiorack("lola", "decode", "iq.cf32", "out.wav")
    decoded = words_in("out.wav")[: 3001 * factor] / 256
    assert np.array_equal(decoded[::factor], original)
    assert np.abs(decoded - tone(np.arange(len(decoded)) / factor))[800:-800].max() < 2


def test_the_last_packet_is_filled_with_silence(radiorack):
    soundfile.write("in.wav", WORDS[:3] << 8, 96_000, "PCM_24")
    assert "7 samples of silence" in radiorack("lola", "encode", "in.wav", "iq.cf32").stderr
    radiorack("lola", "decode", "iq.cf32", "out.wav")
    assert words_in("out.wav").tolist() == [*WORDS[:3], *[0] * 7]


@pytest.mark.parametrize(
    ("samples", "rate_hz", "encoding", "cause"),
    [
        ([0.5], 44_100, "PCM_16", "44100 Hz"),
        ([0.5], 192_000, "PCM_24", "192000 Hz"),
        ([[0.5, 0.25]], 96_000, "PCM_24", "channels differ"),
        ([0.5] * 9000 + [0.1], 96_000, "PCM_32", "sample 9000: this PCM_32 value needs more than 24 bits"),
        ([], 96_000, "PCM_24", "empty"),
    ],
)
def test_audio_that_would_lose_something_is_refused(radiorack, tmp_path, samples, rate_hz, encoding, cause):
    soundfile.write("in.wav", np.array(samples), rate_hz, encoding)
    done = radiorack("lola", "encode", "in.wav", "iq.cf32")
    assert done.returncode == 2
    assert done.stderr.startswith("in.wav") and cause in done.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["in.wav"]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (lambda: b"", "empty"),
        (lambda: SAMPLES.tobytes()[:-3], "truncated"),
        (lambda: SAMPLES[:500].tobytes(), "truncated"),
        (lambda: np.append(SAMPLES, np.complex64("nan")).tobytes(), "sample 54800: the value is NaN"),
        (lambda: bytes(80_000), "no LOLA signal"),
        (lambda: gaussian(50_000, 0).tobytes(), "no LOLA signal"),
        (lambda: SAMPLES.conj().tobytes(), "I and Q may be swapped"),
    ],
)
def test_a_bad_capture_gives_its_cause_and_no_audio(radiorack, tmp_path, content, cause):
    (tmp_path / "iq.cf32").write_bytes(content())
    done = radiorack("lola", "decode", "iq.cf32", "in.wav", "--json", "--constellation", "plot.html")
    assert (done.returncode, done.stdout) == (2, "")
    assert done.stderr.startswith("iq.cf32") and cause in done.stderr
    assert np.array_equal(words_in("in.wav"), WORDS)
    assert len(list(tmp_path.iterdir())) == 2


def test_a_capture_cut_within_a_packet_gives_the_whole_ones_and_says_so(radiorack):
    SAMPLES[:-300].tofile("iq.cf32")
    assert "truncated after 248 samples" in radiorack("lola", "decode", "iq.cf32", "out.wav").stderr
    assert np.array_equal(words_in("out.wav"), WORDS[:-10])


def test_a_capture_at_another_rate_is_refused(radiorack, tmp_path):
    with write_iq(tmp_path / "iq.sigmf", sample_rate_hz=10e6) as write:
        write(SAMPLES)
    assert "10 MS/s" in radiorack("lola", "decode", "iq.sigmf", "out.wav").stderr


def test_no_output_replaces_the_input(radiorack):
    SAMPLES.tofile("iq.cf32")
    assert "would overwrite" in radiorack("lola", "decode", "iq.cf32", "./iq.cf32").stderr
    assert radiorack("lola", "encode", "in.wav", "in.wav").returncode == 2
    assert np.array_equal(words_in("in.wav"), WORDS)


def test_a_profile_sets_the_coding(radiorack, tmp_path):
    profile = tmp_path / "mine.toml"
    profile.write_text('[link.model]\ncurve = "lola"\ncoding = { crc_polynomial = 0x1021, interleaver = 8 }')
    radiorack("lola", "encode", "in.wav", "iq.cf32", "--profile", profile)
    assert "another coding" in radiorack("lola", "decode", "iq.cf32", "out.wav", "--profile", "lola").stderr
    radiorack("lola", "decode", "iq.cf32", "out.wav", "--profile", profile)
    assert np.array_equal(words_in("out.wav"), WORDS)
    profile.write_text('[link.model]\ncurve = "lola"\ncoding = { interleaver = 5 }')
    done = radiorack("lola", "encode", "in.wav", "iq.cf32", "--profile", profile)
    assert "mine.toml, link.model: interleaver must be" in done.stderr


def test_a_terminal_gets_a_progress_bar_and_stdout_stays_json(radiorack, monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    done = radiorack("lola", "encode", "in.wav", "iq.cf32", "--json")
    assert "Encoding" in done.stderr and "100%" in done.stderr
    assert json.loads(done.stdout)["packets"] == 100


def test_memory_does_not_grow_with_the_capture(radiorack):
    peaks = []
    for repeats in 1, 40, 160:  # the first turn loads the kernels
        soundfile.write("in.wav", np.tile(WORDS << 8, repeats), 96_000, "PCM_24")
        if repeats > 1:
            tracemalloc.start()
        radiorack("lola", "encode", "in.wav", "iq.cf32")
        assert radiorack("lola", "decode", "iq.cf32", "out.wav").returncode == 0
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < peaks[1] + 200_000


def test_per_counts_the_same_errors_on_any_number_of_threads(radiorack):
    one, two = (
        json.loads(radiorack("lola", "per", "--snr", 9, "--packets", "1e4", "--jobs", jobs, "--json").stdout)
        for jobs in (1, 2)
    )
    assert one["packets"] == 10_000 and one["seconds"] > 0
    assert one["errors"] == two["errors"] == pytest.approx(870, abs=90)
    assert (
        "Simulated PER at 30 dB: under 0.0362"
        in radiorack("lola", "per", "--snr", 30, "--packets", 100).stdout
    )


@pytest.mark.parametrize(
    ("option", "value"),
    [("--snr", "nan"), ("--packets", 0), ("--packets", 1.5), ("--jobs", 0), ("--profile", "x")],
)
def test_per_refuses_a_bad_option_by_name(radiorack, option, value):
    done = radiorack("lola", "per", "--snr", 9, "--packets", 10, option, value)
    assert done.returncode == 2
    assert option in done.stderr
