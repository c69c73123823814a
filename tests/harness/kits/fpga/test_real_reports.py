import codecs
import json
import re
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import dut_profiles.lola
from harness.errors import InputError
from harness.formats.text import read_text
from harness.kits.fpga.formats.reader import parse_report, read_report
from harness.kits.fpga.formats.utilization import Refused, Use

STORED = Path(dut_profiles.lola.__path__[0], "rtl", "stored")
SAVED_AS = {
    "it came": lambda data: data,
    "LF": lambda data: data.replace(b"\r\n", b"\n"),
    "CRLF": lambda data: data.replace(b"\r\n", b"\n").replace(b"\n", b"\r\n"),
    "BOM": lambda data: codecs.BOM_UTF8 + data,
    "UTF-16": lambda data: data.decode("latin-1").encode("utf-16"),
    "Latin-1": lambda data: (
        data.replace(b"{", b'{"by": "Ren\xe9",', 1)
        if data[:1] == b"{"
        else b"Ren\xe9 \xa9\n" + data + b"\xb5s\n"
    ),
}
VIVADO = """| Tool Version : Vivado v.2024.2 (lin64)
| Command      : report_utilization -file use.rpt
| Device       : xczu7ev-ffvc1156-2-e

+----------------+-----------+------------+------+-------+
| Site Type      | Available | Prohibited | Used | Util% |
+----------------+-----------+------------+------+-------+
| CLB LUTs*      |    230400 |          0 |   12 | <0.01 |
|   LUT as Logic |    230400 |          0 |   11 | <0.01 |
| CLB Registers  |    460800 |          0 |   34 | <0.01 |
| Block RAM Tile |       312 |          0 |  0.5 |  0.16 |
+----------------+-----------+------------+------+-------+
"""
QUARTUS = """Fitter Status : Successful - Mon Jan  5 02:00:00 2026
Device : 10M08SAE144C8G
Total logic elements : 1,200 / 8,064 ( 15 % )
    Total combinational functions : 1,100 / 8,064 ( 14 % )
    Dedicated logic registers : 7 / 8,064 ( < 1 % )
Total PLLs : 0 / 1 ( 0 % )
"""


@pytest.fixture(scope="module")
def real(shared_data):
    return shared_data / "fpga"


@pytest.fixture(scope="module")
def texts(request):
    """Our own reports, and the real ones where they are at hand."""
    paths = sorted(STORED.glob("coding_*"))
    real = request.config.rootpath.parent / "shared" / "data" / "fpga"
    paths += [path for path in sorted(real.glob("*")) if path.name != "expected.json"]
    return [VIVADO, QUARTUS, *map(read_text, paths)]


@pytest.mark.parametrize("saved_as", SAVED_AS)
def test_every_real_report_gives_its_expected_values(real, radiorack, tmp_path, saved_as):
    expected = json.loads((real / "expected.json").read_text())
    assert expected.keys() == {path.name for path in real.iterdir()} - {"expected.json"}
    for name, wanted in expected.items():
        (tmp_path / "report").write_bytes(SAVED_AS[saved_as]((real / name).read_bytes()))
        done = radiorack("fpga", tmp_path / "report", "--json")
        got = json.loads(done.stdout)
        resources = {key: [use["used"], use["available"]] for key, use in got["resources"].items()}
        assert (got["tool"], got["device"]) == (wanted["tool"], wanted["device"]), name
        assert resources == {key: use for key, use in wanted["resources"].items() if use}, name
        assert done.returncode == ("overfull" in name), name


def test_a_design_that_does_not_fit_fails_with_its_figures(real, radiorack):
    done = radiorack("fpga", real / "nextpnr_machxo2_overfull.log")
    assert done.returncode == 1
    assert "bram needs 16 and the part has 7" in done.stderr
    assert re.search(r"bram +16 +7 +228.6 %", done.stdout)


@pytest.mark.parametrize(
    ("name", "mhz"), [("nextpnr_ice40.log", 53.25), ("nextpnr_machxo2_1200_report.json", 166.69)]
)
def test_the_clock_rate_is_that_after_routing(real, name, mhz):
    (clock,) = read_report(real / name).clocks.values()
    assert clock.achieved_hz == pytest.approx(mhz * 1e6, abs=1e4)


def test_ise_gives_a_clock_whose_name_wraps_and_its_modules(real):
    clock = read_report(real / "ise_virtex4.par").clocks["i_clock_IBUF"]
    assert (clock.achieved_hz, clock.required_hz) == (pytest.approx(1 / 11.917e-9), None)
    modules = read_report(real / "ise_spartan6.mrp").modules
    assert {name: used["lut"] for name, used in modules.items()} == {"top": 171, "top/dut": 1158}


