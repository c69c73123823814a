"""Merges a DUT's profile with its table in the bench file, checks both, and makes its driver."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

from harness.capabilities.device import DriverContext
from harness.capabilities.dut import DutDriver, DutSetup, PacketLink
from harness.config.axis_names import CHANNEL, FREQUENCY, PHY, AxisValue, AxisValues
from harness.config.dut_spec import END_NAMES, DutSpec
from harness.config.limit_sets import LimitSet, choose_limit_set
from harness.config.limits import Criteria, Limit, check_limit, criteria_for
from harness.config.lookup import PROFILE_FILE, find_driver, find_profile
from harness.config.overlays import with_paths_from
from harness.config.route_checks import route_problems
from harness.config.settings_spec import AxisSetting
from harness.config.sourced_dut import at_source_level, sourced_driver
from harness.config.tuning import RadioTuning, Tuner, parse_settings
from harness.config.two_profiles import JoinedTuner, from_transmitter, joined, require_pair
from harness.errors import InputError, collecting_errors, suggest
from harness.formats.quantities import parse_quantity
from harness.formats.toml import Steps, located, read_toml, validate, validate_blaming
from harness.results.measurement import Conditions


@dataclass(frozen=True)
class DutPlan:
    name: str
    spec: DutSpec
    settings: Any  # the driver's section
    driver: DutDriver
    profile: Path
    bench_file: Path
    limits: tuple[Mapping[str, list[Limit]], ...]  # the profile's, then the bench file's
    tx_profile: Path | None = None  # the transmitter's, if it has its own
    tuned: AxisValues = field(default_factory=dict)  # each settable axis's value
    retune: "Callable[[AxisValues], DutPlan] | None" = None
    declared: Mapping[str, AxisSetting] = field(default_factory=dict)  # the profile's settings, by axis
    limit_set: LimitSet | None = None  # it gives the limits that `limits` leaves open

    @property
    def settable(self) -> dict[str, AxisValue]:
        """Each of the radio's own axes that this DUT can be set along, with its value in this plan."""
        return dict(self.tuned)

    def at(self, values: AxisValues) -> "DutPlan":
        """The same DUT at these values of its `settable` axes, with a new driver. Does no I/O.

        Raises one InputError for all that the profile, the driver or a route does not allow.
        """
        assert self.retune
        return self.retune(values) if values else self

    @property
    def platform(self) -> str:
        return self.spec.platform

    @property
    def has_packet_link(self) -> bool:
        return self.spec.link is not None and isinstance(self.driver, PacketLink)

    def criteria(self, metric: str, conditions: Conditions, unit: str) -> Criteria:
        try:
            own = criteria_for(self.limits, metric, conditions, unit)
            return self.limit_set.fill(own, metric, conditions, unit) if self.limit_set else own
        except InputError as error:
            raise InputError(f"{self.profile} or {self.bench_file}, {error}") from None


@dataclass(frozen=True)
class _Layers:
    """The two tables, and which of them a problem is to be blamed on."""

    bench_file: Path
    place: str
    table: dict[str, Any]
    profile_file: Path
    profile: dict[str, Any]
    tx_file: Path | None = None  # the transmitter's own profile, whose keys have been joined into `profile`

    def blame(self, steps: Steps) -> str:
        if _reach(self.profile, steps) > _reach(self.table, steps):
            is_the_transmitters = self.tx_file and from_transmitter(list(steps))
            return located((is_the_transmitters and self.tx_file) or self.profile_file, *steps)
        return located(self.bench_file, self.place, *steps)


def plan_dut(
    name: str, table: dict[str, Any], bench_file: Path, context_at: Callable[[str], DriverContext]
) -> DutPlan:
    place, table = f"duts.{name}", dict(table)

    try:
        profile_file = find_profile(table.pop("profile", None), bench_file.parent)
    except InputError as error:
        raise InputError(f"{bench_file}, {place}.profile: {error}") from None
    own = _Layers(bench_file, place, table, profile_file, read_toml(profile_file))
    layers, transmitter = _joined(own)
    driver = (layers.profile | table).get("driver", "console")
    try:
        folder = (bench_file if "driver" in table else profile_file).parent
        driver_class = find_driver("dut_drivers", driver, folder)
    except InputError as error:
        raise InputError(f"{layers.blame(['driver'])}: {error}") from None
    if has_source := "source" in table or "source" in layers.profile:
        driver_class = sourced_driver(driver, layers.blame(["source"]))
    tuner: Tuner | JoinedTuner
    if transmitter:
        _require_consoles(layers, transmitter, driver_class)
        tuner = JoinedTuner(
            own.profile, transmitter.profile, table, driver_class, own.blame, transmitter.blame
        )
    else:
        tuner = Tuner(own.profile, table, driver_class, ["rx"] if has_source else ["tx", "rx"], own.blame)
    return _Planner(name, layers, transmitter, driver_class, tuner, context_at).plan({})


