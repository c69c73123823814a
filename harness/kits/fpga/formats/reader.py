"""Reads a utilization report from any of the tools, which are told apart by content."""

import json
import re
from pathlib import Path

from harness.errors import InputError
from harness.formats.text import read_text
from harness.kits.fpga.formats import (
    diamond,
    efinity,
    gowin,
    icecube2,
    ise,
    lattice,
    libero,
    nextpnr,
    quartus,
    radiant,
    vivado,
    yosys,
)
from harness.kits.fpga.formats.rows import first
from harness.kits.fpga.formats.utilization import Refused, Utilization, build_failed, cut_off

# The first that recognises a file reads it. Radiant's map report has Diamond's title. A build's log may hold
# Yosys's output and then nextpnr's, whose figures are the final ones.
_TOOLS = (radiant, diamond, vivado, ise, quartus, icecube2, libero, nextpnr, efinity, gowin, yosys)
_EXPECTED = (
    "this is not a utilization report that Radiorack knows. Give the .mrp or .par of Diamond, Radiant or ISE, "
    "Vivado's report_utilization, Quartus's .fit.rpt or .fit.summary, iCEcube2's placer.log, Gowin's .rpt.txt, "
    "Efinity's .place.rpt, Libero's compile report, nextpnr's log or JSON report, or Yosys's stat."
)


def read_report(path: Path) -> Utilization:
    """A design that does not fit is returned with its figures. Any other failed build is refused."""
    text = read_text(path)
    try:
        return parse_report(text)
    except Refused as refusal:
        raise InputError(f"{path}: {refusal}") from None


def parse_report(text: str) -> Utilization:
    text = re.sub(r"\x1b\[[\d;]{0,20}m", "", text)  # colours, in a log taken from a terminal
    text = "\n".join(line.rstrip() for line in text.replace("\xa0", " ").split("\n"))
    if not text.strip():
        raise Refused("the file is empty.")
    if text.lstrip().startswith("{"):
        return _parse_json(text)
    for tool in _TOOLS:
        if tool.recognises(text):
            report: Utilization = tool.parse(text)
            if report.overfull and not text.endswith("\n"):  # a cut may have made 2800 into 28
                report = tool.parse(text[: text.rfind("\n") + 1])
            return report
    if lattice.is_list_of_runs(text):
        raise Refused("this file only lists the place-and-route runs. Give the .par in the folder above it.")
    if error := first(r"^((?:\S+:\d+: )?(?:ERROR|Error \(\d+\))[: ].*)", text):
        raise build_failed(error)
    raise Refused(_EXPECTED)


def _parse_json(text: str) -> Utilization:
    try:
        document = json.loads(text)
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        if re.search(r"[]}]", text[error.pos :]) and not error.msg.startswith("Unterminated"):
            raise Refused(f"this is not valid JSON: {error.msg} at {place}.") from None
        raise cut_off(f"its JSON breaks at {place}") from None
    except (RecursionError, ValueError):
        raise Refused(_EXPECTED) from None
    try:
        if "utilization" in document:
            return nextpnr.parse_json(document)
        if str(document.get("creator")).startswith("Yosys"):
            return yosys.parse_json(document)
    except KeyError as error:
        raise Refused(f"the JSON report lacks the key {error}.") from None
    except (TypeError, AttributeError):
        raise Refused("the JSON is not laid out as nextpnr's or Yosys's reports are.") from None
    raise Refused(_EXPECTED)
