"""One run on the rack, from taking the bench to leaving it safe. pytest, scripts and commands all use it."""

import os
import threading
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime
from typing import Any, Self

from harness.bench.calibration_check import warnings
from harness.bench.commands import run_command
from harness.bench.dut import Dut
from harness.bench.held import HeldBench
from harness.bench.interrupts import Interrupts
from harness.config.axis_names import AxisValue
from harness.config.dut_plan import DutPlan
from harness.errors import DutError, InputError, RackError, Unavailable
from harness.measure.link import Link
from harness.measure.link_memory import LinkMemory
from harness.results.fallback import FallbackStore, open_with_fallback
from harness.results.run import Outcome
from harness.runs import closing, events, run_facts
from harness.runs.agenda import Agenda
from harness.runs.corner_walk import CornerWalk
from harness.runs.deadline import Deadline
from harness.runs.journal import Journal, kept_memory
from harness.runs.ledger import Ledger
from harness.runs.live import LiveReport
from harness.runs.recorder import Recorder
from harness.runs.results_folder import claimed
from harness.runs.resume import refuse_changes
from harness.runs.source import BenchSource
from harness.runs.stopwatch import Stopwatch
from harness.runs.storing import ReportWriter, StoreWriter
from harness.runs.trust import Trust
from harness.runs.watchdog import Watchdog
from harness.transport.pauses import pause

RESEED_TIMEOUT_S = 60


