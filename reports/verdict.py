"""Whether a run was good and, if it was not, whether the radio or the rack is to blame."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from harness.results.run import Outcome, Run
from harness.stats.verdict import Rule
from reports import names
from reports.sentences import beyond_sentence
from reports.void import void_count

State = Literal["pass", "unsafe", "radio", "rack", "aborted", "empty", "inconclusive", "unjudged"]
LABELS: dict[State, str] = {
    "pass": "Passed",
    "unsafe": "Outputs may be on",
    "radio": "Radio failed",
    "rack": "Rack error",
    "aborted": "Not finished",
    "empty": "Nothing measured",
    "inconclusive": "Inconclusive",
    "unjudged": "Not judged",
}
GLYPHS = {
    **{"pass": "✓", "radio": "✕", "rack": "!", "aborted": "■", "empty": "∅", "inconclusive": "?"},
    **{"unjudged": "–", "skipped": "–", "fail": "✕", "unsafe": "⚠\N{VARIATION SELECTOR-15}"},
}
UNSAFE = "The bench could not be made safe. Run radiorack safe, or switch it off by hand."


@dataclass(frozen=True)
class RunTally:
    """A run's measurements, counted."""

    measured: int = 0
    passed: int = 0
    inconclusive: int = 0
    failed: Sequence[tuple[str, str]] = ()  # the platform and campaign of each
    void: int = 0
    beyond: Sequence[str] = ()  # the platform of each inconclusive one whose value is beyond a limit


@dataclass(frozen=True)
class RunVerdict:
    state: State
    headline: str
    sentence: str
    counted: str  # "test", or "measurement" for a run that has no tests, such as an imported one
    counts: dict[str, int]  # by Outcome.result
    rule: Rule | None  # None if the run was imported, or measured nothing


def judge_run(run: Run, outcomes: Sequence[Outcome], tally: RunTally) -> RunVerdict:
    errors = {(o.platform, o.campaign) for o in outcomes if o.result == "error"}
    failed = {(o.platform, o.campaign) for o in outcomes if o.result == "failed"}
    failed |= set(tally.failed) - errors  # what a faulty rack measured is not held against the radio
    radios = sorted(
        {platform or "" for platform, _ in failed if platform != "rack"}, key=names.platform_order
    )
    has_errors = any(o.result == "error" and not o.was_interrupted for o in outcomes)
    rack = has_errors or bool(tally.void) or any(platform == "rack" for platform, _ in failed)
    results = Counter[str](o.result for o in outcomes) or Counter(
        passed=tally.passed, failed=len(tally.failed), error=tally.void, inconclusive=tally.inconclusive
    )
    counts = {name: results[name] for name in ("passed", "failed", "error", "inconclusive", "skipped")}
    state, headline, sentence = _words(run, radios, rack, counts, tally)
    if tally.beyond:
        sentence += f" {beyond_sentence(len(tally.beyond), besides=bool(tally.failed))}"
    if tally.void:
        sentence += f" {void_count(tally.void)}."
    if run.unsafe:
        besides = f" {headline}. {sentence}" if state in ("radio", "rack", "aborted") else ""
        state, headline, sentence = "unsafe", LABELS["unsafe"], UNSAFE + besides
    rule = run.rule if tally.measured and run.status != "imported" else None
    return RunVerdict(state, headline, sentence, "test" if outcomes else "measurement", counts, rule)


def _words(
    run: Run, radios: list[str], rack: bool, counts: dict[str, int], tally: RunTally
) -> tuple[State, str, str]:
    unfinished = {
        "aborted": "The run ended early, so its results are incomplete.",
        "running": "The run has not finished: it is still going, or it was killed.",
    }.get(run.status, "")
    if radios:
        who = names.listed(
            [names.platform_name(radio) if radio else "A device" for radio in radios], "radios"
        )
        if rack:
            cure = "Clear the rack's errors first, since they may have caused the failures."
            return "radio", f"{who} failed, and the rack had errors", f"{cure} {unfinished}".strip()
        blame = "" if run.status == "imported" else " The rack reported no error."
        radio, was, its = ("radios", "were", "their") if len(radios) > 1 else ("radio", "was", "its")
        missed = f"{was} not shown to meet" if run.rule == "guarded" else "did not meet"
        return "radio", f"{who} failed", f"The {radio} {missed} {its} limits.{blame} {unfinished}".strip()
    if rack:
        return (
            "rack",
            "The rack had errors",
            f"The fault is the rack's. No radio failed. {unfinished}".strip(),
        )
    if run.status == "running":
        return "aborted", "The run has not finished", "It is still going, or it was killed."
    if unfinished:
        sentence = unfinished if tally.measured else "It stopped before anything was measured."
        return "aborted", "The run was aborted", sentence
    if not tally.measured:
        return "empty", "Nothing was measured", "This run says nothing about any radio."
    if tally.beyond:
        who = names.listed(
            [*map(names.platform_name, sorted(set(tally.beyond), key=names.platform_order))], "radios"
        )
        return "inconclusive", f"Inconclusive: {who} read beyond a limit", "No test failed."
    if counts["inconclusive"] or tally.inconclusive:
        return "inconclusive", "Inconclusive", "Nothing failed, but not every figure could be shown to pass."
    if not tally.passed:
        return "unjudged", "Measured, but not judged", "No figure has a model, limits or a baseline yet."
    left_out = f" {names.count(counts['skipped'], 'test')} did not run." if counts["skipped"] else ""
    return "pass", "Passed", f"Every figure that has limits is inside them.{left_out}"


def test_name(test: str) -> str:
    return test.split("::", 1)[-1]
