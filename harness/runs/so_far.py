"""A run in progress, as the live report shows it."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Literal

from harness.results.measurement import Measurement
from harness.results.run import Outcome, Run
from harness.runs.events import TestBegan

SILENT_S = 60.0  # a run that has written nothing for this long is shown as silent
Stage = Literal["measuring", "ending", "ended"]  # while it is ending, its final report is being written


@dataclass(frozen=True, kw_only=True)
class RunSoFar:
    run: Run
    now: datetime
    stage: Stage
    outcomes: Sequence[Outcome]
    measurements: Sequence[Measurement]
    planned: int  # tests; 0 in a script
    test: TestBegan | None  # None between tests
    test_s: float  # how long it has run
    doing: str  # its last word of progress
    share: float | None
    left_s: float | None
