"""The frequencies at which each DUT is calibrated, and a link that is taken through them."""

from collections.abc import Callable, Iterator, Sequence

from harness.config.axes import axis_named
from harness.config.axis_names import CHANNEL, FREQUENCY, AxisValue
from harness.config.axis_values import parse_value, parse_values, shown
from harness.config.calibration_points import is_same_frequency
from harness.config.dut_plan import DutPlan
from harness.config.plan import BenchPlan
from harness.errors import InputError, collecting_errors
from harness.measure.link import Link
from harness.measure.link_memory import LinkMemory

OPTIONS = {FREQUENCY: "--frequency", CHANNEL: "--channel"}
MOST_FREQUENCIES = 500

AxisSetting = tuple[str, AxisValue]  # a frequency or a channel
Tunings = dict[float, DutPlan]  # by frequency, the nominal one first


def asked_tunings(frequencies: Sequence[str], channels: Sequence[str]) -> list[AxisSetting]:
    """Parses the values of --frequency and --channel."""
    asked: list[AxisSetting] = []
    problems: list[str] = []
    for axis, written in ((FREQUENCY, frequencies), (CHANNEL, channels)):
        with collecting_errors(problems, f"{OPTIONS[axis]}: "):
            asked += [(axis, value) for value in parse_values(axis, written)]
    if problems:
        raise InputError("\n".join([*problems, "For several values, give the option once for each."]))
    return asked


def plan_tunings(
    plan: BenchPlan, duts: Sequence[DutPlan], asked: Sequence[AxisSetting], say: Callable[[str], None]
) -> dict[str, Tunings]:
    """The frequencies at which to calibrate each DUT.

    A DUT skips a value that it cannot tune to. A listed value that no DUT can tune to raises InputError.
    """
    listed = asked or [(FREQUENCY, hz) for hz in plan.spec.calibrate.frequencies_hz]
    found = {dut.name: {_frequency_hz(dut): dut} for dut in duts}
    refusals: dict[AxisSetting, dict[str, str]] = {}
    for dut in duts:
        if len(wanted := listed or _varied(plan, dut)) > MOST_FREQUENCIES:
            raise InputError(
                f"{dut.name}: {len(wanted):,} frequencies are too many to calibrate. Give at most "
                f"{MOST_FREQUENCIES} with --frequency or in calibrate.frequencies: those between are interpolated."
            )
        for setting in wanted:
            try:
                tuned = _tuned(dut, *setting)
            except InputError as error:
                refusals.setdefault(setting, {})[dut.name] = str(error)
                continue
            if not any(is_same_frequency(hz, _frequency_hz(tuned)) for hz in found[dut.name]):
                found[dut.name][_frequency_hz(tuned)] = tuned
    is_for_these_alone = asked or len(duts) == sum(bool(dut.spec.route) for dut in plan.duts.values())
    problems = [
        f"{OPTIONS[axis] if asked else f'{plan.path}, calibrate.frequencies'}: {shown(axis, value)}: {cause}"
        for (axis, value), causes in refusals.items()
        if listed and is_for_these_alone and len(causes) == len(duts)
        for cause in causes.values()
    ]
    if problems:
        raise InputError("\n".join(problems))
    for setting, causes in refusals.items():
        for name, cause in causes.items():
            say(f"{name}: it is not calibrated at {shown(*setting)}: {cause}")
    return found


def each_frequency(link: Link, tunings: Tunings) -> Iterator[float]:
    """Tunes the link to each in turn, and then back to the nominal one."""
    for frequency_hz, plan in tunings.items():
        _tune(link, plan)
        yield frequency_hz
    _tune(link, next(iter(tunings.values())))


def label(link: Link, tunings: Tunings) -> str:
    """The start of a message: the link's name, its route and, if there are several, its frequency."""
    at = f" at {link.spec.frequency_hz / 1e6:.9g} MHz" if len(tunings) > 1 else ""
    return f"{link.name}{f', route {link.route_name}' if link.route_name else ''}{at}"


def _tune(link: Link, plan: DutPlan) -> None:
    if plan is not link.dut.plan:
        link.dut.move_to(plan)
        link.follow_dut(LinkMemory())


def _frequency_hz(dut: DutPlan) -> float:
    assert dut.spec.link
    return dut.spec.link.frequency_hz


def _varied(plan: BenchPlan, dut: DutPlan) -> list[AxisSetting]:
    """The frequencies and channels that the bench file runs this DUT at."""
    values = []
    for axis in (axis for axis in OPTIONS if axis in dut.settable):
        values += [(axis, value) for value in axis_named(plan, axis).values_for(dut.name)]
        for corner in (corner for corner in plan.spec.matrix.corners if axis in corner):
            with collecting_errors([]):  # a run says what is wrong with it
                values.append((axis, parse_value(axis, corner[axis])))
    return values


def _tuned(dut: DutPlan, axis: str, value: AxisValue) -> DutPlan:
    if axis == FREQUENCY and is_same_frequency(float(value), _frequency_hz(dut)):
        return dut
    if axis not in dut.settable:
        advice = "".join(f" Use {option}." for other, option in OPTIONS.items() if other in dut.settable)
        raise InputError(f"the profile of {dut.name} cannot set {axis}.{advice}")
    return dut.at({axis: value})
