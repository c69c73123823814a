"""One run on the rack, from taking the bench to publishing its report."""

import secrets
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime
from typing import TYPE_CHECKING

import pytest

from harness import registry
from harness.bench.calibration_check import warnings
from harness.bench.commands import run_command
from harness.bench.held import HeldBench
from harness.bench.journal import Journal
from harness.capabilities.dut import Thermometer
from harness.config.plan import BenchPlan
from harness.errors import DutError, InputError, RackError, Unavailable
from harness.plugin.blame import VERDICTS
from harness.plugin.ledger import Ledger
from harness.plugin.outcomes import OutcomeKeeper
from harness.plugin.recorder import Recorder
from harness.plugin.resume import refuse_changes
from harness.plugin.selection import campaign_of, dut_of, parameters
from harness.plugin.source import BenchSource
from harness.plugin.terminal import Progress
from harness.plugin.writers import start_writers
from harness.results.fallback import open_with_fallback
from harness.results.run import Outcome, Run

if TYPE_CHECKING:
    from harness.bench.dut import Dut

PLATE_LEFT = "A plate may still be in the chamber. Take it out: an unattended run would not know."


class RackRun:
    ledger: Ledger  # from start() on
    recorder: Recorder  # the running test's, as is the next
    journal: Journal

    def __init__(
        self, config: pytest.Config, source: BenchSource, plan: BenchPlan, items: Sequence[pytest.Item]
    ) -> None:
        """Takes the bench. After that, finish() is owed."""
        self.source, self.progress = source, Progress(config)
        self.dead: dict[str, RackError | DutError] = {}  # DUTs that did not come up
        self.finished: dict[str, Outcome] = {}  # tests that ended before an interruption
        self.troubles: list[str] = []  # of the run as a whole
        self.completed = False
        self.report = source.results / "report.html"
        self._config, self._items = config, items
        self._held: HeldBench | None = HeldBench(
            plan, source.operator.ask if source.operator.present else None, config.option.wait_for_bench
        )
        self.bench = self._held.bench
        self._under_way = False
        self._errored: set[str] = set()  # before an interruption: what they read is not to be trusted
        self._began = time.monotonic()

    @property
    def has_ledger(self) -> bool:
        """False if the store could not be opened."""
        return hasattr(self, "ledger")

    def start(self) -> None:
        assert self._held
        try:
            self._open_ledger()
            self._held.check()
            self._note_devices()
            self._held.take_control()
            self._power_up()
        except BaseException as error:
            self.cut_short(error)
            if isinstance(error, OSError):
                raise RackError(self.troubles[-1]) from None
            raise

    def begin_test(self, item: pytest.Item) -> None:
        ledger, dut, afresh = self.ledger, dut_of(item), item.nodeid in self._errored
        if afresh:
            ledger.discard(item.nodeid)
        item.stash[VERDICTS] = self.recorder = ledger.recorder = Recorder(ledger, item, dut, len(self._items))
        self.progress.subject = item.name.removeprefix("test_")
        item.user_properties.append(("source", "simulated" if ledger.run.simulated else "hardware"))
        self.journal = Journal(
            ledger.store, ledger.run.id, item.nodeid, replay=bool(self.source.resumed) and not afresh
        )
        shown = {name.removesuffix("_plan"): value for name, value in parameters(item).items()}
        ledger.allure.test_started(
            item.nodeid, dut and dut.platform, campaign_of(item), shown, ledger.run.simulated
        )

    def end_test(self) -> None:
        self.progress.clear()
        self.ledger.recorder = None

    def cut_short(self, error: BaseException) -> None:
        """Mutes at once. The rest of the safe state follows when the fixtures have been torn down."""
        if self._held is None:
            return
        self._held.interrupts.hold_off()
        cause = f"{error.filename}: {error.strerror}." if isinstance(error, OSError) else str(error)
        if not (isinstance(error, pytest.Session.Failed) and self.has_ledger and self.ledger.broken):
            reason = self._held.interrupts.reason or cause or type(error).__name__
            self.troubles.append(self.bench.plan.log.redact(reason))
        self._held.mute()

    def finish(self) -> None:
        held, self._held = self._held, None
        if held is None:
            return
        try:
            try:
                if self.completed:
                    with suppress(Unavailable, RackError):
                        self.bench.chamber.leave_empty()
            finally:
                self.troubles += held.make_safe()
            if self.has_ledger:
                self._publish()
        finally:
            held.release()
            self.bench.plan.log.close()

    def _open_ledger(self) -> None:
        source, plan, started = self.source, self.bench.plan, datetime.now(UTC)
        self._now = Run(
            id=f"{started:%Y%m%d-%H%M%S}-{secrets.token_hex(2)}",
            started=started,
            bench=plan.spec.name,
            simulated=self.bench.simulated,
            depth=source.depth,
            seed=source.seed if plan.spec.virtual else None,
            faults=plan.spec.virtual.faults if plan.spec.virtual else (),
            calibration=plan.calibration.id if plan.calibration else None,
        )
        store = open_with_fallback(source.results, source.option.store)
        self.ledger = ledger = Ledger(store, source.resumed or self._now, source.results, self.bench)
        self._config.pluginmanager.register(OutcomeKeeper(ledger))
        ledger.allure = start_writers(self._config, source.results, fresh=not source.resumed)
        ledger.folder.mkdir(parents=True, exist_ok=True)
        plan.log.start(ledger.folder / "wire.log")
        plan.log.on_recovery = ledger.count_recovery
        if source.resumed:
            outcomes = store.outcomes(ledger.run.id)
            self.finished = {o.test: o for o in outcomes if o.result != "error"}
            self._errored = {o.test for o in outcomes if o.result == "error"}

    def _note_devices(self) -> None:
        """After the instruments have answered, and again after the boards have."""
        bench, source = self.bench, self.source
        known = {device.name: device for device in (*self.ledger.run.devices, *bench.devices)}
        now = replace(
            self._now,
            simulated=bench.simulated,
            devices=list(known.values()),
            fingerprint=bench.plan.fingerprint(with_bench_file=not source.is_own_rack),
        )
        if source.resumed:
            refuse_changes(source.resumed, now)
        else:
            self.ledger.run = replace(self.ledger.run, simulated=now.simulated)
        if source.option.require_hardware and now.simulated:
            names = ", ".join(device.name for device in now.devices if "VIRTUAL" in device.identity)
            raise RackError(f"--require-hardware: {bench.plan.path} has simulated devices: {names or 'all'}.")
        self._now = now

    def _power_up(self) -> None:
        assert self._held
        bench, plan, ledger = self.bench, self.bench.plan, self.ledger
        source, reseed = self.source, plan.spec.virtual and plan.spec.virtual.reseed
        if reseed and source.seed is not None and not (source.is_own_rack or source.resumed):
            run_command(reseed, "virtual.reseed", plan.path.parent, 60, seed=source.seed)
        wanted = (dut_of(item) for item in self._items if "dut" in getattr(item, "fixturenames", ()))
        names = list(dict.fromkeys(dut.name for dut in wanted if dut))
        self.dead = bench.power_up(names, flash=source.option.flash and not source.resumed)
        for name in self.dead:
            bench.duts[name].power_down()
        self._note_devices()
        ledger.save(
            status="running", finished=None, devices=self._now.devices, fingerprint=self._now.fingerprint
        )
        self._under_way = True
        self._held.guard.report_to(self.source.results, self.source.option.store, ledger.run.id)
        for warning in (*warnings(bench), *(plan.spec.virtual.absent.values() if plan.spec.virtual else ())):
            ledger.warn(warning)
        if self.source.resumed:
            ledger.warn(f"The run was resumed at {datetime.now(UTC):%Y-%m-%d %H:%M} UTC.")
        self.progress.announce(ledger.run)
        if names and plan.spec.warm_up_s:
            self.progress.say(f"warming up for {plan.spec.warm_up_s:g} s")
            time.sleep(plan.spec.warm_up_s)
        for name in names:
            if name not in self.dead:
                self._note_temperatures(bench.duts[name])

    def _note_temperatures(self, dut: "Dut") -> None:
        if isinstance(dut.driver, Thermometer):
            with suppress(RackError, DutError):  # whatever is wrong will show in the DUT's first test
                for sensor, celsius in dut.attempt(dut.driver.read_temperatures).items():
                    fields = {"metric": "temperature", "conditions": {"sensor": sensor}, "unit": "°C"}
                    self.ledger.add(self.ledger.measurement(dut.plan, "bench", value=celsius, **fields))

    def _publish(self) -> None:
        ledger, run = self.ledger, self.ledger.run
        self.troubles += [ledger.broken] if ledger.broken else []
        plate = [PLATE_LEFT] if self.bench.chamber.may_hold_plate else []
        whole = self.completed and not ledger.broken
        if self.source.resumed and not self._under_way:  # a refusal leaves the interrupted run as it was
            ledger.store.close()
            return
        # A lab's store holds other racks' nights too, and this report is to lead with its own.
        scope = {"run": run.id, "bench": run.bench} if self.source.option.store else {}
        steps: list[Callable[[], object]] = [
            lambda: ledger.save(
                status="complete" if whole else "aborted",
                finished=datetime.now(UTC),
                air_time_s=(run.air_time_s or 0) + self.bench.air_time_s,
                bench_time_s=(run.bench_time_s or 0) + time.monotonic() - self._began,
                notes=list(dict.fromkeys([*run.notes, *plate, *self.troubles])),
            ),
            lambda: ledger.store.drop_batches(run.id) if whole else None,
            lambda: ledger.allure and ledger.allure.run_finished(ledger.run),
            lambda: registry.load("reports", "html")(ledger.store, self.source.results, self.report, **scope),
        ]
        for step in steps:
            try:
                step()
            except (RackError, InputError, OSError) as error:
                self.troubles.append(str(error))
        ledger.store.close()
