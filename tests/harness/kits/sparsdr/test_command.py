import json
import tracemalloc

import numpy as np
import pytest

from harness.formats.iq import open_iq
from harness.kits.sparsdr.formats.codec import FORMATS
from harness.reference import ble, zigbee

RATE_HZ = 61.44e6
PDU = ble.advertisement(b"ABCDEF", b"hello")


def read(path):
    iq = open_iq(path)
    return np.concatenate(list(iq.blocks())), iq.sample_rate_hz


@pytest.fixture(autouse=True)
def air(tmp_path, monkeypatch):
    """air.cf32 holds a BLE packet 12 MHz below the centre, and later a ZigBee frame 11 MHz above it."""
    monkeypatch.chdir(tmp_path)
    parts = [ble.modulate(PDU, 37, RATE_HZ, -12e6), zigbee.modulate(b"world", RATE_HZ, 11e6)]
    samples = 0.2 * np.concatenate([np.pad(part, 8192) for part in parts])
    hiss = np.random.default_rng(0).normal(0, 0.004, 2 * len(samples)).astype(np.float32).view(np.complex64)
    (samples + hiss).tofile("air.cf32")
    hiss[::-1].tofile("noise.cf32")
    return samples + hiss


@pytest.mark.parametrize("name", FORMATS)
def test_two_bands_come_back_with_their_packets(radiorack, tmp_path, name):
    common = f"--format {name} --rate 61.44MS/s --json".split()
    packed = radiorack(
        "sparsdr", "compress", "air.cf32", "a.iqz", "--noise", "noise.cf32", "--margin", 14, *common
    )
    info = json.loads(radiorack("sparsdr", "info", "a.iqz", *common).stdout)
    figures = json.loads(packed.stdout)
    assert figures["occupancy"] < 0.05
    assert all(info[key] == figures[key] > 0 for key in ("data_samples", "average_samples", "windows"))
    bands = ["b.sigmf-meta", "z.sigmf-meta", "--band", "-12MHz:2MHz", "--band", "11MHz:3MHz"]
    assert radiorack("sparsdr", "reconstruct", "a.iqz", *bands, *common).returncode == 0
    assert [(p.pdu, p.crc_ok) for p in ble.receive(*read(tmp_path / "b.sigmf-meta"), 37)] == [(PDU, True)]
    assert [(f.payload, f.crc_ok) for f in zigbee.receive(*read(tmp_path / "z.sigmf-meta"))] == [
        (b"world", True)
    ]


@pytest.mark.parametrize("window", ["hann", "hamming", "rectangular", "triangle.txt"])
def test_with_every_bin_kept_the_input_comes_back(radiorack, tmp_path, air, window):
    np.savetxt("triangle.txt", np.bartlett(1025)[:-1])
    common = ["--format", "v2", "--window", window]
    radiorack("sparsdr", "compress", "air.cf32", "a.iqz", "--threshold", 0, *common)
    radiorack("sparsdr", "reconstruct", "a.iqz", "back.cf32", *common)
    back = read(tmp_path / "back.cf32")[0][:-512]
    assert np.std((back - air[: len(back)])[512:]) < 0.01 * np.std(air)


def test_info_counts_a_real_capture(radiorack, shared_data):
    path = shared_data / "sparsdr/ble-advertising-short.iqz"
    info = json.loads(radiorack("sparsdr", "info", path, "--format", "v1-n210-swapped", "--json").stdout)
    assert (info["data_samples"], info["average_samples"], info["windows"]) == (116_736, 14_336, 1960)


def test_a_real_plutos_carrier_is_reconstructed_at_its_frequency(radiorack, shared_data, tmp_path):
    path = shared_data / "sparsdr/pluto-v1-head.iqz"
    radiorack("sparsdr", "reconstruct", path, "c.sigmf-meta", "--format", "v1-pluto", "--band", "6.9MHz:1MHz")
    samples, rate_hz = read(tmp_path / "c.sigmf-meta")
    powers = np.abs(np.fft.fft(samples * np.hanning(len(samples)))) ** 2
    assert np.fft.fftfreq(len(samples), 1 / rate_hz)[powers.argmax()] == pytest.approx(120e3, abs=30e3)
    assert np.sort(powers)[-9:].sum() > 0.95 * powers.sum()


