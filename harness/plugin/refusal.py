"""Writes a refusal into every output, so that nobody takes the last run's result for this run's."""

from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime

import pytest

from harness.errors import InputError, RackError
from harness.plugin.options import results_folder
from harness.plugin.stash import SOURCE
from harness.plugin.writers import CiWriters
from harness.results.run import Run, new_run_id
from harness.results.store import open_store
from harness.runs import events
from harness.runs.results_folder import claimed
from harness.runs.storing import ReportWriter, StoreWriter


def publish_refusal(config: pytest.Config, writers: CiWriters, message: str) -> None:
    """Does nothing in a results folder where another run is writing."""
    results, plan, now = results_folder(config), config.stash[SOURCE].plan, datetime.now(UTC)
    run = Run(
        id=new_run_id(now),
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
        url, report = config.option.store, results / "report.html"
        try:
            with open_store(results, url, create=False) as store:
                if plan is None and not url and (earlier := store.runs()):
                    run = replace(run, bench=earlier[-1].bench, simulated=earlier[-1].simulated)
                for writer in (StoreWriter(store), ReportWriter(store, report, shared=bool(url))):
                    writer(events.RunEnded(run))
        except (InputError, RackError, OSError):
            with suppress(OSError):
                report.unlink()  # `radiorack report` makes it again from the store
