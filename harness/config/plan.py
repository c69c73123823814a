"""A bench file, read and checked as a whole. Nothing here touches a device."""

import hashlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from harness.capabilities.device import DriverContext, Instrument
from harness.capabilities.instruments import Ammeter, Attenuator, Generator, Supply
from harness.config import generator_limit
from harness.config.axes import PlannedAxis, read_axes
from harness.config.bench_spec import BenchSpec
from harness.config.calibration_file import Calibration, load_calibration
from harness.config.climate_checks import apply_ambient
from harness.config.dut_plan import DutPlan, plan_dut
from harness.config.generator_limit import GeneratorLimit
from harness.config.limits import unknown_conditions
from harness.config.lookup import find_driver
from harness.config.power_names import known_states, power_problems
from harness.config.rail_spec import RailSpec
from harness.config.references import references
from harness.config.route_checks import bad_branches, bad_states, bench_routes, with_analyser_limits
from harness.config.shared_connections import share_connections
from harness.config.sourced_dut import bad_sources
from harness.config.survey_checks import bad_surveys
from harness.errors import InputError, collecting_errors, suggest
from harness.formats.toml import read_toml, validate
from harness.transport.wire_log import Wire, WireLog


@dataclass(frozen=True)
class InstrumentPlan:
    driver_name: str
    settings: Any
    driver: Instrument
    rail: RailSpec | None  # its own supply, as an attenuator chip has
    limits: tuple[GeneratorLimit, ...] = ()  # a generator's, which its driver enforces


@dataclass
class BenchPlan:
    """A bench file as read. If there are `problems`, it holds only the devices whose tables were right."""

    path: Path
    spec: BenchSpec
    document: dict[str, Any]
    log: WireLog
    instruments: dict[str, InstrumentPlan] = field(default_factory=dict)
    duts: dict[str, DutPlan] = field(default_factory=dict)
    calibration: Calibration | None = None
    axes: dict[str, PlannedAxis] = field(default_factory=dict)
    problems: list[str] = field(default_factory=list)
    live_duts: dict[str, Any] = field(default_factory=dict)  # once a Bench has been made of this plan

    def device_at(self, place: str) -> Any:
        """What holds the driver of `instruments.NAME` or `duts.NAME`, or None."""
        kind, _, name = place.partition(".")
        return (
            self.instruments.get(name) if kind == "instruments" else (self.live_duts or self.duts).get(name)
        )

    def refuse_problems(self) -> None:
        if self.problems:
            raise InputError("\n".join(self.problems))

    def rail_instruments(self, spec: RailSpec) -> tuple[Supply | None, Ammeter | None]:
        """The rail's supply and its meter. Each is None if this bench has none for it."""
        supply = self.instruments[spec.supply].driver if spec.supply in self.instruments else None
        meter = self.instruments[spec.meter].driver if spec.meter in self.instruments else None
        return supply if isinstance(supply, Supply) else None, meter if isinstance(meter, Ammeter) else None

    def rail_specs(self) -> Iterator[tuple[str, RailSpec]]:
        for name, instrument in self.instruments.items():
            if instrument.rail:
                yield f"instruments.{name}.rail", instrument.rail
        for dut in self.duts.values():
            for end_name, end in dut.spec.ends.items():
                yield from (
                    (f"duts.{dut.name}.{end_name}.rails.{name}", rail) for name, rail in end.rails.items()
                )

    def addresses(self) -> set[str]:
        found = {getattr(instrument.settings, "address", None) for instrument in self.instruments.values()}
        found |= {end.address for dut in self.duts.values() for end in dut.spec.ends.values()}
        return {address for address in found if address}

    def fingerprint(self, *, with_bench_file: bool = True) -> str:
        """A digest of the bench file, its calibration's id and the profiles. Comments and layout do not count."""
        profiles = [read_toml(file) for d in self.duts.values() for file in (d.profile, d.tx_profile) if file]
        profiles += [read_toml(d.limit_set.path) for d in self.duts.values() if d.limit_set]
        bench = (self.document, self.calibration and self.calibration.id) if with_bench_file else None
        return hashlib.sha256(ascii((bench, profiles)).encode()).hexdigest()[:16]


