"""A message to a chat or a pager, sent only when something broke, read beyond a limit, was mended, or changed."""

import json
import sys
import urllib.request
from contextlib import suppress
from http.client import HTTPException
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from harness.errors import InputError
from harness.formats.staging import staged
from harness.results.run import Run
from harness.results.store import Store
from harness.results.trends import list_changes

TIMEOUT_S = 20.0
TOLD = "webhook.json"  # in the results folder: by bench, what was last told, and each change ever told


def check_url(url: str) -> None:
    """The address is a secret, so no message shows it."""
    with suppress(ValueError):
        if urlsplit(url).scheme in ("http", "https") and urlsplit(url).hostname:
            return
    raise InputError("--webhook: this is no http or https address.")


def notify(url: str, store: Store, run: Run, status: int, results: Path, summary: str) -> None:
    told: dict[str, Any] = {}
    with suppress(OSError, ValueError):
        told = json.loads((results / TOLD).read_text(encoding="utf-8"))
    before = told.get(run.bench, {"status": 0, "changes": []})
    changes = [f"{c.series.id} {c.run}" for c in list_changes(store, bench=run.bench) if c.confirmed]
    state = {"status": status, "beyond": sum(m.is_beyond for m in store.measurements(run.id))}
    is_or_was_troubled = any(state[key] or before.get(key) for key in state)
    if not (is_or_was_troubled or set(changes) - set(before["changes"])):
        return
    message = {"run": run.id, "bench": run.bench, "simulated": run.simulated, **state}
    if post(url, {"text": summary, **message}):
        told[run.bench] = {**state, "changes": sorted({*changes, *before["changes"]})}
        with staged(results / TOLD) as draft:
            draft.write_text(json.dumps(told), encoding="utf-8")


def post(url: str, message: dict[str, Any]) -> bool:
    """A failure is a warning: it says nothing about the radios or the rack."""
    request = urllib.request.Request(url, json.dumps(message).encode(), {"Content-Type": "application/json"})
    try:
        with urllib.request.urlopen(request, timeout=TIMEOUT_S):
            return True
    except (OSError, HTTPException, ValueError) as error:
        cause = getattr(error, "reason", None) or type(error).__name__
        print(f"The webhook was not delivered: {cause}.", file=sys.stderr)
        return False
