"""One night, from taking the bench to the exit status."""

import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

import pytest

from harness import registry
from harness.errors import InputError, RackError
from harness.folder import require_folder
from harness.night import notice
from harness.night.budget import TimeBudget
from harness.night.delivery import Webhook
from harness.night.labgrid import Lab, reserved
from harness.night.observer import RunObserver
from harness.night.site import FROM_THE_ROOT, prune, publish
from harness.night.stand_ins import list_on_site, post_in_results, post_on_site
from harness.night.webhook import tell_of_run, tell_of_trouble
from harness.results.fallback import open_with_fallback
from harness.results.measurement import is_racks_check
from harness.results.metric import RECOVERIES
from harness.results.run import Run
from harness.results.store import Store
from harness.runs.run import RackRun

FINE, DUT_FAILURE, BAD_INPUT, RACK_ERROR = 0, 1, 2, 3
MEANINGS = {
    FINE: "fine",
    DUT_FAILURE: "a DUT failed",
    BAD_INPUT: "bad input",
    RACK_ERROR: "a rack error, or nothing was measured",
}
_PUBLISHING_ERRORS = (RackError, InputError, OSError)


@dataclass(frozen=True, kw_only=True)
class Night:
    pytest_arguments: Sequence[str]
    bench: Path | None
    results: Path
    store: str | None
    site: Path
    keep_days: int
    budget_s: float | None
    wait_s: float
    webhook: Webhook | None
    lab: Lab | None


def run_night(night: Night) -> int:
    with refusal_published(night.results, night.site, night.webhook):
        require_folder()

    def on_first_test(rack_run: RackRun) -> None:
        unfinished = notice.unfinished(rack_run.ledger.run.bench)
        list_on_site(unfinished, night.site, rack_run.ledger.run)
        post_on_site(unfinished, night.results, night.site)  # another may have published meanwhile
        rack_run.live.show_at(night.site / "index.html", FROM_THE_ROOT)
        # If the watchdog has to end the process, the night is still published.
        rack_run.forced_exit_status = RACK_ERROR
        rack_run.last_words.append(
            lambda: conclude_night(night, rack_run.ledger.run, pytest.ExitCode.INTERRUPTED)
        )

    post_on_site(notice.unfinished(), night.results, night.site)
    post_in_results(notice.unfinished(), night.results)
    observer = RunObserver(on_first_test)
    pytest_status = _measure(night, observer)
    if observer.run:
        status = conclude_night(night, observer.run, pytest_status)
    else:
        status = (
            BAD_INPUT if pytest_status == pytest.ExitCode.USAGE_ERROR and not observer.unsafe else RACK_ERROR
        )
        # A store's URL may hold a password.
        cause = observer.cause.replace(night.store, "URL") if night.store else observer.cause
        refusal = notice.refused(cause or "No campaign was selected.", observer.bench, observer.unsafe)
        _publish_notice(refusal, status, night.results, night.site, night.webhook)
    unsafe = "outputs may be on" if observer.unsafe else None
    beyond = "nothing failed, but a value is beyond its limit" if status == FINE and observer.beyond else None
    print(f"Night: {unsafe or beyond or MEANINGS[status]} (exit {status}).")
    return status


@contextmanager
def refusal_published(results: Path, site: Path, webhook: Webhook | None = None) -> Iterator[None]:
    """Publishes an InputError from the block as tonight's result, if the results folder or the site exists."""
    try:
        yield
    except InputError as error:
        if results.is_dir() or site.is_dir():
            post_in_results(refusal := notice.refused(str(error)), results)
            _publish_notice(refusal, BAD_INPUT, results, site, webhook)
        raise


def _measure(night: Night, observer: RunObserver) -> int:
    """Returns pytest's exit status."""
    try:
        with ExitStack() as stack:
            bench = stack.enter_context(reserved(night.lab, night.wait_s)) if night.lab else night.bench
            arguments = [f"--results={night.results}", f"--wait-for-bench={night.wait_s}", "-ra"]
            arguments += ["-W", "ignore::pytest.PytestAssertRewriteWarning"]  # our plugin is imported already
            arguments += [
                f"--{name}={value}" for name, value in (("bench", bench), ("store", night.store)) if value
            ]
            return pytest.main([*arguments, *night.pytest_arguments], [observer, TimeBudget(night.budget_s)])
    except (RackError, InputError) as error:
        print(error, file=sys.stderr)
        observer.cause = str(error)
        return (
            pytest.ExitCode.USAGE_ERROR if isinstance(error, InputError) else pytest.ExitCode.INTERNAL_ERROR
        )


def conclude_night(night: Night, run: Run, pytest_status: int) -> int:
    """Publishes a run and tells the webhook. Returns the night's exit status."""
    try:
        with open_with_fallback(night.results, night.store) as store:
            if tuple(store.find_run(run.id).unsafe) != tuple(run.unsafe):  # its last write was lost
                store.save_run(run)
            status = _status(store, store.find_run(run.id), pytest_status)
            registry.load("reports", "summary")(store, summary := night.results / "summary.md", run=run.id)
            text = summary.read_text(encoding="utf-8")
            try:
                print(f"Published: {publish(store, run, night.results, night.site)}")
                if pytest_status != pytest.ExitCode.INTERRUPTED:  # a cancelled job has only seconds left
                    for folder in prune(store, run, night.results, night.site, night.keep_days):
                        print(f"Pruned: {folder}")
            except _PUBLISHING_ERRORS as error:  # the summary is whole, so the webhook still gets it
                print(line := f"The night's results could not be published: {error}", file=sys.stderr)
                status = RACK_ERROR
                text += f"\n{notice.paragraph(line)}\n"
            if night.webhook:
                tell_of_run(night.webhook, store, run, status, night.results, text)
            return status
    except _PUBLISHING_ERRORS as error:
        print(f"The night's results could not be published: {error}", file=sys.stderr)
        trouble = notice.unpublished(str(error), run.bench, run.unsafe)
        _publish_notice(trouble, RACK_ERROR, night.results, night.site, night.webhook, run)
        return RACK_ERROR


def _publish_notice(
    trouble: notice.Notice,
    status: int,
    results: Path,
    site: Path,
    webhook: Webhook | None,
    run: Run | None = None,
) -> None:
    """Puts the notice in place of the report, and sends it to the webhook."""
    list_on_site(trouble, site, run)
    post_on_site(trouble, results, site)
    post_in_results(trouble, results, keep_results=True)
    if webhook:
        tell_of_trouble(webhook, trouble.bench, status, results, trouble.as_markdown())


def _status(store: Store, run: Run, pytest_status: int) -> int:
    """A rack error outweighs a DUT failure, since it may be the cause of it."""
    results = {outcome.result for outcome in store.outcomes(run.id)}
    measurements = store.measurements(run.id)
    measured = any(  # the rack's checks of itself do not count
        m.campaign != "bench" and not is_racks_check(m.platform, m.campaign)
        for m in measurements
        if m.metric not in (RECOVERIES.name, "rx_level") and m.verdict != "inconclusive"
    )
    if pytest_status == pytest.ExitCode.USAGE_ERROR and not run.unsafe:
        return BAD_INPUT
    if run.unsafe or "error" in results or any(m.void for m in measurements) or pytest_status not in (0, 1):
        return RACK_ERROR
    was_stopped_by_failure = pytest_status and "failed" in results  # as with -x
    if run.status != "complete" and not was_stopped_by_failure:
        return RACK_ERROR
    if "failed" in results or pytest_status:
        return DUT_FAILURE
    return FINE if measured and "passed" in results else RACK_ERROR