@dataclass(frozen=True)
class _Planner:
    """What is the same at every setting, so that no profile is read again for a corner."""

    name: str
    layers: _Layers
    transmitter: _Layers | None
    driver_class: Any
    tuner: Tuner | JoinedTuner
    context_at: Callable[[str], DriverContext]

    def retune(self, before: AxisValues, values: AxisValues) -> DutPlan:
        problems: list[str] = []
        wanted = parse_settings(values, self.tuner.settable, problems)
        replaced = (FREQUENCY, CHANNEL) if FREQUENCY in wanted or CHANNEL in wanted else ()
        wanted = {axis: value for axis, value in before.items() if axis not in replaced} | wanted
        with collecting_errors(problems):
            plan = self.plan(wanted)
        if problems:
            raise InputError("\n".join(problems))
        return plan

    def plan(self, wanted: AxisValues) -> DutPlan:
        layers, tuning = self.layers, self.tuner.at(wanted)
        bench_file, place, profile_file = layers.bench_file, layers.place, layers.profile_file
        is_folder = profile_file.name == PROFILE_FILE
        merged: dict[str, Any] = {
            "platform": profile_file.resolve().parent.name if is_folder else profile_file.stem
        }
        merged |= tuning.merged(
            with_paths_from(layers.profile, profile_file.parent),
            with_paths_from(layers.table, bench_file.parent),
        )
        problems: list[str] = []
        own_table: Any = merged.pop(self.driver_class.SECTION, {})
        merged.pop("limits", None)
        merged.pop("settings", None)
        is_the_users = "limit_set" in layers.table
        folder = (bench_file if is_the_users else profile_file).parent
        if limit_set := choose_limit_set(merged, tuning.values, folder, is_the_users, layers.blame):
            merged = limit_set.under(merged)
        with collecting_errors(problems):
            spec = at_source_level(validate_blaming(DutSpec, merged, layers.blame), tuning.values.get(PHY))
            problems += _unusable(spec, layers)
        with collecting_errors(problems):
            settings = self._section(own_table, tuning, layers)
        tx_settings = None
        if (transmitter := self.transmitter) and tuning.transmitter:
            with collecting_errors(problems):
                tx_table = tuning.transmitter.merged(transmitter.profile, transmitter.table)
                tx_table = tx_table.get(self.driver_class.SECTION, {})
                tx_settings = self._section(tx_table, tuning.transmitter, transmitter)
        usual = _limits(layers.profile, profile_file, "", problems)
        for metric, limit in ((metric, limit) for metric, some in tuning.limits.items() for limit in some):
            with collecting_errors(problems, f"{layers.blame(['settings'])}: "):
                check_limit(metric, limit)
            usual = {**usual, metric: [*usual.get(metric, []), limit]}
        limits = (usual, _limits(layers.table, bench_file, place, problems))
        if not problems:
            problems += _limits_on_no_rail(spec, limits, located(bench_file, place))
        if not problems:
            with collecting_errors(problems, f"{bench_file}, {place}: "):
                contexts = {end: self.context_at(f"{place}.{end}") for end in spec.ends}
                driver = self.driver_class(
                    DutSetup(spec, settings, contexts, profile_file.parent, tx_settings)
                )
                return DutPlan(
                    self.name,
                    spec,
                    settings,
                    driver,
                    profile_file,
                    bench_file,
                    limits,
                    layers.tx_file,
                    tuning.values,
                    partial(self.retune, wanted),
                    self.tuner.settings,
                    limit_set,
                )
        raise InputError("\n".join(problems))

    def _section(self, table: Any, tuning: RadioTuning, layers: _Layers) -> Any:
        driver = self.driver_class
        table = driver.with_words(table, tuning.words) if hasattr(driver, "with_words") else table
        return validate_blaming(driver.Settings, table, lambda steps: layers.blame([driver.SECTION, *steps]))


