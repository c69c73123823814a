"""Reports written for these tests, in the layouts of Radiant, iCEcube2, Gowin, Efinity, Libero and Quartus."""

import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from harness.kits.fpga.formats.reader import parse_report, read_report
from harness.kits.fpga.formats.utilization import Refused, Sizes

RADIANT_MAP = """Lattice Mapping Report File
Device:  iCE40UP3K
Mapper:    version Radiant Software (64-bit) 2025.1
   Number of slice registers: 300 out of  2800 (11%)
   Number of I/O registers:      4 out of    63 (6%)
   Number of LUT4s:           701 out of  2800 (25%)
   Number of DSPs:             1 out of 4 (25%)
   Number of EBRs:             6 out of 20 (30%)
   Number of errors:    0
Run Time and Memory Usage
"""
RADIANT_PLACE = """PAR: Place And Route Radiant Software (64-bit) 2025.1.
Device:  LIFCL-17
Device utilization summary:
   SLICE (est.)     390/6912          6% used
     LUT            701/13824         5% used
     REG            300/13824         2% used
   EBR                6/24           25% used
Device SLICE utilization summary after final SLICE packing:
   SLICE            402/6912          6% used
PAR_SUMMARY::Number of unrouted conns = 0
PAR_SUMMARY::Estimated worst slack<setup/<ns>> = -0.250
PAR_SUMMARY::Number of errors = 0
"""
ICECUBE2 = """Executing : sbtplacer --deviceMarketName iCE40HX1K
I2004: Option and Settings Summary
    Number of DFFs      \t:\t333
    LogicCells                  :\t690/1280
Final Design Statistics
    Number of DFFs      \t:\t300
Device Utilization Summary
    LogicCells                  :\t701/1280
    BRAMs                       :\t6/16
Clock: pin | Frequency: N/A | Target: 12.00 MHz
Clock: pll/out | Frequency: 41.00 MHz | Target: 48.00 MHz
I2054: Placement of design completed successfully
"""
GOWIN = """//Copyright (C)2014-2026 Gowin Semiconductor Corporation.
1. PnR Messages
  <Part Number>: GW1N-LV4LQ144C6/I5
3. Resource Usage Summary

  ----------------------------------------
  Resources         | Usage    | Utilization
  ----------------------------------------
  Logic             | 701/4608 |  16%
    --LUT,ALU,ROM16 | 701(690 LUT, 11 ALU, 0 ROM16) | -
  Register          | 300/3813 |  8%
  CLS               | 402/2304 |  18%
  BSRAM             | 6/10     |  60%
    --SDPB          | 6        | -
  DSP               | 0.5/8    |  7%
  ========================================
"""
GOWIN_SHARES = GOWIN.replace("6/10     |  ", "").replace("0.5/8    |  7%", "7%\n    --MULT18X18 | 1")
TRION = """Efinix FPGA Placement and Routing.
Device: T8F81
---------- Resource Summary (begin) ----------
Logic Elements: 750 / 7384 (10.16%)
\tLE: LUTs/Adders: 701 / 7384 (9.49%)
\tLE: Registers: 300 / 5280 (5.68%)
Memory Blocks: 6 / 24 (25.00%)
Multipliers: 1 / 8 (12.50%)
---------- Resource Summary (end) ----------
"""
TITANIUM = """Device: Ti35F100
---------- Resource Summary (begin) ----------
XLRs: 811 / 36176 (2.24%)
\tXLRs needed for Logic: 500 / 36176 (1.38%)
\tXLRs needed for Logic + FF: 150 / 36176 (0.41%)
\tXLRs needed for Adder: 10 / 36176 (0.03%)
\tXLRs needed for Adder + FF: 38 / 36176 (0.11%)
\tXLRs needed for FF: 110 / 36176 (0.30%)
\tXLRs needed for SRL8: 1 / 8700 (0.01%)
\tXLRs needed for SRL8+FF: 2 / 8700 (0.02%)
\tXLRs needed for Routing: 0 / 36176 (0.00%)
Memory Blocks: 6 / 149 (4.03%)
DSP Blocks: 1 / 93 (1.08%)
---------- Resource Summary (end) ----------
"""
LIBERO = """Compile Report
Microchip Libero Software Release v2025.1
| Device | MPF100T |

Resource Usage
+-------+------+--------+------------+
| Type  | Used | Total  | Percentage |
+-------+------+--------+------------+
| 4LUT  | 701  | 108600 | 0.65       |
| DFF   | 300  | 108600 | 0.28       |
| LSRAM | 6    | 352    | 1.70       |
| Math  | 1    | 336    | 0.30       |
+-------+------+--------+------------+
"""
QUARTUS = """Fitter report for modem
+------------------------------------------------------------------+
; Fitter Summary                                                   ;
+-----------------------------------+------------------------------+
; Fitter Status                     ; Successful - Mon 02:00:00    ;
; Device                            ; 10M08SAE144C8G               ;
; Total logic elements              ; 750 / 8,064 ( 9 % )          ;
;     Total combinational functions ; 701 / 8,064 ( 9 % )          ;
;     Dedicated logic registers     ; 300 / 8,064 ( 4 % )          ;
+-----------------------------------+------------------------------+

; Device                            ; AUTO                         ;
"""
REPORTS = {  # the text, the device, and each resource's use and capacity
    "radiant map": (RADIANT_MAP, "iCE40UP3K", "lut 701/2800 register 304/2863 bram 6/20 dsp 1/4"),
    "radiant place": (RADIANT_PLACE, "LIFCL-17", "lut 701/13824 register 300/13824 slice 402/6912 bram 6/24"),
    "icecube2": (ICECUBE2, "iCE40HX1K", "lut 701/1280 register 300/None bram 6/16"),
    "gowin": (
        GOWIN,
        "GW1N-LV4LQ144C6/I5",
        "lut 701/4608 register 300/3813 slice 402/2304 bram 6/10 dsp 0.5/8",
    ),
    "gowin shares": (
        GOWIN_SHARES,
        "GW1N-LV4LQ144C6/I5",
        "lut 701/4608 register 300/3813 slice 402/2304 bram 6/None",
    ),
    "efinity trion": (TRION, "T8F81", "lut 701/7384 register 300/5280 bram 6/24 dsp 1/8"),
    "efinity titanium": (TITANIUM, "Ti35F100", "lut 701/36176 register 300/36176 bram 6/149 dsp 1/93"),
    "libero": (LIBERO, "MPF100T", "lut 701/108600 register 300/108600 bram 6/352 dsp 1/336"),
    "quartus": (QUARTUS, "10M08SAE144C8G", "lut 701/8064 register 300/8064"),
}


