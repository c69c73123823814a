import json

import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st

from harness.errors import InputError
from harness.formats.iq import open_iq, write_iq
from harness.formats.sigmf_meta import parse_metadata
from harness.formats.staging import refuse_overwrite
from harness.measure.sources.waveforms import load_waveform

SAMPLES = (np.arange(1000) * (0.001 - 0.0005j)).astype(np.complex64)


def save(path):
    with write_iq(path, sample_rate_hz=2e6, frequency_hz=2.4e9, description='a "µ" test') as write:
        write(SAMPLES[:300])
        write(SAMPLES[300:])
    return path


def load(path):
    return np.concatenate(list(open_iq(path).blocks(128)))


def pair(folder, data, fields, **rest):
    (folder / "a.sigmf-data").write_bytes(data)
    (folder / "a.sigmf-meta").write_text(json.dumps({"global": fields, **rest}))
    return folder / "a.sigmf-meta"


@pytest.mark.parametrize(
    "name", ["a.cf32", "a.CF32", "a.sigmf-meta", "a.sigmf-data", "a.sigmf", "a", "5.5GHz"]
)
def test_samples_survive_every_container(tmp_path, name):
    assert np.array_equal(load(save(tmp_path / name)), SAMPLES)
    capture = open_iq(tmp_path / name)
    raw = name.lower().endswith("cf32")
    assert (capture.sample_rate_hz, capture.frequency_hz) == ((None, None) if raw else (2e6, 2.4e9))


@pytest.mark.parametrize("name", ["a.sigmf-meta", "a.sigmf"])
def test_the_sigmf_library_accepts_our_files_and_we_read_its_archive(tmp_path, name):
    import sigmf

    recording = sigmf.fromfile(str(save(tmp_path / name)))
    recording.validate()
    assert np.array_equal(recording.read_samples(), SAMPLES)
    sigmf.fromfile(str(save(tmp_path / "b.sigmf-meta"))).archive(str(tmp_path / "theirs.sigmf"))
    assert np.array_equal(load(tmp_path / "theirs.sigmf"), SAMPLES)


@pytest.mark.parametrize(
    ("datatype", "stored"),
    [
        ("ci16_le", np.array([16384, -32768], "<i2")),
        ("ci16_be", np.array([16384, -32768], ">i2")),
        ("ci32_le", np.array([2**30, -(2**31)], "<i4")),
        ("ci8", np.array([64, -128], "i1")),
        ("cu8", np.array([192, 0], "u1")),
        ("cf32_be", np.array([0.5, -1], ">f4")),
        ("cf64_le", np.array([0.5, -1], "<f8")),
    ],
)
def test_every_complex_datatype_has_a_full_scale_of_one(tmp_path, datatype, stored):
    assert load(pair(tmp_path, stored.tobytes(), {"core:datatype": datatype})) == [0.5 - 1j]


def test_header_and_trailing_bytes_are_not_samples(tmp_path):
    fields = {"core:datatype": "cf32_le", "core:trailing_bytes": 2}
    path = pair(tmp_path, b"abc" + SAMPLES.tobytes() + b"de", fields, captures=[{"core:header_bytes": 3}])
    assert np.array_equal(load(path), SAMPLES)


