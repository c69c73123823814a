import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from harness.errors import InputError
from harness.kits.sparsdr.formats.capture import open_capture
from harness.kits.sparsdr.formats.codec import FORMATS
from harness.kits.sparsdr.formats.controls import parse_bins, read_window
from harness.kits.sparsdr.formats.v1 import LAYOUTS, Records
from harness.kits.sparsdr.model.settings import Settings
from harness.kits.sparsdr.model.stream import Averages, Batch, Windows

CAPTURES = {  # format; data, averages, windows; first and last time; sums; first records
    "ble-advertising-extra-short": (
        "v1-n210-swapped", (128, 0, 14), (264096, 265085), [32, -20],
        [(264096, 1295, 518, -13), (264096, 1320, -526, 90), (264096, 1321, 339, -445)],
    ),
    "ble-advertising-short": (
        "v1-n210-swapped", (116_736, 14_336, 1960), (264096, 325416), [-44157, -89947], [(264096, 1295, 518, -13)]
    ),
    "pluto-v1-head": (
        "v1-pluto", (10_000, 0, 1881), (2067664, 2069544), [290, 1705],
        [(2067664, 116, -330, 69), (2067664, 117, 731, -162), (2067664, 118, -406, 91), (2067665, 116, 336, -6)],
    ),
}  # fmt: skip
FIXTURES = (
    "empty basic_1_bin basic_2_bins basic_8_bins sequence_8_bins sequence_8_bins_gap header_not_at_beginning"
)


def records(windows):
    return list(
        zip(windows.record_times.tolist(), windows.bins.tolist(), *windows.values.T.tolist(), strict=True)
    )


