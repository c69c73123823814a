"""The whole examination, as it is printed."""

import textwrap
from collections.abc import Iterator
from pathlib import Path

from harness.config.location import find_bench_file
from harness.doctor.diagnosis import Diagnosis
from harness.doctor.installation import check_installation


def checkup(given: Path | None, tried: str | None) -> bool:
    """True if nothing is wrong."""
    problems: list[str] = []
    for finding in _findings(given, tried):
        if finding.state == "problem":
            problems.append(finding.text.partition("\n")[0])
        label = "PROBLEM" if finding.state == "problem" else finding.state
        print(f"{label:8}{textwrap.indent(finding.text, ' ' * 10).lstrip()}", flush=True)
    if not problems:
        print("Nothing is wrong.")
    else:  # the first one may have left the screen by now
        print(f"\n{len(problems)} to fix. Start with this:\n{problems[0]}")
    return not problems


def _findings(given: Path | None, tried: str | None) -> Iterator[Diagnosis]:
    installation = list(check_installation())
    yield from installation
    if any(finding.state == "problem" for finding in installation):
        return  # the drivers may not load
    from harness.doctor.devices import check_bench
    from harness.runs.source import BenchSource, RunOptions

    path = find_bench_file(given)
    if path is None:
        yield Diagnosis("note", "There is no bench file, so this is the virtual rack.")
    options = (
        RunOptions(bench=path)
        if path
        else RunOptions(bench=given, platforms=[tried] if tried else [], seed=0)
    )
    with BenchSource(options) as source:
        yield from check_bench(source, tried)