@pytest.mark.parametrize(
    ("name", "data", "cause"),
    [
        ("a.cf32", b"", "empty"),
        ("a.cf32", bytes(21), "truncated: it ends 5 of 8 bytes into sample 2"),
        ("a.cf32", np.r_[SAMPLES, np.nan].astype("<c8").tobytes(), "sample 1000: the value is NaN"),
        ("a.cf32", np.array([0, 0, 0, -np.inf], "<f4").tobytes(), "sample 1: the value is -inf"),
        ("a.bin", bytes(8), "end its name in .cf32"),
        ("a.sigmf-data", bytes(8), "no a.sigmf-meta"),
        ("a.sigmf", bytes(range(200)), "not a plain tar"),
        ("a.sigmf-meta", b"{\n,", "line 2"),
        ("a.sigmf-meta", b"[" * 100_000, "nested"),
        ("a.sigmf-meta", b'{"global": {"core:datatype": "rf32_le"}}', "complex samples"),
        ("a.sigmf-meta", b'{"global": {"core:datatype": "ci8"}}', "a.sigmf-data: cannot be read"),
        ("a.sigmf-meta", b'{"global": {"core:num_channels": 2}}', "one channel"),
        ("a.sigmf-meta", b'{"global": {"core:dataset": "../x"}}', "same folder"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_capture_is_refused_with_its_cause(tmp_path, name, data, cause):
    (tmp_path / name).write_bytes(data)
    with pytest.raises(InputError, match=cause):
        load(tmp_path / name)


def test_a_recording_shorter_than_its_metadata_is_noticed(tmp_path):
    path = save(tmp_path / "a.sigmf-data")
    path.write_bytes(path.read_bytes()[:800])
    assert "holds 100 samples, and its metadata describes 1000" in open_iq(path).warnings[0]


def test_a_truncated_archive_is_refused(tmp_path):
    path = save(tmp_path / "a.sigmf")
    path.write_bytes(path.read_bytes()[:5000])
    with pytest.raises(InputError, match="truncated"):
        load(path)


@pytest.mark.parametrize("name", ["a.cf32", "a.sigmf", "a.sigmf-meta"])
def test_a_failed_write_leaves_the_old_files(tmp_path, name):
    save(tmp_path / name)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    with pytest.raises(KeyError), write_iq(tmp_path / name, sample_rate_hz=1) as write:
        write([1, 2])
        raise KeyError
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_an_input_is_recognised_under_another_name(tmp_path):
    (tmp_path / "b.cf32").hardlink_to(save(tmp_path / "a.cf32"))
    with pytest.raises(InputError, match="would overwrite"):
        refuse_overwrite([tmp_path / "a.cf32"], [tmp_path / "b.cf32"])


NAMES = "datatype sample_rate frequency dataset header_bytes sample_start sample_count offset num_channels"
VALUES = st.none() | st.integers() | st.floats() | st.text(max_size=5) | st.just("ci8") | st.just([1])
TABLES = st.dictionaries(st.sampled_from([f"core:{name}" for name in NAMES.split()]), VALUES, max_size=3)


@given(TABLES, st.lists(TABLES, max_size=2) | VALUES, st.lists(TABLES, max_size=2) | VALUES)
def test_any_metadata_is_read_or_refused_by_name(fields, captures, annotations):
    text = json.dumps(
        {"global": {"core:datatype": "ci8"} | fields, "captures": captures, "annotations": annotations}
    )
    try:
        metadata = parse_metadata(text, "a.sigmf-meta")
    except InputError as error:
        assert str(error).startswith("a.sigmf-meta")
    else:
        assert metadata.sample_rate_hz is None or metadata.sample_rate_hz > 0


@pytest.mark.parametrize(
    ("name", "container", "encoding", "step"),
    [
        ("a.wav", "WAV", "PCM_U8", 2**-7),
        ("a.WAV", "WAV", "PCM_16", 2**-15),
        ("a.wav", "WAVEX", "PCM_24", 2**-23),
        ("a.wav", "RF64", "FLOAT", 0),
        ("renamed.cf32", "WAV", "PCM_16", 2**-15),
        ("a.iq", "WAV", "PCM_16", 2**-15),
    ],
)
def test_a_two_channel_wav_is_iq_under_any_name(tmp_path, name, container, encoding, step):
    frames = np.column_stack([SAMPLES.real, SAMPLES.imag])
    soundfile.write(tmp_path / name, frames, 2_048_000, encoding, format=container)
    capture = open_iq(tmp_path / name)
    assert (capture.samples, capture.sample_rate_hz) == (1000, 2_048_000)
    assert np.abs(load(tmp_path / name) - SAMPLES).max() <= 1.5 * step


@pytest.mark.parametrize(
    ("frames", "cause"),
    [
        (np.zeros(9), "has one channel, and IQ needs two"),
        (np.zeros((9, 4)), "has 4 channels"),
        (np.array([[0, 0], [0, np.nan]]), "sample 1: the value is NaN"),
    ],
)
def test_a_wav_that_is_no_iq_is_refused_with_the_cause(tmp_path, frames, cause):
    soundfile.write(tmp_path / "a.wav", frames, 48_000, "FLOAT")
    with pytest.raises(InputError, match=cause):
        load(tmp_path / "a.wav")


def test_every_reader_of_iq_takes_a_wav(tmp_path, monkeypatch, radiorack):
    monkeypatch.chdir(tmp_path)
    soundfile.write("audio.wav", np.arange(-600, 600, dtype=np.int16), 48_000, "PCM_24")
    radiorack("lola", "encode", "audio.wav", "iq.cf32")
    frames = np.fromfile("iq.cf32", "<f4").reshape(-1, 2)
    soundfile.write("iq.wav", frames, 5_260_800, "FLOAT")
    for name in ("iq.cf32", "iq.wav"):
        assert radiorack("lola", "decode", name, f"{name}.wav").returncode == 0
        done = radiorack("sparsdr", "compress", name, f"{name}.iqz", "--format", "v2", "--noise", name)
        assert done.returncode == 0
    for made in ("wav", "iqz"):
        assert (tmp_path / f"iq.wav.{made}").read_bytes() == (tmp_path / f"iq.cf32.{made}").read_bytes()
    waveform = load_waveform("iq.wav", tmp_path)
    assert waveform.sample_rate_hz == 5_260_800
    assert np.array_equal(waveform.samples.view(np.float32), frames.ravel())
    assert "would overwrite" in radiorack("lola", "decode", "iq.wav", "iq.wav").stderr
