"""Where a run's bench comes from: a bench file, or a virtual rack started for it."""

import secrets
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, cast

from harness.errors import InputError, RackError, suggest

if TYPE_CHECKING:
    from harness.config.axes import Varied
    from harness.config.axes_spec import MatrixMode
    from harness.config.dut_plan import DutPlan
    from harness.config.matrix import Matrix
    from harness.config.plan import BenchPlan
    from harness.results.run import Run
    from harness.stats.verdict import Rule

MAX_SEED = 2**62


@dataclass(frozen=True, kw_only=True)
class RunOptions:
    """As pytest's options of the same names."""

    bench: Path | None = None
    results: Path | None = None  # without it, nothing is stored
    store: str | None = None
    platforms: Sequence[str] = ()
    faults: Sequence[str] = ()
    vary: Sequence[str] = ()
    serial: str | None = None
    matrix: "MatrixMode | None" = None
    rule: "Rule | None" = None
    seed: int | None = None
    depth: str | None = None
    resume: bool = False
    require_hardware: bool = False
    flash: bool = False
    wait_s: float = 0.0
    calibrated: bool = True  # False to make a new calibration, whatever is wrong with the old one


def parse_seed(text: str) -> int:
    if not text.isdecimal() or int(text) >= MAX_SEED:
        raise InputError(f"{text!r} is not a whole number from 0 to 2^62")
    return int(text)


class BenchSource(ExitStack):
    """Provides a run's plan. It starts a virtual rack only when the plan is first needed, and stops it on closing."""

    def __init__(self, options: RunOptions, ask: Callable[[str], None] | None = None) -> None:
        """`ask` has the operator do something. It is None when nobody is there."""
        super().__init__()
        self.options, self.ask = options, ask
        self.resumed: Run | None = None
        self.is_own_rack = False
        self.seed = options.seed
        self.varied: Varied = {}  # by the command line
        self.matrix_mode = options.matrix
        self._refusal: InputError | RackError | None = None

    @cached_property
    def plan(self) -> "BenchPlan | None":
        """The bench's plan. None if it cannot be read, and then `require_plan` raises the reason."""
        from harness.config.plan import read_plan

        try:
            plan = read_plan(self._bench_file(), ask=self.ask, calibrated=self.options.calibrated)
        except (InputError, RackError) as error:
            self._refusal = error
            return None
        known = {name for dut in plan.duts.values() for name in (dut.name, dut.platform)}
        if not plan.problems and not self.is_own_rack:
            plan.problems += (
                f"--platform {name}: {plan.path} has no such DUT. {suggest(name, known)}"
                for name in self.options.platforms
                if name not in known
            )
        if rule := self.options.rule or (self.resumed and self.resumed.rule):  # a resumed run keeps its own
            plan.spec = plan.spec.model_copy(update={"rule": rule})
        self._vary(plan)
        return plan

    @cached_property
    def matrix(self) -> "Matrix":
        from harness.config.matrix import Matrix

        return Matrix(self.require_plan(), self.matrix_mode, list(self.varied))

    def require_plan(self) -> "BenchPlan":
        if self.plan is None:
            raise self._refusal or RackError("There is no bench.")
        return self.plan

    def chosen_duts(self) -> "list[DutPlan]":
        """Those that `platforms` names, or all of them."""
        wanted, duts = set(self.options.platforms), self.plan.duts.values() if self.plan else ()
        return [dut for dut in duts if not wanted or {dut.name, dut.platform} & wanted]

    def _vary(self, plan: "BenchPlan") -> None:
        """Applies --vary and --serial to the plan. Without them, a resumed run keeps the axes that it had."""
        from harness.config.axes import apply_vary, parse_vary

        self.varied = parse_vary(self.options.vary, self.options.serial, plan.problems)
        if self.resumed:
            self.varied = self.varied or self.resumed.varied
            self.matrix_mode = self.matrix_mode or cast("MatrixMode | None", self.resumed.matrix)
        apply_vary(plan, self.varied)

    def _bench_file(self) -> Path:
        from harness.config.location import find_bench_file
        from harness.runs.resume import interrupted_run

        options, path = self.options, find_bench_file(self.options.bench)
        if path and options.faults:
            raise InputError(
                f"--fault is for the virtual rack that the run starts, and this run has the bench file {path}. "
                "To plant a fault in a served rack: radiorack virtual serve --fault NAME"
            )
        if options.resume and options.results:
            self.resumed = interrupted_run(options.results, options.store, path)
        if path:
            return path.absolute()
        if options.require_hardware:
            raise RackError("--require-hardware: there is no bench file. Name one with --bench.")
        from harness.config.axes import parse_vary
        from harness.config.axis_names import SUPPLY
        from harness.virtual.serve import child_rack

        self.is_own_rack = True
        if self.seed is None and not self.resumed:
            self.seed = secrets.randbelow(10**6)
        # A resumed run must not meet the noise that it has already met.
        seed = secrets.randbelow(10**6) if self.resumed else self.seed or 0
        faults = options.faults or (self.resumed.faults if self.resumed else [])
        # Rails add the power tests and change how a board is restarted, so only a run that needs them gets them.
        varied = [*parse_vary(options.vary, None, []), *(self.resumed.varied if self.resumed else ())]
        return self.enter_context(child_rack(seed, faults, options.platforms, stock_rails=SUPPLY in varied))