def stream(start=100, count=60, seed=0):
    """Short runs of bins, with gaps in time and two sets of averages."""
    rng = np.random.default_rng(seed)
    times = start + np.cumsum(rng.choice([1, 1, 1, 9], count))
    bins = (rng.integers(0, 20, (count, 1)) + np.array([0, 1, 2, 3, 30, 31])).astype(np.uint16).ravel()
    values = rng.integers(1, 2**15, (len(bins), 2), np.int16) * rng.choice(np.int16([-1, 1]), (len(bins), 2))
    averages = Averages(times[[0, count // 2]], rng.integers(1, 10**6, (2, 64), np.uint32))
    return Batch(Windows.from_records(np.repeat(times, 6), bins, values), averages)


def encoded(name, batch):
    encoder = FORMATS[name].encoder()
    return encoder.encode(batch) + encoder.finish()


def decoded(name, data, fft_size=64, piece=None):
    decoder, piece = FORMATS[name].decoder(fft_size), piece or len(data) + 1
    batches = [decoder.decode(data[at : at + piece]) for at in range(0, len(data), piece)]
    return Batch.join([*batches, decoder.finish()]), decoder.tally


@pytest.mark.parametrize("name", CAPTURES)
def test_a_real_capture_gives_its_expected_values(shared_data, name):
    format_name, counts, times, sums, firsts = CAPTURES[name]
    capture = open_capture(shared_data / f"sparsdr/{name}.iqz", format_name)
    windows, tally = Batch.join(list(capture.batches())).windows, capture.tally
    assert (tally.data_samples, tally.average_samples, tally.windows) == counts
    assert (capture.times[0], capture.times[-1]) == times
    assert windows.values.sum(axis=0).tolist() == sums
    assert records(windows)[: len(firsts)] == firsts
    assert capture.warnings == []


def test_a_real_captures_averages_come_in_whole_sets(shared_data):
    capture = open_capture(shared_data / "sparsdr/ble-advertising-short.iqz", "v1-n210-swapped")
    averages = Batch.join(list(capture.batches())).averages
    assert (averages.powers.shape, averages.times[0]) == ((7, 2048), 270336)
    assert averages.powers[0, :3].tolist() == [7, 9, 8]


@pytest.mark.parametrize("name", ["ble-advertising-extra-short", "pluto-v1-head"])
def test_a_real_capture_is_written_back_byte_for_byte(shared_data, name):
    data, format_name = (shared_data / f"sparsdr/{name}.iqz").read_bytes(), CAPTURES[name][0]
    assert encoded(format_name, decoded(format_name, data, FORMATS[format_name].fft_size)[0]) == data


@pytest.mark.parametrize("name", CAPTURES)
def test_a_real_capture_in_another_layout_is_refused_and_its_own_is_suggested(shared_data, name):
    for wrong in FORMATS.keys() - {CAPTURES[name][0]}:
        with pytest.raises(InputError, match=f"use --format {CAPTURES[name][0]}\\.$"):
            open_capture(shared_data / f"sparsdr/{name}.iqz", wrong)


@pytest.mark.parametrize("name", FIXTURES.split())
def test_a_v2_fixture_gives_its_expected_windows(shared_data, name):
    path = shared_data / f"sparsdr/v2/{name}.iqz"
    expected = json.loads(path.with_suffix(".json").read_text())
    wanted = expected["expected_windows"]
    batch, tally = decoded("v2", path.read_bytes(), expected["fft_size"])
    assert records(batch.windows) == [
        (w["time"], index, *value)
        for w in wanted
        for index, value in enumerate(w.get("bins", []))
        if any(value)
    ]
    sets = list(zip(batch.averages.times.tolist(), batch.averages.powers.tolist(), strict=True))
    assert sets == [(w["time"], w["averages"]) for w in wanted if "averages" in w]
    assert tally.errors == sum("error" in w for w in wanted)
    assert open_capture(path, "v2").tally == tally  # with the FFT size left to be found


@given(st.sampled_from(list(FORMATS)), st.booleans(), st.integers(29, 3000), st.integers(0, 99))
def test_a_stream_comes_back_through_a_wrap_however_it_is_cut(name, wraps, piece, seed):
    batch = stream(2 ** FORMATS[name].time_bits - 50 if wraps else 100, seed=seed)
    back, tally = decoded(name, encoded(name, batch), piece=piece)
    assert records(back.windows) == records(batch.windows)
    assert back.averages.times.tolist() == batch.averages.times.tolist()
    assert np.array_equal(back.averages.powers, batch.averages.powers + (name == "v2"))
    assert (tally.errors, tally.skipped_bytes) == (0, 0)


@pytest.mark.parametrize("name", FORMATS)
def test_each_layout_is_told_from_every_other(tmp_path, name):
    (path := tmp_path / "a.iqz").write_bytes(encoded(name, stream()))
    assert open_capture(path, name).fft_size == 64
    for wrong in FORMATS.keys() - {name}:
        with pytest.raises(InputError, match=f"use --format {name}\\.$"):
            open_capture(path, wrong)


def reordered(name, data, order):
    """The bins of each window and set in another order. Each record keeps its timestamp's place."""
    sent = LAYOUTS[name].split(data)
    opens = np.diff(sent.is_average, prepend=False) | np.where(
        sent.is_average, sent.bins == 0, np.diff(sent.stamps, prepend=0) != 0
    )
    places = np.lexsort([np.argsort(order)[sent.bins], np.cumsum(opens)])
    return LAYOUTS[name].merge(Records(sent.is_average, sent.bins[places], sent.stamps, sent.words[places]))


@pytest.mark.parametrize("name", LAYOUTS)
@pytest.mark.parametrize(
    "order",
    [
        [int(f"{at:06b}"[::-1], 2) for at in range(64)],
        range(63, -1, -1),
        np.random.default_rng(0).permutation(64),
    ],
    ids=["bit-reversed", "falling", "shuffled"],
)
def test_bins_may_come_in_any_order(tmp_path, name, order):
    batch = stream()
    (path := tmp_path / "a.iqz").write_bytes(reordered(name, encoded(name, batch), order))
    capture = open_capture(path, name)
    assert (capture.fft_size, capture.warnings) == (64, [])
    for back in (Batch.join(list(capture.batches())), decoded(name, path.read_bytes(), piece=101)[0]):
        assert records(back.windows) != sorted(records(back.windows)) == records(batch.windows)
        assert back.averages.times.tolist() == batch.averages.times.tolist()
        assert np.array_equal(back.averages.powers, batch.averages.powers)
    for wrong in FORMATS.keys() - {name}:
        with pytest.raises(InputError, match=f"use --format {name}\\.$"):
            open_capture(path, wrong)


@pytest.mark.parametrize("cut", [0, 5, 40])
def test_sets_of_averages_that_follow_at_once_are_kept_apart(cut):
    sent = Averages(np.arange(0, 12, 2), np.random.default_rng(0).integers(1, 999, (6, 64), np.uint32))
    back = decoded("v1-n210", encoded("v1-n210", Batch(averages=sent))[8 * cut :], piece=333)[0].averages
    assert np.array_equal(back.powers, sent.powers[bool(cut) :])


@pytest.mark.parametrize(("name", "wrong"), [("v1-pluto", "v2"), ("v1-n210", "v1-pluto"), ("v2", "v1-n210")])
def test_a_format_that_would_not_read_cleanly_is_not_suggested(tmp_path, name, wrong):
    data = encoded(name, stream(count=2000))
    (path := tmp_path / "a.iqz").write_bytes(data[:60_000] + data[60_003:])
    with pytest.raises(InputError, match=r"(?s)not read cleanly.*byte (599|600)\d\d") as refusal:
        open_capture(path, wrong)
    assert "--format" not in str(refusal.value)


def test_the_advice_for_a_capture_that_starts_within_a_record_works(tmp_path):
    data = encoded("v1-pluto", stream())
    (path := tmp_path / "a.iqz").write_bytes(data[5:])
    with pytest.raises(InputError, match="Remove its first 3 bytes, then use --format v1-pluto"):
        open_capture(path, "v1-pluto")
    path.write_bytes(data[8:])
    assert open_capture(path, "v1-pluto").warnings == []


@given(st.integers(300, 2500), st.integers(1, 200), st.integers(29, 3000))
def test_v2_resynchronises_after_lost_bytes_and_counts_the_loss(at, lost, piece):
    batch = Batch(stream(count=90).windows)
    data = encoded("v2", batch)
    back, tally = decoded("v2", data[:at] + data[at + lost :], piece=piece)
    got, sent = records(back.windows), records(batch.windows)
    assert got[:30] == sent[:30] and got[-60:] == sent[-60:]
    assert len(set(got) - set(sent)) <= 6  # v2 has no checksum, so one window may be spliced
    assert tally.errors or len(back.windows) == 90  # whole words lost within a run break no rule
    assert tally.lost_windows == 90 - len(back.windows)


@pytest.mark.parametrize("name", FORMATS)
def test_one_damaged_timestamp_is_not_taken_for_a_wrap(name):
    windows = stream().windows
    times = windows.times.copy()
    times[30] ^= 1 << 17
    back, tally = decoded(name, encoded(name, Batch(replace(windows, times=times))))
    assert back.windows.times.tolist() == np.delete(windows.times, 30).tolist()
    assert tally.errors == 1


@given(
    st.sampled_from(list(FORMATS)),
    st.lists(st.tuples(st.integers(0, 2800), st.binary(max_size=9)), max_size=9),
)
def test_no_damage_makes_a_decoder_fail_or_give_impossible_windows(name, damages):
    data = encoded(name, stream())
    for at, junk in damages:
        data = data[:at] + junk + data[at + 4 :]
    windows = decoded(name, data, piece=701)[0].windows
    assert (np.diff(windows.times) >= 0).all() and windows.bins.max(initial=0) < 64


@pytest.mark.parametrize("name", FORMATS)
@pytest.mark.parametrize(
    "data",
    [
        np.random.default_rng(0).bytes(40_000),
        bytes(4096),
        b"time,volts\n" + b"0.001,1.25\n" * 400,
        np.exp(0.1j * np.arange(5000)).astype(np.complex64).tobytes(),
        np.rint(900 * np.sin(0.1 * np.arange(9000))).astype("<i2").tobytes(),
    ],
    ids=["random", "zeros", "text", "cf32", "ci16"],
)
def test_what_is_no_capture_is_refused(tmp_path, name, data):
    (path := tmp_path / "a.iqz").write_bytes(data)
    with pytest.raises(InputError, match=r"a\.iqz"):
        open_capture(path, name)


def test_v1_that_loses_its_alignment_is_refused_with_the_place(tmp_path):
    data = encoded("v1-pluto", stream(count=2000))
    (path := tmp_path / "a.iqz").write_bytes(data[:80_000] + data[80_003:])
    with pytest.raises(InputError, match=r"byte (799|800)\d\d: the records stop making sense"):
        open_capture(path, "v1-pluto")


def test_a_list_of_bins_gives_thresholds_and_masks_the_rest():
    thresholds, masked = parse_bins("2..4:800, 7", Settings(8))
    assert (np.flatnonzero(~masked).tolist(), thresholds[~masked].tolist()) == ([2, 3, 7], [800, 800, 2000])


@given(st.text("0123456789.:,- ", max_size=14))
def test_any_list_of_bins_is_read_or_refused(text):
    try:
        assert not parse_bins(text, Settings(64))[1].all()
    except InputError as error:
        assert str(error).startswith("--bins: ")


@pytest.mark.parametrize(
    "text",
    [
        "0\n0.5\n1\n0.25\n",
        "\ufeffWindow\r\n0,0;\r\n0,5;\r\n\r\n1;\r\n0,25;",
        "0\n32768\n65535\n16384 # last",
        "w,note\n-\n0,edge\n0.5,x\n1,top\n0.25,x",
    ],
)
def test_a_window_file_is_read_as_people_save_it(tmp_path, text):
    (path := tmp_path / "w.csv").write_bytes(text.encode())
    assert read_window(path, 4).tolist() == [0, 32768, 65535, 16384]


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("0\n1\nx\n1", "line 3"),
        ("0\n1\n1", "3 coefficients"),
        ("0\n1\nnan\n1", "line 3"),
        ("0\n0\n0\n0", "zero"),
    ],
)
def test_a_bad_window_file_is_refused_with_the_cause(tmp_path, text, named):
    (path := tmp_path / "w.csv").write_text(text)
    with pytest.raises(InputError, match=named):
        read_window(path, 4)
