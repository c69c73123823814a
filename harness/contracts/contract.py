"""A contract is a list of checks that every driver of one kind must pass. Each check's name is a fact."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from harness.errors import InputError, RackError
from harness.transport.port import TransportError


class Breach(Exception):
    """The driver or its instrument did not do what the contract says."""


def expect(holds: bool, otherwise: str) -> None:
    if not holds:
        raise Breach(otherwise)


@contextmanager
def rack_error(what: str) -> Iterator[None]:
    """A dead connection is a rack error too, but proves nothing."""
    try:
        yield
    except TransportError:
        raise
    except RackError:
        return
    raise Breach(f"{what} gave a number and no error.")


@dataclass(frozen=True)
class Watch:
    """Sees whether the wire is touched."""

    traffic: Callable[[], int]

    @contextmanager
    def silence(self, what: str) -> Iterator[None]:
        before = self.traffic()
        yield
        expect(self.traffic() == before, f"{what} reached the instrument.")

    @contextmanager
    def refusal(self, what: str) -> Iterator[None]:
        with self.silence(what):
            try:
                yield
            except InputError:
                return
            raise Breach(f"{what} was not refused.")


Check = Callable[[Any, Watch], None]


@dataclass(frozen=True)
class Contract:
    capability: type
    hookup: str  # what the operator must know, and do first
    leave_safe: Callable[[Any], object] = lambda driver: None  # before and after each check
    checks: list[Check] = field(default_factory=list)

    def check(self, function: Check) -> Check:
        self.checks.append(function)
        return function
