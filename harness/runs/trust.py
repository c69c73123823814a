"""Which paths the run has proved, and which figures become void when a device is found faulty."""

from datetime import datetime

from harness.measure import path_proof
from harness.measure.link import Link
from harness.measure.path_faults import SIGNAL, Passed, PathFault
from harness.runs.ledger import Ledger
from harness.runs.stopwatch import Stopwatch, proof_kind

KEY = "proofs"  # of what the store keeps for --resume
WHOLE = "whole path"  # in place of a check's name: all that the bench can check


class Trust:
    def __init__(self, ledger: Ledger, stopwatch: Stopwatch) -> None:
        """The time of each proof and check is kept apart from that of the test in which it falls."""
        self._ledger, self._stopwatch = ledger, stopwatch
        kept = ledger.kept(KEY) or {}
        # When each check last passed, and when each test last used a link. Times are the ledger's, as text.
        self._passed: dict[str, dict[str, str]] = kept.get("passed", {})
        self._used_by: dict[str, dict[str, str]] = kept.get("used_by", {})
        self.doubted_tests: list[str] = kept.get("doubted", [])  # a fault was found while they ran
        self._faults: dict[tuple[str, str], str] = {}  # by device and check, until that check passes
        # By route and corner: each proof with no fault since, and its devices.
        self._proved: dict[tuple[str, str], tuple[str, ...]] = {}
        self._used: set[str] = set()  # routes, since their last proof
        self._unchecked: Link | None = None  # used since its last check of any kind
        self.fault_in_test: PathFault | None = None

    def begin_test(self, test: str) -> None:
        self.fault_in_test = None
        if test in self.doubted_tests:
            self.doubted_tests.remove(test)
            self._save()

    def require_proof(self, link: Link) -> None:
        """Proves the link's path, unless it has been proved in this corner. Called before each reading."""
        self.hand_over(link.route_place)
        if _proof_of(link) not in self._proved:
            self.prove(link)
        self._used.add(link.route_place)
        self._unchecked = link

    def hand_over(self, route_place: str) -> None:
        """Checks the last link before the switches move to this route. Moving them would hide one that fell open."""
        if self._unchecked and self._unchecked.route_place != route_place:
            self.check_last_link()

    def check_last_link(self) -> None:
        """A brief check of the link that was used last, if none has been made since."""
        link, self._unchecked = self._unchecked, None
        if link and _proof_of(link) in self._proved:
            if self._ledger.test:
                for device in link.devices:
                    self._used_by.setdefault(device, {})[self._ledger.test[0]] = self._now()
            with self._stopwatch.apart():
                self._apply(path_proof.check_briefly(link))
            self._save()

    def prove(self, link: Link) -> None:
        self.hand_over(link.route_place)
        self._proved.pop(_proof_of(link), None)
        with self._stopwatch.apart(proof_kind(link.dut.plan)):
            self._apply(path_proof.check_whole_path(link))
        # Another link may have found a fault, by a check that this one cannot make.
        if fault := self._known_fault(link):
            raise fault
        self._passed.setdefault(link.route_place, {})[WHOLE] = self._now()
        self._proved[_proof_of(link)] = link.devices
        self._used.discard(link.route_place)
        self._unchecked = None
        self._save()

    def vouch_for(self, link: Link) -> None:
        """Has the path proved before a figure is recorded. Raises PathFault if the figure must be void."""
        if fault := self.fault_in_test or self._known_fault(link):
            raise fault
        if _proof_of(link) not in self._proved:
            self.prove(link)
        if self._ledger.test:  # which may have used the driver, and not the link
            self._unchecked = link

    def is_in_use(self, link: Link) -> bool:
        """True once the link has been asked for a reading."""
        return link.route_place in self._passed or bool(self._known_fault(link))

    def has_been_used(self, dut: str) -> bool:
        """True if the DUT's link has given a reading since it was last proved."""
        route = f"duts.{dut}.route"
        return route in self._used and any(proved == route for proved, _ in self._proved)

    def has_unproved_figures(self, dut: str) -> bool:
        route = f"duts.{dut}.route"
        return bool(self._figures_after(route, self._passed.get(route, {}).get(WHOLE)))

    def note_error(self, error: BaseException | None) -> None:
        """Voids figures if the error that ended a test or a script is a PathFault from a campaign's own check."""
        if isinstance(error, PathFault):
            self.found_faulty(error)

    def found_faulty(self, fault: PathFault) -> None:
        """Voids each figure, and each finished test, that rests on the device since these checks last passed."""
        device, reason, ledger = str(fault.device), str(fault), self._ledger
        self._faults |= {(device, check): reason for check in fault.checks}
        self._proved = {proof: devices for proof, devices in self._proved.items() if device not in devices}
        if SIGNAL in fault.checks:
            ledger.bench.forget_switches()
        if ledger.test:
            self.fault_in_test = fault
            self.doubted_tests = list({*self.doubted_tests, ledger.test[0]})
            self._save()
        since = min(self._passed.get(device, {}).get(check, "") for check in fault.checks)
        tests = [test for test, used in self._used_by.get(device, {}).items() if used > since]
        ledger.void(self._figures_after(device, since), reason, tests)

    def _apply(self, checks: path_proof.Checks) -> None:
        try:
            for result in checks:
                if isinstance(result, Passed):
                    self._passed.setdefault(result.device, {})[result.check] = self._now()
                    self._faults.pop((result.device, result.check), None)
                else:
                    self._ledger.warn(result.warning)
        except PathFault as fault:
            self.found_faulty(fault)
            raise

    def _known_fault(self, link: Link) -> PathFault | None:
        found = (
            PathFault(why, at, [check]) for (at, check), why in self._faults.items() if at in link.devices
        )
        return next(found, None)

    def _figures_after(self, device: str, moment: str | None) -> list[int]:
        since = datetime.fromisoformat(moment) if moment else None
        return [
            series
            for series, m in self._ledger.taken.items()
            if device in m.rests_on and not m.void and not (since and m.taken and m.taken < since)
        ]

    def _now(self) -> str:
        return self._ledger.now().isoformat(timespec="microseconds")

    def _save(self) -> None:
        self._ledger.keep(
            KEY, {"passed": self._passed, "used_by": self._used_by, "doubted": self.doubted_tests}
        )


def _proof_of(link: Link) -> tuple[str, str]:
    return link.route_place, link.memory.corner
