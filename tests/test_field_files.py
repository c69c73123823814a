"""Files that other people's instruments and tools saved, against the values worked out without Radiorack."""

import json
import wave

import numpy as np
import pytest

from harness.errors import InputError
from harness.formats.iq import open_iq
from harness.formats.text import read_text
from harness.formats.touchstone import read_s_parameters
from harness.kits.fpga.formats.reader import parse_report, read_report
from harness.kits.fpga.formats.utilization import Refused
from harness.kits.sparsdr.formats.capture import open_capture
from harness.kits.sparsdr.formats.codec import FORMATS
from harness.kits.sparsdr.model.stream import Batch

KINDS = ("resources", "samples", "s21", "frames", "windows")  # a key that only one kind's values have


@pytest.fixture(scope="module")
def files(shared_data):
    """Each kind's paths, with their right values."""
    found = {kind: [] for kind in KINDS}
    for listing in sorted(shared_data.glob("field/**/expected.json")):
        for name, entry in json.loads(listing.read_text()).items():
            (kind,) = entry["right"].keys() & KINDS
            found[kind].append((listing.with_name(name), entry["right"]))
    if not all(found.values()):
        pytest.skip("../shared/data/field is absent")
    return found


def test_fpga_reports_give_their_resources(files, radiorack):
    for path, right in files["resources"]:
        done = radiorack("fpga", path, "--json")
        assert done.returncode == 0, done.stderr
        report = json.loads(done.stdout)
        resources = {name: [use["used"], use["available"]] for name, use in report["resources"].items()}
        assert resources == {name: use for name, use in right["resources"].items() if use}, path
        assert path.name.startswith(report["tool"])


def test_a_cut_fpga_report_is_refused_unless_its_figures_are_whole(files):
    for path, _ in files["resources"]:
        text, whole = read_text(path)[:40_000], read_report(path)
        for cut in np.geomspace(200, len(text), 30, dtype=int):
            try:
                part = parse_report(text[:cut])
            except Refused as refusal:
                assert "is whole" not in str(refusal) and "failed" not in str(refusal), (path, cut)
            else:
                assert part.resources == whole.resources, (path, cut)


def test_captures_give_their_samples_and_means(files, radiorack):
    for path, right in files["samples"]:
        done = radiorack("trace", path, "--json")
        assert done.returncode == 0, done.stderr
        got = json.loads(done.stdout)
        assert got["samples"] == right["samples"], path
        if "mean" in right:
            assert got["interval_s"] == pytest.approx(right["interval_s"]), path
            assert dict(zip(got["channels"], got["mean"], strict=True)) == pytest.approx(right["mean"]), path
        assert not any("Peak Detect" in name for name in got["delay_between"] or []), path
        if "warning" in right:
            assert "announces" in done.stderr and f"holds {right['samples']}" in done.stderr, path
        else:
            assert done.stderr == ""


def test_touchstone_files_give_their_gain_in_50_ohms(files):
    for path, right in files["s21"]:
        part, s21 = read_s_parameters(path), right["s21"]
        assert (part.port_count, len(part.frequencies_hz)) == (right["ports"], right["points"]), path
        ends = [part.frequencies_hz[0], part.frequencies_hz[-1]]
        assert ends == pytest.approx([right["f_start_hz"], right["f_stop_hz"]]), path
        assert part.references_ohm[0].real == pytest.approx(right["z0"]), path
        at = np.argmin(np.abs(np.subtract(part.frequencies_hz, s21["frequency_hz"])))
        assert 20 * np.log10(abs(part.matrices[at, 1, 0])) == pytest.approx(s21["db"]), path
        gain_db = part.transmission((1, 2)).gain_db(s21["frequency_hz"])
        assert gain_db == pytest.approx(s21.get("db_in_50_ohms", s21["db"])), path


def test_wav_files_give_their_iq(files):
    for path, right in files["frames"]:
        capture = open_iq(path)
        assert (capture.sample_rate_hz, capture.samples) == (right["rate_hz"], right["frames"]), path
        with wave.open(str(path)) as file:
            counts = np.frombuffer(file.readframes(right["frames"]), "<i2")
        assert np.array_equal(np.concatenate(list(capture.blocks())).view(np.float32) * 32768, counts), path


def test_sparsdr_captures_read_cleanly_in_the_format_that_is_suggested(files):
    for path, right in files["windows"]:
        capture = open_capture(path, right["format"])
        counts = {name: getattr(capture.tally, name) for name in right.keys() - {"format"}}
        assert (counts | {"format": right["format"]}, capture.warnings) == (right, []), path
        assert Batch.join(list(capture.batches())).averages.powers.size == right["average_samples"], path
        for wrong in FORMATS.keys() - {right["format"]}:
            with pytest.raises(InputError, match=f"use --format {right['format']}\\.$"):
                open_capture(path, wrong)
