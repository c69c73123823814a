"""The contract of climate chambers."""

import math

from harness.capabilities.climate import ClimateChamber
from harness.contracts.contract import Contract, Watch, expect

STEP_C = 5.0
OVERSHOOT_C = 10.0  # that its air may show beyond its range

CLIMATE_CHAMBER = Contract(
    ClimateChamber,
    f"Shut its door. It will be switched on, set {STEP_C:g} °C from ambient for a moment, and end at ambient.",
    lambda chamber: chamber.make_safe(),
)


@CLIMATE_CHAMBER.check
def a_temperature_outside_its_range_is_refused(chamber: ClimateChamber, watch: Watch) -> None:
    with watch.silence("asking for its range"):
        low, high = chamber.range_c
    expect(low <= chamber.ambient_c <= high, f"its range of {low:g} to {high:g} °C leaves out ambient.")
    for celsius in (low - 0.5, high + 0.5, math.nan):
        with watch.refusal(f"{celsius:g} °C"):
            chamber.set_temperature(celsius)


@CLIMATE_CHAMBER.check
def a_set_point_is_taken_and_can_be_repeated(chamber: ClimateChamber, watch: Watch) -> None:
    low, high = chamber.range_c
    for step_c in (STEP_C, STEP_C, -STEP_C):
        chamber.set_temperature(min(max(chamber.ambient_c + step_c, low), high))


@CLIMATE_CHAMBER.check
def its_air_reads_within_its_range_if_it_can_be_read(chamber: ClimateChamber, watch: Watch) -> None:
    (low, high), air_c = chamber.range_c, chamber.read_temperature()
    if air_c is not None:
        expect(low - OVERSHOOT_C <= air_c <= high + OVERSHOOT_C, f"its air reads {air_c:g} °C.")