def read_plan(path: Path, *, ask: Callable[[str], None] | None = None, calibrated: bool = True) -> BenchPlan:
    """Raises InputError only if the file cannot be read at all. Otherwise see the plan's `problems`."""
    document, problems = read_toml(path), list[str]()
    spec = None
    with collecting_errors(problems):
        spec = validate(BenchSpec, document, path)
    plan = BenchPlan(path, spec or _salvage(document), document, WireLog(), problems=problems)

    def context_at(place: str) -> DriverContext:
        return DriverContext(Wire(place, plan.log), path.parent, ask, plan.device_at)

    for name, table in plan.spec.instruments.items():
        with collecting_errors(problems):
            plan.instruments[name] = _plan_instrument(
                f"instruments.{name}", dict(table), path, context_at, plan.spec.visa_backend
            )
    for name, table in plan.spec.duts.items():
        with collecting_errors(problems):
            _require_profile(plan, name)
            plan.duts[name] = plan_dut(name, with_analyser_limits(table, plan), path, context_at)
    _limit_generators(plan)
    plan.axes = read_axes(plan)
    plan.problems += _limits_on_no_condition(plan)
    problems += (text for dut in plan.duts.values() for text in power_problems(dut))
    with collecting_errors(problems):
        plan.calibration = load_calibration(path.parent / plan.spec.calibration) if calibrated else None
    problems += (
        f"{path}, {text}"
        for check in (
            _bad_names,
            _bad_rails,
            bad_states,
            bad_branches,
            _shared_ports,
            bad_sources,
            bad_surveys,
            apply_ambient,
        )
        for text in check(plan)
    )
    return plan


def _salvage(document: dict[str, Any]) -> BenchSpec:
    """The devices' tables of a file whose top level is wrong, so that their problems are listed too."""
    groups = {key: value for key in ("instruments", "duts") if isinstance(value := document.get(key), dict)}
    tables = {
        key: {name: t for name, t in group.items() if isinstance(t, dict)} for key, group in groups.items()
    }
    return BenchSpec.model_validate({"name": str(document.get("name") or "unnamed"), **tables})


def _require_profile(plan: BenchPlan, name: str) -> None:
    """A misspelt heading, as in [duts.NAME.route], makes a second DUT that has no profile."""
    others = [other for other, table in plan.spec.duts.items() if "profile" in table]
    if others and name not in others:
        raise InputError(
            f"{plan.path}, duts.{name}.profile: this key is required. If these keys belong to "
            f"{' or '.join(others)}, correct the name in their heading."
        )


def _plan_instrument(
    place: str,
    table: dict[str, Any],
    path: Path,
    context_at: Callable[[str], DriverContext],
    backend: str | None,
) -> InstrumentPlan:
    name, rail_table = table.pop("driver", None), table.pop("rail", None)
    try:
        driver_class = find_driver("instruments", name, path.parent)
    except InputError as error:
        raise InputError(f"{path}, {place}.driver: {error}") from None
    if backend and "visa_backend" in driver_class.Settings.model_fields:
        table.setdefault("visa_backend", backend)
    limits = []
    if generator_limit.KEY in table and not generator_limit.has_own_key(driver_class.Settings):
        try:
            limits.append(generator_limit.stated_limit(table.pop(generator_limit.KEY)))
        except ValueError as error:
            raise InputError(f"{path}, {place}.{generator_limit.KEY}: {error}.") from None
    settings = validate(driver_class.Settings, table, path, place)
    rail = None if rail_table is None else validate(RailSpec, rail_table, path, f"{place}.rail")
    if rail and rail.supply is None:
        raise InputError(f"{path}, {place}.rail.supply: this key is required.")
    try:
        driver = driver_class(settings, context_at(place))
    except InputError as error:  # a driver knows its place, and not the bench file's name
        lines = (f"{path}, {line}" if line.startswith(place) else line for line in str(error).splitlines())
        raise InputError("\n".join(lines)) from None
    if isinstance(driver, Attenuator) and not (
        driver.levels and list(driver.levels) == sorted(driver.levels)
    ):
        raise InputError(f"{path}, {place}: its driver's levels must rise, since the last is the safe one.")
    if limits and not generator_limit.is_generator(driver):
        raise InputError(
            f"{path}, {place}.{generator_limit.KEY}: only a generator has one, and {name} is none."
        )
    return InstrumentPlan(name, settings, driver, rail, tuple(limits))


