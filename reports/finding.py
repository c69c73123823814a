"""One cause, as the report tells it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from harness.results.direction import Direction
from harness.results.measurement import Measurement
from harness.results.run import Run
from reports.next_steps import NextStep

State = Literal["rack", "radio", "inconclusive", "skipped"]
CHIPS: dict[State, str] = {
    "rack": "Rack",
    "radio": "Radio",
    "inconclusive": "Inconclusive",
    "skipped": "Not run",
}
MAX_RELATED = 8  # that are listed one by one


@dataclass(frozen=True)
class Related:
    """A figure or a test that is folded under a finding."""

    subject: str
    text: str
    measurement: Measurement | None = None
    others: int = 0  # how many more of its metric it stands for


@dataclass(frozen=True)
class Since:
    run: Run
    ago: str
    text: str  # how far it moved then
    direction: Direction | None = None
    changed: str = ""  # what else changed then


@dataclass(frozen=True)
class Finding:
    state: State
    subject: str
    text: str
    measurement: Measurement | None = None  # the figure that best explains the rest
    margin: str = ""
    extent: str = ""  # in which corners
    since: Since | None = None
    ruled_out: Sequence[str] = ()
    not_ruled_out: Sequence[str] = ()
    next_steps: Sequence[NextStep] = ()
    related_title: str = ""
    related: Sequence[Related] = ()
    series: Sequence[str] = ()  # the anchors of all its figures
    platform: str | None = None  # of its tests, if they share one

    @property
    def is_beyond(self) -> bool:
        return bool(self.measurement and self.measurement.is_beyond)

    @property
    def chip(self) -> str:
        return "Beyond limit" if self.is_beyond else CHIPS[self.state]
