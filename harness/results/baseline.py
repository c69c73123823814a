"""Accepting a run as the baseline."""

from harness.errors import InputError, suggest
from harness.results.store import Pin, Store


def accept_run(
    store: Store, name: str, reason: str, *, platform: str | None = None, metric: str | None = None
) -> tuple[Pin, int, int]:
    """Returns the pin, how many series it covers, and how many are void. Refuses a pin that covers none."""
    if not reason.strip():
        raise InputError("--reason: say why these figures are right, for whoever wonders next year.")
    run = store.find_run(name)
    chosen = [m for m in store.measurements(run.id) if m.value is not None or m.void]
    if not chosen:
        raise InputError(f"Run {run.id} measured nothing, so it cannot be a baseline.")
    for field, wanted in (("platform", platform), ("metric", metric)):
        known = {getattr(m, field) for m in chosen}
        if wanted is not None and wanted not in known:
            raise InputError(
                f"--{field}: run {run.id} has no figure for {wanted!r}. {suggest(wanted, known)}"
            )
        chosen = [m for m in chosen if wanted in (None, getattr(m, field))]
    void = sum(bool(m.void) for m in chosen)
    if void == len(chosen):
        raise InputError(
            f"Run {run.id}: these figures are void, so they cannot be a baseline. {chosen[0].void}"
        )
    return store.pin(run.id, reason.strip(), platform=platform, metric=metric), len(chosen) - void, void