def _limit_generators(plan: BenchPlan) -> None:
    """A generator's `max_level` overrides what its DUTs' tables imply, since it may also feed something else."""
    users: dict[str, list[tuple[str, object]]] = {}
    for table, place in _tables(plan):
        for _, name, capability in references(table, place):
            if capability is Generator:
                users.setdefault(name, []).append((place, table))
    for name, instrument in plan.instruments.items():
        if generator_limit.is_generator(instrument.driver):
            found = [*(instrument.limits or [generator_limit.inputs_limit(users.get(name, []))])]
            found.append(generator_limit.interferers_limit(name, bench_routes(plan)))
            limits = tuple(filter(None, [generator_limit.drivers_limit(instrument.settings), *found]))
            plan.instruments[name] = replace(instrument, limits=limits)
            for limit in limits:
                limit.enforce(f"instruments.{name}", instrument.driver)


def _shared_ports(plan: BenchPlan) -> Iterator[str]:
    devices: dict[str, tuple[object, object]] = {
        f"instruments.{name}": (found.settings, found.driver) for name, found in plan.instruments.items()
    }
    for dut in plan.duts.values():
        devices |= {f"duts.{dut.name}.{name}": (end, None) for name, end in dut.spec.ends.items()}
    return share_connections(devices)


def _tables(plan: BenchPlan) -> list[tuple[object, str]]:
    """Each validated table, with its place."""
    tables: list[tuple[object, str]] = [(plan.spec, "")]
    for name, instrument in plan.instruments.items():
        tables += [
            (instrument.settings, f"instruments.{name}"),
            (instrument.rail, f"instruments.{name}.rail"),
        ]
    for name, dut in plan.duts.items():
        tables += [(dut.spec, f"duts.{name}"), (dut.settings, f"duts.{name}.{dut.driver.SECTION}")]
    return tables


def _bad_names(plan: BenchPlan) -> Iterator[str]:
    for place, name, capability in (found for table in _tables(plan) for found in references(*table)):
        if name not in plan.spec.instruments:
            yield f"{place}: there is no instrument {name!r}. {suggest(name, plan.spec.instruments)}"
        elif name in plan.instruments and not isinstance(plan.instruments[name].driver, capability):
            driver = plan.instruments[name].driver_name
            yield f"{place}: this needs the capability {capability.__name__}, which {name} ({driver}) lacks."


def _bad_rails(plan: BenchPlan) -> list[str]:
    problems: list[str] = []
    users: dict[tuple[str | None, int], str] = {}
    for place, spec in plan.rail_specs():
        supply, meter = plan.rail_instruments(spec)
        if supply:
            with collecting_errors(problems, f"{place}: "):
                spec.check(supply, meter)
            if (first := users.setdefault((spec.supply, spec.channel), place)) != place:
                problems.append(f"{place}: channel {spec.channel} of {spec.supply} already feeds {first}.")
    return problems


def _limits_on_no_condition(plan: BenchPlan) -> Iterator[str]:
    for dut in plan.duts.values():
        states = known_states(dut)
        for place, limits in zip(
            (f"{dut.profile}, ", f"{plan.path}, duts.{dut.name}."), dut.limits, strict=True
        ):
            yield from (place + text for text in unknown_conditions(limits, plan.spec.axes, states))
