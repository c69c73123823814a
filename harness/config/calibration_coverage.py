"""Which calibration holds for a DUT's route at a corner. Nothing here touches a device."""

from typing import TYPE_CHECKING

from harness.config.axis_names import CHANNEL, FREQUENCY
from harness.config.calibration_file import RouteCalibration
from harness.config.dut_plan import DutPlan
from harness.config.route import Route
from harness.errors import InputError, collecting_errors

if TYPE_CHECKING:
    from harness.config.plan import BenchPlan


def route_key(dut_name: str, route_name: str | None) -> str:
    """A route's key in the calibration file. The main route has no name."""
    return dut_name if route_name is None else f"{dut_name}.{route_name}"


def routes_by_key(dut: DutPlan) -> dict[str, Route]:
    return {route_key(dut.name, name): route for name, route in dut.spec.routes_by_name.items()}


def calibration_at(plan: "BenchPlan", dut: DutPlan, route_name: str | None = None) -> RouteCalibration | None:
    """At the frequency of `dut`. None if that route has no calibration, and InputError if it has none there."""
    key, link = route_key(dut.name, route_name), dut.spec.link
    stored = plan.calibration.routes.get(key) if plan.calibration else None
    nominal = plan.duts[dut.name].spec.link
    if not (stored and link and nominal):
        return stored
    if stored.frequency_hz is None:
        stored = stored.model_copy(update={"frequency_hz": nominal.frequency_hz})
    try:
        return stored.at(link.frequency_hz, dut.spec.routes_by_name.get(route_name))
    except InputError as error:
        wanted_hz = sorted({*stored.frequencies_hz, link.frequency_hz} - {nominal.frequency_hz})
        options = " ".join(f"--frequency {hz / 1e6:.9g}MHz" for hz in wanted_hz)
        if FREQUENCY not in dut.settable and CHANNEL in dut.settable:
            options = f"--channel {dut.settable[CHANNEL]}"
        raise InputError(
            f"{plan.path.parent / plan.spec.calibration}, routes.{key}: {error} Nothing is extrapolated. "
            f"Calibrate at each frequency of the run, as in: radiorack calibrate {options}"
        ) from None


def calibration_problems(plan: "BenchPlan", dut_at_corner: DutPlan) -> list[str]:
    """A line for each of the DUT's routes that is calibrated, but not for this corner's frequency."""
    problems: list[str] = []
    for name in dut_at_corner.spec.routes_by_name:
        with collecting_errors(problems):
            calibration_at(plan, dut_at_corner, name)
    return problems
