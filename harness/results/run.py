"""What the store keeps about a run besides its measurements."""

import secrets
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Literal

from harness.results.metric import Metric
from harness.stats.verdict import PROVEN, Rule

Status = Literal["running", "complete", "aborted", "imported"]
Result = Literal["passed", "failed", "error", "inconclusive", "skipped"]
INTERRUPTED = "Interrupted."  # begins the message of a test that a stop cut short
UNFINISHED: tuple[Status, ...] = ("running", "aborted")
_PROGRESS = ("imported", "running", "aborted", "complete")


def new_run_id(started: datetime) -> str:
    return f"{started:%Y%m%d-%H%M%S}-{secrets.token_hex(2)}"


@dataclass(frozen=True)
class Device:
    name: str  # its place in the bench file, such as instruments.supply or duts.lola.rx
    driver: str
    identity: str
    firmware: str | None = None
    serial: str | None = field(default=None, compare=False)  # where a board tells it, as part of its identity


@dataclass(frozen=True, kw_only=True)
class Run:
    id: str
    started: datetime
    bench: str
    simulated: bool
    status: Status = "running"
    finished: datetime | None = None
    depth: str | None = None
    seed: int | None = None
    faults: Sequence[str] = ()  # planted on the virtual rack
    varied: Mapping[str, Sequence[str | float]] = field(default_factory=dict)  # by --vary and --serial
    # By DUT: the value that each varied axis has when nothing varies it, where that is known.
    nominal: Mapping[str, Mapping[str, str | float]] = field(default_factory=dict)
    matrix: str | None = None  # --matrix
    rule: Rule = PROVEN  # for each figure whose limit names none
    fingerprint: str | None = None  # of the bench file, its calibration and the profiles
    devices: Sequence[Device] = ()
    calibration: str | None = None
    air_time_s: float | None = None
    bench_time_s: float | None = None
    time_is_counted: bool = False  # by a virtual rack, as the time that a real one would take
    test_times_s: Mapping[str, float] = field(default_factory=dict)  # of bench time, for later forecasts
    notes: Sequence[str] = ()  # warnings, and why the run ended early
    metrics: Sequence[Metric] = ()  # the declarations of what it recorded
    unsafe: Sequence[str] = ()  # what could not be made safe at its end, so outputs may be on

    def is_further_than(self, copy: "Run") -> bool:
        """Whether this is a later state of the run than another store's `copy`."""
        if self.status == copy.status == "aborted":  # it was resumed, and interrupted again
            return bool(self.finished and copy.finished and self.finished > copy.finished)
        return _PROGRESS.index(self.status) > _PROGRESS.index(copy.status)


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """How one test ended. A failure blames the radio, and an error the rack."""

    run: str
    test: str
    platform: str | None
    campaign: str
    result: Result
    message: str = ""
    duration_s: float = 0.0

    @property
    def was_interrupted(self) -> bool:
        """Such an error blames neither the rack nor the radio."""
        return self.result == "error" and self.message.startswith(INTERRUPTED)


@dataclass(frozen=True)
class Curve:
    name: str
    x: Sequence[float]
    y: Sequence[float]
    kind: Literal["measured", "model", "published"] = "measured"


@dataclass(frozen=True, kw_only=True)
class Plot:
    title: str
    x_label: str
    y_label: str
    curves: Sequence[Curve]
    log_x: bool = False
    log_y: bool = False


@dataclass(frozen=True, kw_only=True)
class Attachment:
    """A plot, or a file under the results folder: a capture, or audio that the report can play."""

    run: str
    test: str
    platform: str
    campaign: str
    name: str
    plot: Plot | None = None
    path: str | None = None  # relative to the results folder, with forward slashes
