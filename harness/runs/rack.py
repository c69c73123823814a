"""`open_rack`: the bench for a script or a notebook, locked and guarded as it is under pytest."""

import atexit
import threading
from collections.abc import Collection, Iterable
from os import PathLike
from pathlib import Path
from typing import Any, Self

from harness.bench.corners import UNKNOWN
from harness.bench.dut import Dut
from harness.config.axes import is_of_the_rack
from harness.config.axis_names import SCENARIO, AxisValues
from harness.config.corner_checks import checked_corner
from harness.errors import InputError, RackError
from harness.formats.terminal_text import spell_out_missing_symbols
from harness.measure.link import Link
from harness.results.measurement import Measurement
from harness.results.metric import Metric
from harness.runs.closing import prove_at_the_end
from harness.runs.recorder import Recorder
from harness.runs.run import RackRun
from harness.runs.script_console import ScriptNotices, operator
from harness.runs.script_interrupts import ScriptInterrupts
from harness.runs.source import BenchSource, RunOptions, parse_seed
from harness.stats.verdict import Rule, parse_rule


def open_rack(
    bench: str | PathLike[str] | None = None,
    *,
    results: str | PathLike[str] | None = None,
    platforms: str | Iterable[str] = (),
    faults: str | Iterable[str] = (),
    seed: int | None = None,
    rule: Rule | None = None,
    store: str | None = None,
    require_hardware: bool = False,
    wait_for_bench_s: float = 0.0,
    campaign: str = "script",
) -> "Rack":
    """Takes the bench, checks it and makes it safe. Use it in a `with` block, or call `close()`.

    `bench` is a bench file or "virtual", and by default the bench that pytest would use. With no `results`
    folder nothing is stored. Figures are stored under the name `campaign`. The rest are pytest's options.
    """
    if store and results is None:
        raise InputError("store: give a results folder too. It holds the wire log and the report.")
    try:
        seed = None if seed is None else parse_seed(str(seed))
    except InputError as error:
        raise InputError(f"--seed: {error}") from None
    options = RunOptions(
        bench=None if bench is None else Path(bench),
        results=None if results is None else Path(results).absolute(),
        store=store,
        platforms=_listed(platforms),
        faults=_listed(faults),
        seed=seed,
        rule=None if rule is None else parse_rule(rule, "rule"),
        require_hardware=require_hardware,
        wait_s=wait_for_bench_s,
    )
    spell_out_missing_symbols()  # a script prints our figures
    interrupts = ScriptInterrupts()
    run = RackRun(BenchSource(options, operator()), [ScriptNotices()], interrupts)
    return Rack(run.__enter__(), interrupts, campaign)


