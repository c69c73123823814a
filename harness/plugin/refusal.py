"""A run that was refused before it had a store still says so in every output, or the last run's would stand."""

import secrets
from contextlib import ExitStack, suppress
from dataclasses import replace
from datetime import UTC, datetime

import pytest

from harness.errors import InputError, RackError
from harness.plugin.options import SOURCE, results_folder
from harness.plugin.writers import CiWriters
from harness.results.run import Run
from harness.results.store import open_store
from harness.runs import events
from harness.runs.results_folder import claimed
from harness.runs.storing import ReportWriter, StoreWriter

_REFUSED_RUN = pytest.StashKey[str]()  # its id, if it was stored


def publish_refusal(config: pytest.Config, writers: CiWriters, message: str) -> None:
    """Does nothing in a results folder where another run is writing."""
    results, plan, now = results_folder(config), config.stash[SOURCE].plan, datetime.now(UTC)
    run = Run(
        id=f"{now:%Y%m%d-%H%M%S}-{secrets.token_hex(2)}",
        started=now,
        finished=now,
        bench=plan.spec.name if plan else "unnamed",
        simulated=bool(plan and plan.spec.virtual),
        status="aborted",
        notes=[plan.log.redact(message) if plan else message],
    )
    with claimed(results) as is_free:
        if not is_free:
            return
        with suppress(OSError):
            writers(events.RunBegan(run))
            writers(events.RunEnded(run))
        writers.end_junit([], run.notes)
        with suppress(InputError, RackError, OSError), ExitStack() as stack:
            url = config.option.store
            stack.callback(_remove_old_report, config)
            store = stack.enter_context(open_store(results, url, create=False))
            if plan is None and not url and (earlier := store.runs()):
                run = replace(run, bench=earlier[-1].bench, simulated=earlier[-1].simulated)
            for writer in (
                StoreWriter(store),
                ReportWriter(store, results / "report.html", shared=bool(url)),
            ):
                writer(events.RunEnded(run))
            config.stash[_REFUSED_RUN] = run.id


def _remove_old_report(config: pytest.Config) -> None:
    """`radiorack report` makes it again from the store."""
    if _REFUSED_RUN not in config.stash:
        (results_folder(config) / "report.html").unlink(missing_ok=True)
