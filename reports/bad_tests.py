"""Findings for the tests that did not pass, where no figure says why."""

import re
from collections.abc import Sequence
from dataclasses import replace

from harness.results.circumstances import differences
from harness.results.run import Outcome
from reports import names
from reports.archive import Archive
from reports.causes import BadFigure
from reports.finding import MAX_RELATED, Finding, Related, Since, State
from reports.next_steps import after_rack_error, after_test
from reports.onset import outcome_onset, what_changed
from reports.verdict import test_name

DEVICE = re.compile(r"((?:instruments|duts)\.[\w.\-]+): ")  # how a device's error begins
NUMBER = re.compile(r"(?<![\w.\-])[-−]?\d[\d.,]*")


def untold_tests(
    outcomes: Sequence[Outcome], groups: list[list[BadFigure]]
) -> list[tuple[State, list[Outcome]]]:
    """By their message, whatever its numbers. A test is left out if it speaks of a figure that is listed."""
    told = {(f.m.platform, f.m.campaign, f.blame, f.m.metric, f.metric.title) for g in groups for f in g}
    alike: dict[tuple[State, str], list[Outcome]] = {}
    for o in (o for o in outcomes if o.result != "passed"):
        is_told = o.result in ("failed", "inconclusive") and any(
            platform in (o.platform, "rack")  # a link's test records the rack's figures
            and (campaign, blame) == (o.campaign, _blame(o))
            and (not o.message or name in o.message or title in o.message)
            for platform, campaign, blame, name, title in told
        )
        if not is_told:
            alike.setdefault((_blame(o), NUMBER.sub("", o.message)), []).append(o)
    return [(state, tests) for (state, _), tests in alike.items()]


def of_tests(state: State, tests: list[Outcome]) -> Finding:
    first = tests[0]
    platform = first.platform if len({test.platform for test in tests}) == 1 else None
    subject = test_name(first.test) + (f" and {len(tests) - 1} more" if len(tests) > 1 else "")
    rest = _related_tests(tests[1:], first.message)
    return Finding(
        state,
        f"{names.platform_name(platform)} · {subject}" if platform else subject,
        first.message.strip(),
        related_title=names.count(len(tests) - 1, "more test") if rest else "",
        related=rest,
        platform=platform,
    )


def explained_tests(archive: Archive, place: int, state: State, tests: list[Outcome]) -> Finding:
    """With its history and what to do next. If an error names a device, that device is the subject."""
    run, first, finding = archive.runs[place], tests[0], of_tests(state, tests)
    if state not in ("rack", "radio") or first.was_interrupted:
        return finding
    if state == "rack" and (device := DEVICE.match(first.message)):
        finding = replace(
            finding,
            subject=f"{archive.device_name(device[1])} stopped {names.count(len(tests), 'test')}",
            related_title=names.count(len(tests), "test"),
            related=_related_tests(tests, first.message),
        )
    steps = after_rack_error(run) if state == "rack" else after_test(run, first.test, finding.platform)
    return replace(finding, since=_since(archive, place, first), next_steps=steps)


def _since(archive: Archive, place: int, outcome: Outcome) -> Since | None:
    onset = outcome_onset(archive, place, outcome)
    if onset.last_good is None:
        return None
    old, new = archive.runs[onset.last_good], archive.runs[onset.place]
    return Since(new, onset.ago, "", None, what_changed(archive, differences(old, new)))


def _related_tests(tests: Sequence[Outcome], told: str) -> list[Related]:
    rest = [Related(test_name(o.test), o.message if o.message != told else "") for o in tests]
    if len(rest) > MAX_RELATED:
        rest[MAX_RELATED:] = [Related(f"and {len(rest) - MAX_RELATED:,} more, among the run's tests", "")]
    return rest


def _blame(outcome: Outcome) -> State:
    if outcome.result == "error" or (outcome.result, outcome.platform) == ("failed", "rack"):
        return "rack"
    if outcome.result == "failed":
        return "radio"
    return "skipped" if outcome.result == "skipped" else "inconclusive"
