"""Each device of a bench in turn. Boards are powered for it, and the bench is left safe."""

from collections.abc import Iterator

from harness.bench.bench import Bench
from harness.bench.board import Silent
from harness.bench.calibration_check import warnings
from harness.calibration.budget import level_budgets
from harness.config.corner_checks import bench_file_problems
from harness.doctor.diagnosis import Diagnosis
from harness.doctor.rehearsal import rehearse
from harness.doctor.silence import why_silent
from harness.errors import InputError, RackError, suggest
from harness.runs.run import RackRun
from harness.runs.source import BenchSource


def check_bench(source: BenchSource, tried: str | None) -> Iterator[Diagnosis]:
    plan = source.require_plan()
    if tried and tried not in plan.spec.duts:
        raise InputError(f"--try {tried}: {plan.path} has no such DUT. {suggest(tried, plan.spec.duts)}")
    plan.problems += bench_file_problems(source.matrix)
    run = RackRun(source)
    bench = run.bench
    try:
        refusals = _start(run)
        yield from (Diagnosis("ok", f"{device.name}: {device.identity}") for device in bench.devices)
        yield from (Diagnosis("problem", problem) for problem in refusals)
        if refusals:
            yield Diagnosis("note", "No board is powered until that is fixed.")
        else:
            yield from _check_duts(bench, tried)
    except RackError as error:
        yield Diagnosis("problem", str(error))
    finally:
        run.finish()
    yield from (Diagnosis("problem", problem) for problem in run.end_troubles)
    absent = plan.spec.virtual.absent.values() if plan.spec.virtual else ()
    yield from (Diagnosis("note", text) for text in (*warnings(bench), *absent))
    if budgets := level_budgets(plan):
        yield Diagnosis("note", "\n".join(budgets))
    if bench.simulated:
        yield Diagnosis("note", "This bench is simulated.")


def _start(run: RackRun) -> list[str]:
    """Gives each reason for which the bench is refused."""
    try:
        run.start()
    except (InputError, RackError) as error:
        return run.held.problems or [str(error)]
    return []


def _check_duts(bench: Bench, tried: str | None) -> Iterator[Diagnosis]:
    names = [tried] if tried else list(bench.duts)
    failed = bench.power_up(names)
    for dut in (bench.duts[name] for name in names):
        for board in dut.boards.values():
            if board.identity:
                yield Diagnosis("ok", f"{board.wire.device}: {board.identity.text}")
            for rail in board.rails if board.identity else ():
                reading = f"{rail.measure_voltage():.3f} V, {1e3 * rail.measure_current():.1f} mA"
                yield Diagnosis("ok", f"{rail.place}: {reading}")
            if board.fed_elsewhere:
                text = "it answers with its rails off, so USB or a debugger feeds it. Cut that supply wire."
                yield Diagnosis("problem", f"{board.wire.device}: {text}")
        if error := failed.get(dut.name):
            silent = next((board for board in dut.boards.values() if not board.identity), None)
            advice = why_silent(dut, silent) if silent and type(error) is Silent else ""
            yield Diagnosis("problem", f"{error} {advice}".strip())
        elif tried:
            yield from rehearse(dut)
