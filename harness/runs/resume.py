"""--resume: which run to finish, and whether it may be finished."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from harness.errors import InputError
from harness.formats.toml import read_toml

if TYPE_CHECKING:
    from harness.results.run import Run


def interrupted_run(results: Path, url: str | None, bench_file: Path | None) -> "Run":
    """The bench's last run of campaigns that got under way, which must be unfinished. A script has no depth."""
    from harness.results.fallback import PENDING, open_with_fallback
    from harness.results.store import open_store

    bench = read_toml(bench_file).get("name") if bench_file else "virtual"
    fell_back = (results / PENDING).exists()  # so the database may have only the start of the run
    with open_with_fallback(results, url) if fell_back else open_store(results, url, create=False) as store:
        runs = [run for run in store.runs() if run.bench == bench and run.fingerprint and run.depth]
    if not runs or runs[-1].status not in ("running", "aborted"):
        raise InputError(f"--resume: {store.name} holds no interrupted run of the bench {bench!r}.")
    return runs[-1]


def refuse_changes(then: "Run", now: "Run", swapped: Sequence[str] = ()) -> None:
    """Raises InputError if a device, a file, the depth, the rule, the axes or the faults have changed since.

    `swapped` are the DUTs whose unit or image the run changes by itself.
    """
    ours = tuple(f"duts.{name}." for name in swapped)
    before = {device.name: device for device in then.devices if not device.name.startswith(ours)}
    changes = [
        f"{device.name} was {before[device.name].identity!r} and is now {device.identity!r}"
        for device in now.devices
        if before.get(device.name, device) != device
    ]
    if then.fingerprint != now.fingerprint:
        changes.append("the bench file, its calibration or a profile has changed")
    if then.depth != now.depth:
        changes.append(f"its depth was {then.depth}")
    if then.rule != now.rule:
        changes.append(f"its decision rule was {then.rule}")
    if (_as_options(then.varied), then.matrix) != (_as_options(now.varied), now.matrix):
        matrix = [f"--matrix {then.matrix}"] if then.matrix else []
        changes.append(f"it had {' '.join([*_as_options(then.varied), *matrix]) or 'no --vary'}")
    if list(then.faults) != list(now.faults):
        changes.append(f"its planted faults were {', '.join(then.faults) or 'none'}")
    if changes:
        raise InputError(
            f"--resume: run {then.id} cannot be finished: {'; '.join(changes)}. Start a new run."
        )


def _as_options(varied: Mapping[str, Sequence[object]]) -> list[str]:
    return [f"--vary {name}={','.join(map(str, values))}" for name, values in sorted(varied.items())]
