"""The commands to run after a finding."""

import re
import shlex
from collections.abc import Sequence
from dataclasses import dataclass

from harness.config.axis_names import IMAGE, SERIAL
from harness.results.measurement import is_racks_check
from harness.results.run import Run
from reports.archive import Archive
from reports.causes import BadFigure
from reports.nominal import Nominal

DEEPER = {"smoke": "nightly", "nightly": "full"}
UNREPEATED = {IMAGE}  # an image's path depends on the folder that the run began in


@dataclass(frozen=True)
class NextStep:
    purpose: str
    command: str


def after_figure(archive: Archive, run: Run, lead: BadFigure, *, doubts_rack: bool) -> list[NextStep]:
    steps = [_selftest(run)] if doubts_rack and run.status != "imported" else []
    where = _corner_options(run, lead, archive.nominal)
    if lead.test and is_racks_check(lead.m.platform, lead.m.campaign):
        # Alone, such a test may prove nothing: drift needs the reference level from the run's start.
        link = lead.m.conditions.get("link", lead.m.dut)
        steps = [_selftest(run, *_option("--platform", None if link == "rack" else str(link)), *where)]
    elif lead.m.verdict == "fail":
        steps += after_test(run, lead.test, lead.m.dut, where)
    elif command := _pytest(run, lead.test, lead.m.dut, where, DEEPER.get(run.depth or "", run.depth)):
        steps.append(
            NextStep("Measure it more precisely" if run.depth in DEEPER else "Measure it again", command)
        )
    if lead.onset.last_good is not None:
        before, after = (archive.runs[place].id for place in (lead.onset.last_good, lead.onset.place))
        steps.append(NextStep("See all that moved then", archive.command("compare", before, after)))
    if lead.m.origin == "baseline" and lead.m.verdict == "fail":
        scope = ["--platform", lead.m.platform, "--metric", lead.m.metric, "--reason", "Say why"]
        steps.append(NextStep("If it is intended", archive.command("baseline", "accept", run.id, *scope)))
    return steps or [NextStep("See every figure", archive.command("export", "--run", run.id))]


def after_test(run: Run, test: str | None, dut: str | None, where: Sequence[str] = ()) -> list[NextStep]:
    command = _pytest(run, test, dut, where, run.depth)
    return [NextStep("Measure it again", command)] if command else []


def after_rack_error(run: Run) -> list[NextStep]:
    return [*([] if run.simulated else [NextStep("Check each device", "radiorack doctor")]), _selftest(run)]


def _selftest(run: Run, *where: str) -> NextStep:
    return NextStep(
        "Check the RF path", shlex.join(["pytest", "-m", "selftest", *where, *_rack_options(run)])
    )


def _pytest(run: Run, test: str | None, dut: str | None, where: Sequence[str], depth: str | None) -> str:
    """Empty if pytest did not run the test. It is chosen by name, since the campaigns' path depends on the folder."""
    name = re.match(r"[^\[]*\.py::(?:\w+::)*(\w+)", test or "")
    if not name:
        return ""
    options = [*_option("--platform", None if dut == "rack" else dut), *where, *_option("--depth", depth)]
    options += _option("--rule", run.rule if run.rule != "proven" else None)
    return shlex.join(["pytest", "-k", name[1], *options, *_rack_options(run)])


def _corner_options(run: Run, lead: BadFigure, nominal: Nominal) -> list[str]:
    options = []
    for axis, value in nominal.corner(lead.m.conditions).items():
        text = value if isinstance(value, str) else f"{value:.12g}"
        if axis == SERIAL and len(run.varied.get(SERIAL, ())) == 1:
            options += ["--serial", text]
        elif axis not in UNREPEATED:
            options += ["--vary", f"{axis}={text}"]
    return options


def _rack_options(run: Run) -> list[str]:
    """A simulated fault shows again only if it is planted again."""
    bench = _option("--bench", "virtual" if run.simulated and run.bench == "virtual" else None)
    return bench + [word for fault in run.faults for word in ("--fault", fault)]


def _option(name: str, value: str | None) -> list[str]:
    return [name, value] if value else []
