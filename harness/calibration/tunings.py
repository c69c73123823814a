"""The frequencies at which each DUT is calibrated, and a link that is taken through them."""

from collections.abc import Callable, Iterator, Sequence

from harness.config.axes import axis_named
from harness.config.axis_names import FREQUENCY, AxisValue
from harness.config.axis_values import parse_value, shown
from harness.config.calibration_points import is_same_frequency
from harness.config.dut_plan import DutPlan
from harness.config.plan import BenchPlan
from harness.errors import InputError, collecting_errors
from harness.measure.link import Link
from harness.measure.link_memory import LinkMemory

Tunings = dict[float, DutPlan]  # by frequency, the nominal one first


def plan_tunings(
    plan: BenchPlan, duts: Sequence[DutPlan], asked_hz: Sequence[float], say: Callable[[str], None]
) -> dict[str, Tunings]:
    """By DUT. Each leaves out what it cannot be tuned to, but a listed frequency that none takes is refused."""
    listed_hz = asked_hz or plan.spec.calibrate.frequencies_hz
    found = {dut.name: {_frequency_hz(dut): dut} for dut in duts}
    refusals: dict[AxisValue, list[str]] = {}
    left_out = []
    for dut in duts:
        for axis, value in [(FREQUENCY, hz) for hz in listed_hz] or _varied(plan, dut):
            try:
                tuned = _tuned(dut, axis, value)
            except InputError as error:
                refusals.setdefault(value, []).append(str(error))
                left_out.append(f"{dut.name}: it is not calibrated at {shown(axis, value)}: {error}")
                continue
            if not any(is_same_frequency(hz, _frequency_hz(tuned)) for hz in found[dut.name]):
                found[dut.name][_frequency_hz(tuned)] = tuned
    is_for_these_alone = asked_hz or len(duts) == sum(bool(dut.spec.route) for dut in plan.duts.values())
    place = "--frequency" if asked_hz else f"{plan.path}, calibrate.frequencies:"
    problems = [
        f"{place} {hz / 1e6:.9g} MHz: {cause}"
        for hz in dict.fromkeys(listed_hz)
        if is_for_these_alone and len(refusals.get(hz, ())) >= len(duts)
        for cause in refusals.get(hz, ())
    ]
    if problems:
        raise InputError("\n".join(problems))
    for line in dict.fromkeys(left_out):
        say(line)
    return found


def each_frequency(link: Link, tunings: Tunings) -> Iterator[float]:
    """Tunes the link to each in turn, and then back to the nominal one."""
    for frequency_hz, plan in tunings.items():
        _tune(link, plan)
        yield frequency_hz
    _tune(link, next(iter(tunings.values())))


def label(link: Link, tunings: Tunings) -> str:
    """What begins a line about the frequency that the link is at."""
    at = f" at {link.spec.frequency_hz / 1e6:.9g} MHz" if len(tunings) > 1 else ""
    return f"{link.name}{f', route {link.route_name}' if link.route_name else ''}{at}"


def _tune(link: Link, plan: DutPlan) -> None:
    if plan is not link.dut.plan:
        link.dut.move_to(plan)
        link.follow_dut(LinkMemory())


def _frequency_hz(dut: DutPlan) -> float:
    assert dut.spec.link
    return dut.spec.link.frequency_hz


def _varied(plan: BenchPlan, dut: DutPlan) -> list[tuple[str, AxisValue]]:
    """The frequencies and channels that the bench file runs this DUT at."""
    values = []
    for axis in (axis for axis in (FREQUENCY, "channel") if axis in dut.settable):
        values += [(axis, value) for value in axis_named(plan, axis).values_for(dut.name)]
        for corner in (corner for corner in plan.spec.matrix.corners if axis in corner):
            with collecting_errors([]):  # a run says what is wrong with it
                values.append((axis, parse_value(axis, corner[axis])))
    return values


def _tuned(dut: DutPlan, axis: str, value: AxisValue) -> DutPlan:
    if axis == FREQUENCY and is_same_frequency(float(value), _frequency_hz(dut)):
        return dut
    return dut.at({axis: value})