def test_a_damaged_stream_is_reconstructed_and_its_loss_reported(radiorack, tmp_path):
    radiorack("sparsdr", "compress", "air.cf32", "a.iqz", "--format", "v2")
    data = (tmp_path / "a.iqz").read_bytes()
    (tmp_path / "a.iqz").write_bytes(data[:9000] + data[9501:])
    done = radiorack("sparsdr", "reconstruct", "a.iqz", "b.cf32", "--format", "v2", "--json")
    assert done.returncode == 0 and "damaged in 1 place" in done.stderr
    assert json.loads(done.stdout)["lost_windows"] >= 3


def test_a_spectrogram_is_drawn_on_request(radiorack, tmp_path):
    from matplotlib.image import imread

    radiorack("sparsdr", "compress", "air.cf32", "<b>.iqz", "--format", "v2")
    for name in "s.png", "s.html":
        assert (
            radiorack("sparsdr", "info", "<b>.iqz", "--format", "v2", "--spectrogram", name).returncode == 0
        )
    inked = imread("s.png")[..., :3].min(axis=-1) < 0.9
    offsets_mhz = (0.5 - np.flatnonzero(inked.mean(axis=1) > 0.1) / len(inked)) * 61.44
    assert set(np.rint(offsets_mhz / 12)) == {-1, 1}
    assert "lt;b" in (tmp_path / "s.html").read_text(encoding="utf-8")


def test_memory_is_flat_in_the_files_length(radiorack, air):
    peaks = []
    for repeats in 1, 6, 12:
        np.tile(air, repeats).tofile("long.cf32")
        tracemalloc.start()
        radiorack("sparsdr", "compress", "long.cf32", "a.iqz", "--format", "v1-pluto", "--threshold", 2)
        radiorack("sparsdr", "reconstruct", "a.iqz", "b.cf32", "--format", "v1-pluto")
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.2 * peaks[1]


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ("info a.iqz --format v1-n210", "use --format v2"),
        ("info a.iqz --format v3", "no SparSDR format 'v3'"),
        ("info nothing.iqz --format v2", "nothing.iqz: cannot be read"),
        ("info a.iqz --format v2 --fft-size 512", "its averages have 1024 bins"),
        ("info a.iqz --format v2 --spectrogram s.gif", "must end in"),
        ("reconstruct a.iqz out.cf32 --format v1-pluto", "use --format v2"),
        ("reconstruct air.cf32 out.cf32 --format v2", "not a v2 stream"),
        ("reconstruct a.iqz out.cf32 --format v2 --band 40MHz:2MHz", "outside the capture"),
        ("reconstruct a.iqz out.cf32 --format v2 --band 2MHz", "OFFSET:WIDTH"),
        ("reconstruct a.iqz out.cf32 --format v2 --band 0:64", "narrower than one bin"),
        ("reconstruct a.iqz out.cf32 b.cf32 --format v2", "one --band for each output"),
        ("compress air.cf32 air.cf32 --format v2", "would overwrite"),
        ("compress air.cf32 out.cf32 --format v1-pluto --fft-size 2048", "up to 1024"),
        ("compress air.cf32 out.cf32 --format v2 --window han", "Did you mean 'hann'"),
        ("compress air.cf32 out.cf32 --format v2 --threshold -1", "--threshold"),
        ("compress air.cf32 out.cf32 --format v2 --margin 3", "needs --noise"),
        ("compress air.cf32 out.cf32 --format v2 --noise empty.cf32", "empty.cf32"),
        ("compress air.cf32 out.cf32 --format v2 --rate fast", "--rate"),
    ],
)
def test_bad_input_is_named_and_nothing_is_written(radiorack, tmp_path, arguments, named):
    radiorack("sparsdr", "compress", "air.cf32", "a.iqz", "--format", "v2")
    (tmp_path / "empty.cf32").touch()
    before = {path: path.stat().st_size for path in tmp_path.iterdir()}
    done = radiorack("sparsdr", *arguments.split())
    assert (done.returncode, done.stdout) == (2, "") and named in done.stderr
    assert {path: path.stat().st_size for path in tmp_path.iterdir()} == before
