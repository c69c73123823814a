"""What a check of the RF path can find."""

from collections.abc import Iterable
from dataclasses import dataclass

from harness.errors import RackError

SURE = 0.9999  # the confidence needed to blame the rack. It is high, since many checks run every night
SIGNAL, LEAKAGE, DRIFT = "signal", "leakage", "drift"  # a route's checks; an attenuator has one for each bit


def drift_check(corner: str) -> str:
    """The name of the drift check in this corner. Each corner has its own reference level."""
    return f"{DRIFT} at {corner}" if corner else DRIFT


class PathFault(RackError):
    """A device in a link's route has failed these checks, so the figures that rest on it are void."""

    def __init__(self, message: str, device: str, checks: Iterable[str]) -> None:
        super().__init__(message, device=device)
        self.checks = tuple(checks)


@dataclass(frozen=True)
class Passed:
    device: str
    check: str


@dataclass(frozen=True)
class Undecided:
    """A check that could not be made, or could not tell. It blocks and voids nothing."""

    warning: str
