import re
import shutil
import subprocess
from collections import defaultdict
from pathlib import Path

import numpy as np
import pytest

import dut_profiles.lola
from harness.kits.fpga.sources import changed_since_stored
from harness.kits.lola.model import coding

RTL = Path(dut_profiles.lola.__path__[0], "rtl")
PACKETS = 24


def channel_errors(rng):
    """By packet, codeword and bit. The first packet has none."""
    errors = np.zeros((PACKETS, 64, 7), np.uint8)
    for bit in range(7):  # every place in every codeword
        errors[1 + bit, :, bit] = 1
    errors[8] = coding.deinterleave(np.roll(np.arange(448) < 64, 100)).reshape(64, 7)  # the longest burst
    errors[9, 3, :2] = errors[10, 63, 2:4] = 1  # too many: in the payload, and in the CRC
    errors[11:] = rng.random(errors[11:].shape) < 0.02
    return errors


@pytest.mark.skipif(not shutil.which("iverilog"), reason="Icarus Verilog is not installed")
@pytest.mark.parametrize("word_bits", [24, 48])
def test_the_verilog_codes_and_corrects_as_the_reference_model_does(tmp_path, word_bits):
    rng = np.random.default_rng(word_bits)
    words = rng.integers(-(2**23), 2**23, (PACKETS, 10))
    words[0, :4] = 0, -1, 2**23 - 1, -(2**23)
    coded, errors = coding.encode(words), channel_errors(rng)
    heard = coded ^ coding.interleave(errors.reshape(PACKETS, -1))

    def unsigned(values):
        return (coding.to_bits(values).reshape(-1, word_bits) @ (1 << np.arange(word_bits)[::-1])).tolist()

    np.savetxt(tmp_path / "words.hex", unsigned(words), "%x")
    np.savetxt(tmp_path / "bits.bin", heard.ravel(), "%d")
    sizes = {"WORD_BITS": word_bits, "WORDS": len(unsigned(words)), "BITS": heard.size}
    sources = [Path(__file__).with_name("coding_bench.v"), *RTL.glob("*.v")]
    options = [f"-Pcoding_bench.{name}={size}" for name, size in sizes.items()]
    subprocess.run(["iverilog", *options, "-o", "bench", *sources], cwd=tmp_path, check=True)
    printed = subprocess.check_output(["vvp", "-n", "bench"], cwd=tmp_path, text=True)
    got = defaultdict(list)
    for kind, value in re.findall(r"^(\w+) (\w+)$", printed, re.MULTILINE):
        got[kind].append(int(value))

    decoded, crc_ok = coding.decode(heard)
    assert got["coded"] == coded.ravel().tolist()
    assert got["word"] == unsigned(decoded)
    assert got["ok"] == crc_ok.tolist()
    assert got["word"][: len(unsigned(words[:9]))] == unsigned(words[:9])
    assert got["ok"][:11] == [1] * 9 + [0, 0]
    assert got["corrected"][:11] == [0] + [64] * 8 + [1, 1]


def test_the_stored_reports_are_of_this_verilog():
    changed = changed_since_stored(RTL / "stored", [*RTL.glob("*.v"), RTL / "build.py"])
    assert not changed, "Renew them, with the fpga extra: ./run python dut_profiles/lola/rtl/build.py"


def test_the_stored_reports_name_no_folder_but_the_tools_own():
    for report in (RTL / "stored").iterdir():
        assert set(re.findall(r"(?<!\S)(?:[A-Z]:)?[/\\][a-z]+", report.read_text())) <= {"/share"}
