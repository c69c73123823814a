"""Runs every contract that a driver's capabilities bind it to."""

from collections.abc import Callable, Generator
from dataclasses import dataclass
from functools import partial
from typing import Literal

from harness.capabilities.device import Identity, Instrument
from harness.contracts.analysers import SPECTRUM_ANALYSER
from harness.contracts.climate import CLIMATE_CHAMBER
from harness.contracts.contract import Breach, Check, Contract, Watch, expect
from harness.contracts.generators import GENERATOR, VECTOR_GENERATOR
from harness.contracts.meters import AMMETER, POWER_METER
from harness.contracts.revisions import REVISION, is_newer
from harness.contracts.routing import ATTENUATOR, INTERLOCK, SWITCH
from harness.contracts.scopes import SCOPE
from harness.contracts.supplies import SUPPLY
from harness.errors import InputError, RackError, Unavailable

CONTRACTS = (
    ATTENUATOR,
    SUPPLY,
    AMMETER,
    SCOPE,
    GENERATOR,
    VECTOR_GENERATOR,
    POWER_METER,
    SPECTRUM_ANALYSER,
    SWITCH,
    INTERLOCK,
    CLIMATE_CHAMBER,
)


@dataclass(frozen=True)
class CheckResult:
    check: str
    result: Literal["pass", "fail", "skip"]
    detail: str = ""


class Suite:
    def __init__(self, driver: Instrument, traffic: Callable[[], int]) -> None:
        """`traffic` counts what has crossed the driver's wire."""
        self.identity: Identity | None = None
        self.contracts = [contract for contract in CONTRACTS if isinstance(driver, contract.capability)]
        self._driver = driver
        self._watch = Watch(traffic)
        if not self.contracts:
            kinds = ", ".join(contract.capability.__name__ for contract in CONTRACTS)
            raise InputError(f"{type(driver).__name__} lacks some method of each capability: {kinds}.")

    def run(self, revision: int = REVISION) -> Generator[CheckResult, None, None]:
        """Nothing but the question of its identity reaches an instrument that fails the first check.

        A replay gives the `revision` of its transcript, and newer checks are left out.
        """
        try:
            yield (first := _outcome("it connects only when opened, and says what it is", self._open))
            if first.result != "pass":
                return
            for contract in self.contracts:
                for check in contract.checks:
                    if not is_newer(check, revision):
                        name = check.__name__.replace("_", " ")
                        yield _outcome(name, partial(self._safely, contract, check))
            yield _outcome("it can be opened again, closed or not", self._reopen)
        finally:
            self._driver.close()

    def _open(self) -> None:
        expect(self._watch.traffic() == 0, "its constructor reached the instrument.")
        self.identity = self._driver.open()
        expect(bool(self.identity.text.strip()), "its identity is empty.")

    def _reopen(self) -> None:
        again = [self._driver.open()]
        self._driver.close()
        self._driver.close()
        again.append(self._driver.open())
        expect(again == [self.identity] * 2, "its identity changed.")

    def _safely(self, contract: Contract, check: Check) -> None:
        try:
            contract.leave_safe(self._driver)
            check(self._driver, self._watch)
        finally:
            try:
                contract.leave_safe(self._driver)
            except KeyboardInterrupt:
                contract.leave_safe(self._driver)
                raise


def _outcome(name: str, check: Callable[[], None]) -> CheckResult:
    try:
        check()
    except Unavailable as reason:
        return CheckResult(name, "skip", str(reason))
    except (Breach, InputError, RackError) as error:
        return CheckResult(name, "fail", str(error))
    except Exception as error:  # a new driver's own bug is what the suite is there to find
        return CheckResult(name, "fail", f"{type(error).__name__}: {error}")
    return CheckResult(name, "pass")