def _joined(layers: _Layers) -> tuple[_Layers, _Layers | None]:
    """With `tx.profile`: the layers with both profiles joined, and those of the transmitter's own."""
    place = located(layers.bench_file, layers.place)
    for source, where in ((layers.table, f"{place}."), (layers.profile, f"{layers.profile_file}, ")):
        for end in END_NAMES:
            keys = source[end] if isinstance(source.get(end), dict) else {}
            may_have_one = end == "tx" and source is layers.table
            if ("profile" in keys and not may_have_one) or ("console" in keys and "profile" not in keys):
                raise InputError(
                    f"{where}{end}: only the bench file's tx.profile gives an end a profile of its own, which "
                    "tx.console may change. The key profile is then the receiver's."
                )
    tx = layers.table.get("tx")
    if not (isinstance(tx, dict) and "profile" in tx):
        return layers, None
    try:
        file = find_profile(tx["profile"], layers.bench_file.parent)
        profile = read_toml(file)
        require_pair(layers.profile, profile, layers.table)
    except InputError as error:
        raise InputError(f"{place}.tx.profile: {error}") from None
    both = replace(layers, profile=joined(layers.profile, profile), tx_file=file)
    return both, _Layers(layers.bench_file, f"{layers.place}.tx", tx, file, profile)


def _require_consoles(layers: _Layers, transmitter: _Layers, driver_class: Any) -> None:
    drivers = {
        str(source.get("driver", "console"))
        for source in (layers.profile | layers.table, transmitter.profile)
    }
    if len(drivers) > 1 or not getattr(driver_class, "JOINS_PROFILES", False):
        raise InputError(
            f"{located(layers.bench_file, layers.place)}.tx.profile: only two profiles of text consoles can be "
            f"joined, and one of these has the driver {min(drivers - {'console'}, default='console')!r}."
        )


def _reach(table: Any, steps: Steps) -> int:
    """How many of the steps lead somewhere in the table."""
    for depth, step in enumerate(steps):
        try:
            table = table[step]
        except (KeyError, IndexError, TypeError):
            return depth
    return len(steps)


def _limits(table: dict[str, Any], path: Path, place: str, problems: list[str]) -> Mapping[str, list[Limit]]:
    with collecting_errors(problems):
        limits = validate(DutSpec, {"platform": "-", "limits": table.get("limits", {})}, path, place).limits
        for metric, stated in limits.items():
            for limit in stated:
                with collecting_errors(problems, f"{path}, {place}{'.' if place else ''}"):
                    check_limit(metric, limit)
        return limits
    return {}


def _limits_on_no_rail(spec: DutSpec, layers: Iterable[Mapping[str, list[Limit]]], where: str) -> list[str]:
    ends = (getattr(spec, name) for name in END_NAMES)
    known = {"total", *(rail for end in ends if end for rail in end.rails)}
    return [
        f"{where}: a limit on {metric} names the rail {rail!r}, which it lacks. {suggest(str(rail), known)}"
        for layer in layers
        for metric in ("power", "current")
        for limit in layer.get(metric, [])
        if (rail := limit.when.get("rail", "total")) not in known
    ]


def _unusable(spec: DutSpec, layers: _Layers) -> list[str]:
    """The problems that lie between keys, such as a route with no link."""
    where = located(layers.bench_file, layers.place)
    problems = [
        f"{where}.{end}.address: this key is required."
        for end in END_NAMES
        if end in layers.table and end not in spec.ends
    ]
    problems += [f"{where}.{text}" for text in route_problems(spec)]
    for end, rail, name in ((e, r, n) for e in spec.ends for n, r in spec.ends[e].rails.items()):
        stated = layers.profile.get(end, {}).get("rails", {}).get(name, {}).get("max_voltage")
        if stated is not None and (rail.max_voltage_v or 0) > parse_quantity(stated, "V"):
            problems.append(
                f"{where}.{end}.rails.{name}.max_voltage: it may not exceed the profile's {stated}."
            )
        if rail.supply is None and name in layers.table.get(end, {}).get("rails", {}):
            problems.append(f"{where}.{end}.rails.{name}.supply: this key is required.")
    return problems