class RackRun:
    """As a context manager it starts and ends itself, and raises RackError if it could not end well."""

    ledger: Ledger  # start() sets these three
    trust: Trust
    agenda: Agenda

    def __init__(
        self,
        source: BenchSource,
        subscribers: Iterable[events.Subscriber] = (),
        interrupts: Interrupts | None = None,
    ) -> None:
        """Takes the bench. The caller must then call finish(), which also closes `source`."""
        self.deadline = Deadline()
        self.live = LiveReport(self.deadline)
        try:
            plan = source.require_plan()
            if source.options.results:
                self.live.load()
            self.held = HeldBench(plan, source.ask, source.options.wait_s, interrupts)
        except BaseException:
            source.close()
            raise
        self.source, self.bench = source, self.held.bench
        self.depth = source.options.depth or (source.resumed.depth if source.resumed else None)
        self.report = source.options.results and source.options.results / "report.html"
        self.dead: dict[str, RackError | DutError] = {}  # DUTs that did not come up
        self.bench.allow_air_time = self.deadline.allow_air_time
        # A script's interrupts end the run from another thread by themselves.
        self.watchdog = None if interrupts else Watchdog(self.held, self.deadline, self._give_up)
        self.last_words: list[Callable[[], object]] = []  # said if the process must be ended by force
        self.forced_exit_status = 2
        self.unsafe: list[str] = []  # what could not be made safe at the end
        self.troubles: list[str] = []  # why it was refused or cut short, and what went wrong as it ended
        self.end_troubles: list[str] = []  # only what went wrong as it ended, such as an output left on
        self.completed = False
        self.is_over = False
        self._subscribers = list(subscribers)
        self._under_way = self._has_ended_a_test = self._has_the_folder = False
        self.recorder: Recorder | None = None  # the running test's
        self._journal: Journal | None = None  # the running test's
        self._memories: dict[tuple[str, str], LinkMemory] = {}  # by DUT and corner
        self.stopwatch = Stopwatch(self.bench.plan)
        self.walk = CornerWalk(self)
        self._ending = threading.RLock()
        self._late_recoveries: list[tuple[str, str]] = []  # each one's cause and text

    def __enter__(self) -> Self:
        try:
            self.start()
        except BaseException:
            self.finish()
            raise
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        self.end(error)
        if self.end_troubles:
            raise RackError("\n".join(self.end_troubles))

    @property
    def has_ledger(self) -> bool:
        """False if the store could not be opened."""
        return hasattr(self, "agenda")

    def start(self, duts: Sequence[str] = (), tests: Sequence[str] = ()) -> None:
        """Checks the bench, makes it safe and powers these DUTs. Nothing comes on if a check fails.

        The run is complete only once each of `tests` has ended.
        """
        try:
            self._open_ledger()
            self.held.check()
            self._note_devices()
            self.held.take_control()
            self._reseed()
            self._power(duts, flash=self.source.options.flash and not self.source.resumed)
            self._get_under_way()
            self.agenda.plan(tests)
            self._warm_up(duts)
        except BaseException as error:
            self.cut_short(error)
            if isinstance(error, OSError):
                raise RackError(self.troubles[-1]) from None
            raise

    def power_up(self, duts: Sequence[str]) -> None:
        """Powers more DUTs in a run that has started. Raises the error of the first that does not come up."""
        self._power(duts)
        if self._now.simulated and not self.ledger.run.simulated and self.ledger.taken:
            for name in duts:
                self.bench.duts[name].power_down()
            raise RackError(
                f"duts.{duts[0]}: it is simulated, and this run has recorded figures as hardware's. "
                "Open every link and DUT before the first record."
            )
        self.ledger.update(devices=self._now.devices, simulated=self._now.simulated)
        self._warm_up(duts)
        for name in duts:
            if name in self.dead:
                raise self.dead.pop(name)

    def ready_dut(self, name: str) -> Dut:
        """The DUT, powered and answering."""
        if trouble := self.dead.get(name):
            raise trouble
        dut = self.bench.duts[name]
        dut.make_ready()
        return dut

    def routed_link(
        self, dut: Dut, scenario: str = "los", confidence: float = 0.95, *, proves: bool = True
    ) -> Link:
        """It proves its path before its first reading, unless the caller is about to recable it."""
        link = Link(
            dut,
            self._journal,
            self.ledger.show_progress,
            memory=self.memory_of(dut),
            depth=self.depth or "nightly",
            confidence=confidence,
            prover=self.trust if proves else None,
        )
        self.trust.hand_over(link.route_place)
        if link.route.path == "chamber":
            with self.stopwatch.apart():
                self.bench.chamber.arrange(scenario)
        dut.arrange(lambda: self.bench.route(dut))
        if self.recorder:
            self.recorder.links.append(link)
        return link

    def memory_of(self, dut: Dut) -> LinkMemory:
        """What the run knows of the DUT's link, at the corner that it is in now."""
        key = dut.name, self.bench.corners.off_nominal(dut)
        if key not in self._memories:
            self._memories[key] = kept_memory(self.ledger, *key)
        return self._memories[key]

    def begin_test(
        self,
        test: str,
        campaign: str,
        dut: DutPlan | None,
        parameters: Mapping[str, Any],
        tests: int,
        corner: Mapping[str, AxisValue] = {},
    ) -> Recorder:
        """`tests` is how many the run has."""
        ledger, afresh = self.ledger, self.agenda.must_start_afresh(test)
        replay = bool(self.source.resumed) and not (afresh or ledger.has_begun(test))
        ledger.begin_test(test, campaign, dut, afresh=afresh)
        self.trust.begin_test(test)
        self.forget_own_commands()
        if ledger.store:
            self._journal = Journal(ledger.store, ledger.run.id, test, replay=replay)
        ledger.emit(
            events.TestBegan(
                test=test,
                platform=dut.platform if dut else None,
                campaign=campaign,
                parameters=parameters,
                simulated=ledger.run.simulated,
                corner=corner,
            )
        )
        self.recorder = Recorder(ledger, self.trust, test, campaign, dut, tests, parameters)
        self.recorder.place_at(corner, self.walk.axes_of[dut.name] if dut else ())
        return self.recorder

    def forget_own_commands(self) -> None:
        """Has each DUT set up again as its profile says, if a campaign has sent it commands of its own."""
        for dut in self.bench.duts.values():
            dut.forget_own_commands()

    def end_test(self, outcome: Outcome) -> None:
        """Sets `ledger.broken` if the run cannot go on."""
        self.recorder = self._journal = None
        was_replayed = self.source.resumed and not self._has_ended_a_test
        self.stopwatch.end_test(is_typical=outcome.result != "error" and not was_replayed)
        self._has_ended_a_test = True
        try:
            self._count_late_recoveries()
            self.ledger.end_test(replace(outcome, message=self.bench.plan.log.redact(outcome.message)))
            self._warn_of_fallback()
            self.bench.plan.log.check()
            self.held.guard.check()
        except RackError as error:
            self.ledger.broken = self.ledger.broken or str(error)

    def recover_from_deadline(self) -> None:
        """Mutes, and has the boards set up again: the test was stopped at any point of a command."""
        for dut in self.bench.duts.values():
            if any(board.connected for board in dut.boards.values()):
                dut.mark_interrupted()
        self.bench.routed = None
        self.held.mute()

    def cut_short(self, error: BaseException | None) -> None:
        """Notes why, and mutes at once. The rest of the safe state follows in finish()."""
        self.held.interrupts.hold_off()
        cause = str(error or "")
        if isinstance(error, OSError) and error.filename:
            cause = f"{error.filename}: {error.strerror}."
        if reason := self.held.interrupts.reason or cause or (error and type(error).__name__):
            self.troubles = list(dict.fromkeys([*self.troubles, self.bench.plan.log.redact(str(reason))]))
        self.held.mute()

    def end(self, error: BaseException | None = None, *, keep_out: threading.Thread | None = None) -> None:
        """Ends the run, as aborted if there is an error or a signal came. Any thread may call it, at any time.

        `keep_out` is a thread that may still be using the devices, and could switch one on again.
        """
        self.held.interrupts.hold_off()
        with self._ending:
            if self.is_over:
                return
            if keep_out:
                self.bench.plan.log.shut_out(keep_out)
            try:
                if error or self.held.interrupts.reason:
                    self.cut_short(error)
                else:
                    self.completed = True
            finally:
                self.finish()

    def finish(self) -> None:
        """Makes the bench safe, tells the subscribers, and frees the bench."""
        with self._ending:
            if self.is_over:
                return
            self.is_over = True
            with self.source:
                try:
                    self._make_safe()
                    if self.has_ledger:
                        self._close_ledger()
                finally:
                    self.held.release()
                    self.bench.plan.log.close()

    def _make_safe(self) -> None:
        try:
            if self.completed:
                with suppress(Unavailable, RackError):
                    self.bench.chamber.leave_empty()
                with suppress(Unavailable, RackError):
                    self.walk.leave()
        finally:
            self.held.interrupts.hold_off()
            if self.watchdog:
                self.watchdog.stop()
            self.unsafe = self.held.make_safe()
            self._note_at_the_end(self.unsafe)

    def _give_up(self) -> None:
        """From the watchdog's thread, when the main thread will not stop."""
        if not self._ending.acquire(blocking=False):
            return
        try:
            self.end(keep_out=threading.main_thread())
            for say in self.last_words:
                say()
        finally:
            os._exit(self.forced_exit_status)

    def _open_ledger(self) -> None:
        source, plan = self.source, self.bench.plan
        self._now = run_facts.at_the_start(source, self.bench, self.depth)
        results, url = source.options.results, source.options.store
        store = open_with_fallback(results, url) if results else None
        if store and self.report:  # the store comes first, so that nothing is shown that was not kept
            self._subscribers = [
                StoreWriter(store),
                self.live,
                *self._subscribers,
                ReportWriter(store, self.report, shared=bool(url)),
            ]
        self.ledger = ledger = Ledger(
            source.resumed or self._now, self.bench, self._subscribers, store, results
        )
        if store and self.watchdog:
            self.watchdog.store_busy_s = lambda: store.database.busy_s()  # a fallback changes the database
        self.trust = Trust(ledger, self.stopwatch)
        self.agenda = Agenda(ledger, self.trust.doubted_tests)
        if results:
            self._has_the_folder = source.enter_context(claimed(results))
        for subscriber in self._subscribers:
            subscriber(events.RunBegan(ledger.run))
        plan.log.on_recovery = self._count_recovery
        if results:
            (folder := results / "runs" / ledger.run.id).mkdir(parents=True, exist_ok=True)
            plan.log.start(folder / "wire.log")

    def _count_recovery(self, cause: str, text: str) -> None:
        """One that the safe state meets is counted later, so that the safe state never waits for the store."""
        if self.held.is_making_safe:
            self._late_recoveries.append((cause, text))
        else:
            self.ledger.count_recovery(cause, text)

    def _count_late_recoveries(self) -> None:
        while self._late_recoveries:
            self.ledger.count_recovery(*self._late_recoveries.pop(0))

    def _fallback_notes(self) -> list[str]:
        store = self.ledger.store
        return [store.note] if isinstance(store, FallbackStore) and store.note else []

    def _warn_of_fallback(self) -> None:
        for note in self._fallback_notes():
            if note not in self.ledger.run.notes:
                self.ledger.warn(note)
                self.ledger.show_progress(note, lasting=True)

    def _note_devices(self) -> None:
        """After the instruments have answered, and again after the boards have."""
        bench, source = self.bench, self.source
        now = run_facts.with_devices(self._now, self.ledger.run.devices, source, bench)
        if source.resumed:
            refuse_changes(source.resumed, now, [name for name in bench.duts if self.walk.swaps_boards(name)])
        elif not self._under_way:
            self.ledger.run = replace(self.ledger.run, simulated=now.simulated)
        if source.options.require_hardware and now.simulated:
            names = ", ".join(device.name for device in now.devices if "VIRTUAL" in device.identity)
            raise RackError(f"--require-hardware: {bench.plan.path} has simulated devices: {names or 'all'}.")
        self._now = now

    def _reseed(self) -> None:
        """Restarts the noise of a virtual rack that was served for this run by someone else."""
        source, plan = self.source, self.bench.plan
        reseed = plan.spec.virtual and plan.spec.virtual.reseed
        if reseed and source.seed is not None and not (source.is_own_rack or source.resumed):
            run_command(reseed, "virtual.reseed", plan.path.parent, RESEED_TIMEOUT_S, seed=source.seed)

    def _power(self, duts: Sequence[str], *, flash: bool = False) -> None:
        self.dead = self.bench.power_up(duts, flash=flash)
        for name in self.dead:
            self.bench.duts[name].power_down()
        self._note_devices()

    def _get_under_way(self) -> None:
        ledger, options, virtual = self.ledger, self.source.options, self.bench.plan.spec.virtual
        ledger.run = run_facts.under_way(ledger.run, self._now)
        ledger.emit(events.RunReady(ledger.run))
        self._under_way = True
        self._count_late_recoveries()
        self._warn_of_fallback()
        if options.results:
            self.held.guard.report_to(options.results, options.store, ledger.run.id)
        if self.report and self._has_the_folder:
            self.source.callback(self.live.close)
            self.live.start(ledger, self.report, options.store)
        for warning in (*warnings(self.bench), *(virtual.absent.values() if virtual else ())):
            ledger.warn(warning)
        if self.source.resumed:
            ledger.warn(f"The run was resumed at {datetime.now(UTC):%Y-%m-%d %H:%M} UTC.")

    def _warm_up(self, names: Sequence[str]) -> None:
        duts = [self.bench.duts[name] for name in names if name not in self.dead]
        self.walk.begin(duts)
        if duts and (warm_up_s := self.bench.plan.spec.warm_up_s):
            self.ledger.show_progress(f"warming up for {warm_up_s:g} s", lasting=True)
            pause(warm_up_s)
        for dut in duts:
            self.walk.temperatures.note_sensors(dut)

    def _note_at_the_end(self, troubles: Sequence[str]) -> None:
        self.end_troubles += troubles
        self.troubles += troubles

    def _close_ledger(self) -> None:
        ledger = self.ledger
        self._count_late_recoveries()
        closing.end_interrupted_test(self)
        self._note_at_the_end([ledger.broken] if ledger.broken else [])
        if self._under_way or not self.source.resumed:  # a refusal leaves the interrupted run as it was
            ledger.run = run_facts.at_the_end(self)
            for subscriber in self._subscribers:  # if one fails, the others must still hear of the end
                try:
                    subscriber(events.RunEnded(ledger.run))
                except (RackError, InputError, OSError) as error:
                    is_bare = isinstance(error, OSError) and error.errno and not error.filename
                    self._note_at_the_end([f"{ledger.results}: {error}" if is_bare else str(error)])
            notes = [*ledger.run.notes, *self._fallback_notes()]  # the last write may have fallen back
            ledger.run = replace(ledger.run, notes=list(dict.fromkeys(notes)))
        if ledger.store:
            ledger.store.close()
