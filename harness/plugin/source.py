"""Where a run's bench comes from: a bench file, or a virtual rack started for it."""

import secrets
from contextlib import ExitStack
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import pytest

from harness.errors import InputError, RackError, suggest
from harness.plugin.operator import Operator

if TYPE_CHECKING:
    from harness.config.plan import BenchPlan
    from harness.results.run import Run

SOURCE = pytest.StashKey["BenchSource"]()


class BenchSource(ExitStack):
    """It does nothing until a campaign is collected, so a folder's other tests start no rack."""

    def __init__(self, config: pytest.Config) -> None:
        super().__init__()
        self.option = config.option
        self.results = config.invocation_params.dir / self.option.results
        self.operator = Operator(config)
        self.refusal: InputError | RackError | None = None
        self.resumed: Run | None = None
        self.is_own_rack = False
        self.seed: int | None = self.option.seed

    @property
    def depth(self) -> str:
        return self.option.depth or (self.resumed and self.resumed.depth) or "nightly"

    @cached_property
    def plan(self) -> "BenchPlan | None":
        """None if there is no bench to speak of. `refusal` then says why."""
        from harness.config.plan import read_plan

        try:
            plan = read_plan(self._bench_file(), ask=self.operator.ask if self.operator.present else None)
        except (InputError, RackError) as error:
            self.refusal = error
            return None
        self.operator.patience_s = plan.spec.chamber.timeout_s
        known = {name for dut in plan.duts.values() for name in (dut.name, dut.platform)}
        if not plan.problems and not self.is_own_rack:
            plan.problems += (
                f"--platform {name}: {plan.path} has no such DUT. {suggest(name, known)}"
                for name in self.option.platform
                if name not in known
            )
        return plan

    def _bench_file(self) -> Path:
        from harness.config.location import find_bench_file
        from harness.plugin.resume import interrupted_run

        option, path = self.option, find_bench_file(self.option.bench)
        if path and option.fault:
            raise InputError(
                f"--fault is for the virtual rack that pytest starts, and this run has the bench file {path}. "
                "To plant a fault in a served rack: radiorack virtual serve --fault NAME"
            )
        if option.resume:
            self.resumed = interrupted_run(self.results, option.store, path)
        if path:
            return path.absolute()
        if option.require_hardware:
            raise RackError("--require-hardware: there is no bench file. Name one with --bench.")
        from harness.virtual.serve import child_rack

        self.is_own_rack = True
        if self.seed is None and not self.resumed:
            self.seed = secrets.randbelow(10**6)
        # A resumed run must not meet the noise that it has already met.
        seed = secrets.randbelow(10**6) if self.resumed else self.seed or 0
        faults = option.fault or (self.resumed.faults if self.resumed else [])
        return self.enter_context(child_rack(seed, faults, option.platform))
