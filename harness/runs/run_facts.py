"""What is stored about a run as a whole, at each of its stages."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import UTC, datetime
from typing import TYPE_CHECKING

from harness.bench.bench import Bench
from harness.results.run import Device, Run, new_run_id
from harness.runs import closing
from harness.runs.source import BenchSource
from harness.transport.passwords import without_passwords

if TYPE_CHECKING:
    from harness.runs.run import RackRun


def at_the_start(source: BenchSource, bench: Bench, depth: str | None) -> Run:
    """Before any device has answered."""
    plan, started = bench.plan, datetime.now(UTC)
    return Run(
        id=new_run_id(started),
        started=started,
        bench=plan.spec.name,
        simulated=bench.simulated,
        depth=depth,
        seed=source.seed if plan.spec.virtual else None,
        faults=plan.spec.virtual.faults if plan.spec.virtual else (),
        varied=source.varied,
        matrix=source.matrix_mode,
        rule=plan.spec.rule,
        calibration=plan.calibration.id if plan.calibration else None,
    )


def with_devices(run: Run, earlier: Iterable[Device], source: BenchSource, bench: Bench) -> Run:
    """Adds the devices that have answered so far to the `earlier` ones, or replaces those of the same name."""
    answered = (replace(device, identity=without_passwords(device.identity)) for device in bench.devices)
    by_name = {device.name: device for device in (*earlier, *answered)}
    return replace(
        run,
        simulated=bench.simulated,
        devices=list(by_name.values()),
        fingerprint=bench.plan.fingerprint(with_bench_file=not source.is_own_rack),
    )


def under_way(stored: Run, now: Run) -> Run:
    """Once the bench has passed its checks. A resumed run loses what it said about its interruption."""
    return replace(
        stored,
        status="running",
        finished=None,
        unsafe=(),
        notes=[note for note in stored.notes if not note.startswith(closing.ENDED_BY_RESUME)],
        devices=now.devices,
        fingerprint=now.fingerprint,
    )


def at_the_end(run: "RackRun") -> Run:
    """A resumed run's times are added to those that it had."""
    stored, stopwatch, remaining = run.ledger.run, run.stopwatch, run.agenda.remaining()
    return replace(
        stored,
        status="complete" if run.completed and not (run.ledger.broken or remaining) else "aborted",
        finished=datetime.now(UTC),
        air_time_s=(stored.air_time_s or 0) + run.bench.air_time_s,
        bench_time_s=(stored.bench_time_s or 0) + stopwatch.elapsed_s(),
        time_is_counted=stopwatch.is_counted,
        test_times_s={**stored.test_times_s, **stopwatch.test_times_s()},
        notes=list(dict.fromkeys([*stored.notes, *closing.what_is_left(run), *run.troubles])),
        unsafe=run.unsafe,
    )
