"""Which nights the webhook is told of: trouble, the first good night after trouble, and each confirmed change."""

import json
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

from harness.errors import InputError, RackError
from harness.formats.staging import staged
from harness.night.delivery import Webhook, deliver
from harness.results.news import new_changes
from harness.results.run import Run
from harness.results.store import Store

TOLD = "webhook.json"  # in the results folder: by bench, what was last delivered
ANY_BENCH = ""  # its key for a night that ended before it knew its bench
ALL_CLEAR = "All clear: the trouble in the last message is over."
TRIAL = "## A test from Radiorack\n\nThe webhook works. Nothing was measured.\n"
_NO_RUN: dict[str, Any] = {"run": None, "bench": None, "simulated": None, "status": 0, "beyond": 0}


def tell_of_run(webhook: Webhook, store: Store, run: Run, status: int, results: Path, summary: str) -> None:
    told = _read_told(results)
    before, of_any_bench = told.get(run.bench, {}), told.pop(ANY_BENCH, {})
    state = {"status": status, "beyond": sum(m.is_beyond for m in store.measurements(run.id))}
    was_troubled = any(last.get(key) for key in state for last in (before, of_any_bench))
    if not any(state.values()):
        if was_troubled:
            summary = summary.replace("\n\n", f"\n\n{ALL_CLEAR}\n\n", 1)
        elif not new_changes(store, bench=run.bench, since=before.get("run", "") if before else None):
            return
    if _post(webhook, summary, {"run": run.id, "bench": run.bench, "simulated": run.simulated, **state}):
        _write_told(results, told | {run.bench: {**state, "run": run.id}})


def tell_of_trouble(webhook: Webhook, bench: str | None, status: int, results: Path, summary: str) -> None:
    """For a night that has no report. An all-clear is then owed."""
    if _post(webhook, summary, _NO_RUN | {"bench": bench, "status": status}):
        told, key = _read_told(results), bench or ANY_BENCH
        _write_told(results, told | {key: told.get(key, {}) | {"status": status}})


def send_trial(webhook: Webhook) -> None:
    if cause := deliver(webhook, TRIAL, _NO_RUN):
        raise RackError(f"The webhook was not delivered: {cause}")


def _post(webhook: Webhook, summary: str, facts: dict[str, Any]) -> bool:
    """A failure is only a warning: it says nothing about the radios or the rack."""
    if cause := deliver(webhook, summary, facts):
        print(f"The webhook was not delivered: {cause}", file=sys.stderr)
    return cause is None


def _read_told(results: Path) -> dict[str, dict[str, Any]]:
    """A damaged file counts as empty, which at worst repeats a message."""
    with suppress(OSError, ValueError, AttributeError):
        told = json.loads((results / TOLD).read_bytes())
        return {bench: last for bench, last in told.items() if isinstance(last, dict)}
    return {}


def _write_told(results: Path, told: dict[str, dict[str, Any]]) -> None:
    with suppress(OSError, InputError), staged(results / TOLD) as draft:
        draft.write_text(json.dumps(told), encoding="utf-8")