def written(report):
    return " ".join(f"{name} {use.used}/{use.available}" for name, use in report.resources.items())


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r\r\n"])
@pytest.mark.parametrize("name", REPORTS)
def test_each_tools_report_gives_its_device_and_resources(tmp_path, name, line_end):
    text, device, resources = REPORTS[name]
    (tmp_path / "report").write_bytes(text.replace("\n", line_end).encode("utf-8-sig"))
    report = read_report(tmp_path / "report")
    assert (report.tool, report.device, written(report)) == (name.split()[0], device, resources)
    assert report.failures() == []


@pytest.mark.parametrize("name", REPORTS)
def test_a_report_that_is_cut_at_any_byte_is_refused_unless_its_figures_are_whole(name):
    text, _, resources = REPORTS[name]
    for cut in range(len(text)):
        try:
            assert written(parse_report(text[:cut])) == resources
        except Refused as refusal:
            assert "is whole" not in str(refusal) and "failed" not in str(refusal)


@pytest.mark.parametrize("name", REPORTS)
def test_a_design_with_too_many_luts_fails_with_its_figures(name):
    text = REPORTS[name][0].replace("701", "999701").replace("Logic: 500", "Logic: 999500")
    assert "lut needs 999,701" in parse_report(text).failures()[0]


def test_icecube2_gives_the_figures_of_a_design_that_it_could_not_place():
    log = ICECUBE2.partition("Final")[0] + "Design LUT Count (1500) exceeded Device LUT Count (1280)\n"
    assert "lut needs 1,500 and the part has 1,280" in parse_report(log).failures()[0]


def test_the_last_build_in_a_log_counts():
    assert parse_report(ICECUBE2.replace("701", "5") + ICECUBE2).resources["lut"].used == 701


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (RADIANT_PLACE, "slack of -0.250 ns"),
        (ICECUBE2, "41.00 MHz for clock pll/out"),
        (GOWIN_SHARES, "DSP.*7%"),
    ],
    ids=["radiant", "icecube2", "gowin"],
)
def test_an_estimate_or_a_share_is_only_a_warning(text, warning):
    (given,) = parse_report(text).warnings
    assert re.search(warning, given)


def test_each_family_has_its_own_size_of_block_ram_and_multiplier():
    assert [parse_report(text).sizes for text in (RADIANT_MAP, RADIANT_PLACE, TRION, TITANIUM, LIBERO)] == [
        Sizes(4, 4, (16, 16)),
        Sizes(4, 18, (18, 18)),
        Sizes(4, 5, (18, 18)),
        Sizes(4, 10, (18, 19)),
        Sizes(4, 20, (18, 18)),
    ]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (RADIANT_MAP.replace("errors:    0", "errors:    2"), "the build failed.*Radiant counts 2 errors"),
        (RADIANT_PLACE.replace("conns = 0", "conns = 7"), "the build failed.*7 connections"),
        (RADIANT_MAP.replace("LUT4s", "LUT5s"), "is whole, but no lut count"),
        (ICECUBE2.partition("Final")[0] + "E2055: no place for pll\n", "the build failed.*no place for pll"),
        ("Level/      Number\nCost [udb]  Unrouted\n5_1  *  0\n", "only lists the place-and-route runs"),
        (GOWIN.replace("PnR", "Synthesis"), "another of Gowin's files"),
        ("Copyright (C) 2026 Efinix Inc.\n### Resource Summary (begin) ###\n", r"whole \.place\.rpt"),
        ("Pin Report\nMicrochip Libero Software Release\n", "another of Libero's reports"),
        (LIBERO.replace("4LUT ", "CORE "), "is whole, but no lut count"),
        (QUARTUS.replace("Successful", "Failed"), "the build failed"),
        (QUARTUS.replace("Fitter", "Flow"), r"another of Quartus's reports\. Give the \.fit\.rpt"),
        (QUARTUS[:400], "cut off"),
    ],
    ids=lambda value: value[:24].strip(),
)
def test_a_refusal_names_the_true_cause(text, cause):
    with pytest.raises(Refused, match=cause):
        parse_report(text)


@given(
    st.sampled_from(list(REPORTS)),
    st.lists(st.tuples(st.integers(0, 700), st.text("|;:/()%-+*\n 9x", max_size=3)), max_size=6),
)
def test_a_mangled_report_gives_sound_counts_or_is_refused(name, edits):
    text = REPORTS[name][0]
    for at, put in edits:
        text = text[:at] + put + text[at + 1 :]
    try:
        resources = parse_report(text).resources
    except Refused:
        return
    assert all(0 <= use.used < 1e13 for use in resources.values())
