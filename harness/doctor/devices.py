"""Each device of a bench in turn. Boards are powered for it, and the bench is left safe."""

from collections.abc import Iterator
from contextlib import suppress

from harness.bench.bench import Bench
from harness.bench.board import Board, Silent
from harness.bench.calibration_check import warnings
from harness.bench.dut import Dut
from harness.calibration.budget import level_budgets
from harness.capabilities.device import DriverContext
from harness.config.dut_plan import overlay, plan_dut
from harness.doctor.diagnosis import Diagnosis
from harness.doctor.rehearsal import rehearse
from harness.errors import DutError, InputError, RackError, suggest
from harness.runs.run import RackRun
from harness.runs.source import BenchSource
from harness.transport.wire_log import Wire

COMMON_BAUDS = (115_200, 9600, 19_200, 38_400, 57_600, 230_400, 460_800, 921_600, 1_000_000)
PROBE_S = 0.5


def check_bench(source: BenchSource, tried: str | None) -> Iterator[Diagnosis]:
    plan = source.require_plan()
    if tried and tried not in plan.spec.duts:
        raise InputError(f"--try {tried}: {plan.path} has no such DUT. {suggest(tried, plan.spec.duts)}")
    run = RackRun(source)
    bench = run.bench
    try:
        refusals = _start(run)
        yield from (Diagnosis("ok", f"{device.name}: {device.identity}") for device in bench.devices)
        yield from (Diagnosis("problem", problem) for problem in refusals)
        if refusals:
            yield Diagnosis("note", "No board is powered until that is put right.")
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
            advice = _why_silent(dut, silent) if silent and type(error) is Silent else ""
            yield Diagnosis("problem", f"{error} {advice}".strip())
        elif tried:
            yield from rehearse(dut)


def _why_silent(dut: Dut, board: Board) -> str:
    """Asks the one port that the bench file names again, at the other common speeds."""
    if "://" in (board.spec.address or "") or (board.spec.address or "").startswith("ip:"):
        return "Check its network cable and address, and give it a longer boot_time if it needs one."
    plan = dut.bench.plan
    for baud in (baud for baud in COMMON_BAUDS if baud != board.spec.baud):
        table = overlay(plan.spec.duts[dut.name], {board.name: {"baud": baud, "timeout": PROBE_S}})
        with suppress(RackError, DutError, InputError):
            end = plan_dut(
                dut.name, table, plan.path, lambda place: DriverContext(Wire(place), plan.path.parent)
            )
            try:
                end.driver.ends[board.name].connect(PROBE_S)
                return f"It answers at {baud} baud: set baud = {baud} in [{board.wire.device}]."
            finally:
                end.driver.ends[board.name].close()
    return "No common baud rate helps. Check its power, its cable, and the profile's line_end and identify."