class Rack:
    """An open bench, as `open_rack` gives it. A board is powered when its link or DUT is first asked for."""

    def __init__(self, run: RackRun, interrupts: ScriptInterrupts, campaign: str) -> None:
        self._run, self._interrupts, self._campaign = run, interrupts, campaign
        self._duts = {dut.name: dut for dut in run.source.chosen_duts()}
        self._powered: set[str] = set()
        self._links: dict[str, Link] = {}
        self._corner: AxisValues | None = {}  # the last one gone to. None if the way there failed
        self._scenario = "los"
        run.bench.interruptible = interrupts.reading
        interrupts.take_over(self._mute, self._end_from_another_thread)
        atexit.register(self._end_unclosed)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if isinstance(error, SystemExit) and not error.code:
            error = None
        try:
            try:
                self._take_last_look(error)
            except BaseException as trouble:
                self._run.__exit__(type(trouble), trouble, None)
                raise
            self._run.__exit__(kind, error, traceback)
        finally:
            self._interrupts.restore()
            atexit.unregister(self._end_unclosed)

    def __repr__(self) -> str:
        run = self._run.ledger.run
        state = "closed" if self._run.is_over else "open"
        return f"<Rack {run.bench}{' (simulated)' if run.simulated else ''}, run {run.id}, {state}>"

    @property
    def run_id(self) -> str:
        return self._run.ledger.run.id

    @property
    def simulated(self) -> bool:
        return self._run.ledger.run.simulated

    def link(self, name: str) -> Link:
        """The DUT's packet link: powered, routed, and in the present corner. Its first reading proves its path."""
        self._require("link", name, [dut.name for dut in self._duts.values() if dut.has_packet_link])
        with self._interrupts.reading():
            dut = self.dut(name)
            if name in self._links:
                self._run.trust.hand_over(self._links[name].route_place)
                dut.attempt(self._links[name].reclaim_route)
            else:
                self._links[name] = self._run.routed_link(
                    dut, self._scenario, self._recorder(name).confidence()
                )
        return self._links[name]

    def dut(self, name: str) -> Dut:
        """The DUT, powered and answering."""
        self._require("DUT", name, self._duts)
        with self._interrupts.reading():
            if name not in self._powered:
                self._run.power_up([name])
                self._powered.add(name)
            return self._run.ready_dut(name)

    def go_to(self, dut: str, /, **values: str | float) -> None:
        """Puts the bench and the DUT in a corner, such as `go_to("lola", frequency_hz=5.2e9, temperature_c=35)`.

        An axis that is not named returns to its nominal value. Links follow, and what is recorded from now on
        has these values among its conditions.
        """
        self._require("DUT", dut, self._duts)
        run, corner = self._run, checked_corner(self._run.bench.plan, self._duts[dut], values)
        if any(link.is_transmitting for link in self._links.values()):
            raise InputError("go_to: a link is transmitting. Leave its `transmitting()` block first.")
        with self._interrupts.reading():
            if dut not in self._powered:
                self.dut(dut)
            self._corner = None
            scenario = str(corner.get(SCENARIO, "los"))
            run.walk.expect(dut, corner)
            run.walk.enter(run.bench.duts[dut], {axis: corner[axis] for axis in corner if axis != SCENARIO})
            if SCENARIO in corner or self._scenario != "los":
                run.bench.chamber.arrange(scenario)
            self._scenario, self._corner = scenario, corner
            for link in self._links.values():
                link.follow_dut(run.memory_of(link.dut))

    def instrument(self, name: str) -> Any:
        """The instrument's driver, with the methods of its capabilities."""
        instruments = self._run.bench.plan.instruments
        self._require("instrument", name, instruments)
        self._interrupts.require_open()
        return instruments[name].driver

    def record(
        self, metric: str | Metric, value: object, *, dut: str | None = None, **rest: Any
    ) -> Measurement:
        """Judges the value and stores it, as the fixture `record` does. With no `dut`, it describes the rack."""
        if dut is not None:
            self._require("DUT", dut, self._duts)
        self._interrupts.require_open()
        self._run.walk.temperatures.require_held()
        return self._recorder(dut)(metric, value, **rest)

    def close(self) -> None:
        """Proves the paths again, makes the bench safe, writes the report and frees the bench.

        Raises RackError if any of that fails.
        """
        self.__exit__(None, None, None)

    def _recorder(self, dut: str | None) -> Recorder:
        run, plan = self._run, None if dut is None else self._duts[dut]
        recorder = Recorder(run.ledger, run.trust, self._campaign, self._campaign, plan)
        if self._corner is None or run.bench.corners.temperature_c == UNKNOWN:
            raise RackError("The bench did not reach its corner, or has left it. Call go_to again.")
        own = run.bench.duts[dut].corner if dut else {}
        corner = {axis: value for axis, value in own.items() if not is_of_the_rack(axis)}
        corner |= {axis: value for axis, value in self._corner.items() if is_of_the_rack(axis)}
        recorder.place_at(corner, run.walk.axes_of[dut] if dut else ())
        recorder.links = [
            link for link in self._links.values() if dut in (link.name, None) and run.trust.is_in_use(link)
        ]
        return recorder

    def _take_last_look(self, error: BaseException | None) -> None:
        """Proves the paths again at the end. After an error it does not, because the safe state comes first."""
        run = self._run
        if run.is_over or self._interrupts.reason:
            return
        run.trust.note_error(error)
        if error is None and any(link.is_transmitting for link in self._links.values()):
            run.ledger.warn("The paths were not proved at the end, because a link was still transmitting.")
        elif error is None:
            with self._interrupts.reading():
                run.end_troubles += prove_at_the_end(run)

    def _require(self, kind: str, name: str, known: Collection[str]) -> None:
        if name not in known:
            plan = self._run.bench.plan
            where = "The virtual rack" if self._run.source.is_own_rack else str(plan.path)
            among = (
                " among the platforms chosen"
                if self._run.source.options.platforms and kind != "instrument"
                else ""
            )
            listing = f"Its {kind}s are: {', '.join(known)}." if known else f"It has no {kind} at all."
            absent = plan.spec.virtual.absent.get(name, "") if plan.spec.virtual else ""
            raise InputError(f"{where} has no {kind} {name!r}{among}. {listing} {absent}".strip())

    def _mute(self) -> None:
        for name in self._powered:
            self._run.bench.duts[name].mark_interrupted()
        self._run.bench.routed = None  # a check for leaks may have been stopped with the route open
        self._run.bench.mute()

    def _end_from_another_thread(self) -> None:
        self._run.end(keep_out=threading.main_thread())

    def _end_unclosed(self) -> None:
        self._run.end(RackError("The interpreter ended with the rack still open."))


def _listed(names: str | Iterable[str]) -> list[str]:
    return [names] if isinstance(names, str) else list(names)
