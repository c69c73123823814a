"""What a run tells its subscribers: the store, the terminal, Allure and the report."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from harness.results.measurement import Measurement
from harness.results.metric import Metric
from harness.results.run import Attachment, Outcome, Run


@dataclass(frozen=True)
class RunBegan:
    """The bench is held and the store is open. The bench may yet be refused."""

    run: Run


@dataclass(frozen=True)
class RunReady:
    """The bench has passed its checks, and measuring can start."""

    run: Run


@dataclass(frozen=True)
class RunChanged:
    """It has a new note, device or metric."""

    run: Run


@dataclass(frozen=True, kw_only=True)
class TestBegan:
    test: str
    platform: str | None
    campaign: str
    parameters: Mapping[str, Any]
    simulated: bool
    corner: Mapping[str, str | float] = field(default_factory=dict)


@dataclass(frozen=True)
class Progress:
    text: str
    lasting: bool = False  # a line to keep; otherwise the next one takes its place


@dataclass(frozen=True)
class Measured:
    measurement: Measurement
    metric: Metric
    test: str | None


@dataclass(frozen=True)
class Voided:
    """A figure rests on a faulty device. It was measured in this test, an earlier one, or before a resume."""

    measurement: Measurement  # its void version
    metric: Metric
    test: str | None  # the one that recorded it


@dataclass(frozen=True)
class Attached:
    attachment: Attachment


@dataclass(frozen=True)
class Recovered:
    """A hiccup was mended."""

    count: Measurement  # of the run's recoveries from this cause so far


@dataclass(frozen=True)
class TestEnded:
    outcome: Outcome


@dataclass(frozen=True)
class OutcomeChanged:
    """A test that has already ended is now an error, because its figures became void."""

    outcome: Outcome


@dataclass(frozen=True)
class RunEnded:
    """The bench has been made safe, as far as it could be."""

    run: Run


RunEvent = (
    RunBegan
    | RunReady
    | RunChanged
    | TestBegan
    | Progress
    | Measured
    | Voided
    | Attached
    | Recovered
    | TestEnded
    | OutcomeChanged
    | RunEnded
)
Subscriber = Callable[[RunEvent], None]