def test_a_missed_clock_is_a_failure_with_its_figures():
    log = re.sub(
        r"Info: (Max frequency.*: )[\d.]+ MHz \(PASS",
        r"ERROR: \g<1>20.00 MHz (FAIL",
        read_text(STORED / "coding_tx.nextpnr.log"),
    )
    assert "reaches 20.00 MHz of the 24.58 required" in parse_report(log).failures()[0]


def test_modules_hold_their_own_logic_and_add_up_to_the_design(real):
    vivado = read_report(real / "vivado_hierarchical.rpt")
    assert vivado.modules["top/lm32_cpu/multiplier"] == {"lut": 67, "register": 49, "bram": 0, "dsp": 3}
    for report in (vivado, read_report(STORED / "coding_rx.yosys.txt")):
        for name in ("register", "bram"):
            assert (
                sum(module.get(name, 0) for module in report.modules.values()) == report.resources[name].used
            )


def test_columns_and_rows_are_found_by_their_labels():
    assert parse_report(VIVADO).resources == {
        "lut": Use(12, 230400),
        "register": Use(34, 460800),
        "bram": Use(0.5, 312),
    }
    assert parse_report(QUARTUS).resources == {"lut": Use(1100, 8064), "register": Use(7, 8064)}


def test_a_cpld_counts_its_logic_elements_as_luts():
    summary = (
        "Fitter Status : Successful\nTotal logic elements : 175 / 240 ( 73 % )\nUFM blocks : 1 / 1 ( 100 % )"
    )
    assert parse_report(summary).resources == {"lut": Use(175, 240)}


def test_a_yosys_report_that_is_cut_between_modules_is_not_taken_for_the_first():
    text = read_text(STORED / "coding_rx.yosys.txt")
    second = text.index("=== hamming_decoder")
    for part in (text[:second], text[second : text.index("parallel_crc")]):
        with pytest.raises(Refused, match="totals are missing"):
            parse_report(part)


def test_an_ise_report_that_is_cut_above_its_modules_is_refused(real):
    with pytest.raises(Refused, match="cut off"):
        parse_report(read_text(real / "ise_spartan6.mrp").rpartition("| top/")[0])


def test_a_cut_off_report_is_refused_unless_all_its_figures_are_there(texts):
    for text in texts:
        whole, refused = parse_report(text), 0
        for cut in (len(text) * step // 23 for step in range(23)):
            try:
                part = parse_report(text[:cut])
            except Refused:
                refused += 1
            else:
                assert (part.resources, part.modules, part.clocks) == (
                    whole.resources,
                    whole.modules,
                    whole.clocks,
                )
        assert refused > 15


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "the file is empty"),
        ("\0\0\xff", "not a text file"),
        ("module top; endmodule", "not a utilization report"),
        ('{"lut": 3}', "not a utilization report"),
        ('{"utilization": {"TRELLIS_COMB": {"used": 3', "cut off"),
        ('{"utilization": {"a": 3,}}', "not valid JSON"),
        ('{"utilization": {}}', "no logic cell"),
        ("top.v:3: ERROR: syntax error, unexpected ';'", "the build failed.*top.v:3"),
        ("ERROR: [Synth 8-439] module 'fft' not found", "the build failed.*'fft' not found"),
        ("Info: Packing IOs..\nERROR: IO 'clk' is unconstrained", "the build failed.*unconstrained"),
        (QUARTUS.replace("Successful", "Failed"), "the build failed"),
        (QUARTUS.replace("1,100", "1,1OO"), "where a count belongs"),
        (VIVADO.replace("report_utilization", "report_timing"), "Vivado's report_timing"),
        (VIVADO[:-20], "cut off"),
    ],
    ids=lambda value: ascii(value[:20]),
)
def test_what_is_not_a_finished_report_is_refused_with_the_cause(tmp_path, text, cause):
    (tmp_path / "top.rpt").write_text(text)
    with pytest.raises(InputError, match=rf"top\.rpt: .*{cause}"):
        read_report(tmp_path / "top.rpt")


@given(
    st.integers(0, 10**6), st.sampled_from(["", "-1", "x", "9" * 400, "1e999", "²", "NaN", ".", "null", "\n"])
)
def test_a_damaged_report_gives_sound_counts_or_is_refused(texts, where, damage):
    for text in texts[where % 4 :: 4]:
        spans = [found.span() for found in re.finditer(r"\d+(?= *[|/,]| out of| [A-Z])", text)] or [(0, 1)]
        start, end = spans[where % len(spans)]
        try:
            resources = parse_report(text[:start] + damage + text[end:]).resources
        except Refused:
            continue
        assert all(0 <= use.used < 1e13 for use in resources.values())
