"""Which temperatures a bench may be set to."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from harness.capabilities.climate import ClimateChamber
from harness.config.climate_spec import ClimateSpec
from harness.errors import InputError

if TYPE_CHECKING:
    from harness.config.plan import BenchPlan


def check_temperature(plan: "BenchPlan", celsius: float) -> None:
    """Raises InputError unless this bench may be set to that temperature."""
    spec = plan.spec.climate
    if spec is None:
        raise InputError(
            f'{plan.path}: nothing can set a temperature. Add [climate] with chamber = "NAME", and '
            '[instruments.NAME] with a driver such as "watlow-f4t", or "manual-chamber" to be asked.'
        )
    if trouble := _beyond_limits(plan, spec, celsius):
        raise InputError(f"{plan.path}: {trouble}")


def apply_ambient(plan: "BenchPlan") -> Iterator[str]:
    """Tells the chamber's driver where its safe state is. Yields the problem if it may not go there."""
    if spec := plan.spec.climate:
        if trouble := _beyond_limits(plan, spec, spec.ambient_c):
            yield f"climate.ambient_c: {trouble}"
        elif chamber := _chamber(plan, spec):
            chamber.ambient_c = spec.ambient_c


def _chamber(plan: "BenchPlan", spec: ClimateSpec) -> ClimateChamber | None:
    """None if its table is wrong, which is among the plan's problems."""
    found = plan.instruments.get(spec.chamber)
    return found.driver if found and isinstance(found.driver, ClimateChamber) else None


def _beyond_limits(plan: "BenchPlan", spec: ClimateSpec, celsius: float) -> str | None:
    if chamber := _chamber(plan, spec):
        low, high = chamber.range_c
        if not low <= celsius <= high:
            return (
                f"{celsius:g} °C is outside the range of instruments.{spec.chamber}, {low:g} to {high:g} °C."
            )
    if spec.min_c is not None and celsius < spec.min_c:
        return f"{celsius:g} °C is below climate.min_c, {spec.min_c:g} °C."
    if spec.max_c is not None and celsius > spec.max_c:
        return f"{celsius:g} °C is above climate.max_c, {spec.max_c:g} °C."
    return None
