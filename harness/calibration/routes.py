"""Measures each route of each DUT at each of its frequencies, with or without a power meter."""

import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from harness.bench.assumed_power import transmitters_serial
from harness.calibration.guide import Guide
from harness.calibration.tunings import Tunings, each_frequency
from harness.calibration.with_meter import MeterCalibration, Points
from harness.calibration.without_meter import CAVEAT, offset_by_known_good, steps_by_receiver
from harness.capabilities.instruments import PowerMeter
from harness.config.calibration_coverage import route_key
from harness.config.calibration_file import RouteCalibration
from harness.config.calibration_points import MeasuredSteps
from harness.errors import Unavailable
from harness.measure.link import Link
from harness.runs.run import RackRun

SAME_BAND = 0.05  # an attenuator's errors are taken to hold this far from their frequency


def measure_routes(
    run: RackRun, tunings: Mapping[str, Tunings], use_meter: bool, guide: Guide
) -> dict[str, RouteCalibration]:
    """Measures the routes of the DUTs in `tunings`. Returns them by their keys in the calibration file."""
    run.power_up(list(tunings))
    routes: dict[str, RouteCalibration] = {}
    duts = [run.bench.duts[name] for name in tunings]
    # A DUT that can measure the attenuator's steps comes first, so that the others can use them.
    for dut in sorted(duts, key=lambda dut: not hasattr(dut.driver, "level_accuracy_db")):
        link = run.routed_link(dut, proves=False)
        name = guide.spec.meter or (link.route.monitor.meter if link.route.monitor else None)
        try:
            if use_meter and name:
                measured = _with_meter(link, tunings[dut.name], run.bench.instrument(name, PowerMeter), guide)
            else:
                measured = _without_meter(link, tunings[dut.name], routes, guide)
            for key, route in measured:
                routes[key] = route
                _tell(key, route, guide.say)
        except Unavailable as error:
            which = "a further route" if dut.name in routes else "its route"
            guide.say(f"{dut.name}: {which} is not calibrated: {error}")
    return routes


def _with_meter(
    link: Link, tunings: Tunings, meter: PowerMeter, guide: Guide
) -> Iterator[tuple[str, RouteCalibration]]:
    own = MeterCalibration(link, meter, guide, tunings).measure()
    yield _entry(link, tunings, own, "meter")
    for name in link.dut.spec.routes:
        with link.over(name) as further:
            points = MeterCalibration(further, meter, guide, tunings).measure(own)
        yield _entry(further, tunings, points, "meter")


def _without_meter(
    link: Link, tunings: Tunings, done: Mapping[str, RouteCalibration], guide: Guide
) -> Iterator[tuple[str, RouteCalibration]]:
    points = {
        hz: offset_by_known_good(link, _borrowed_steps(link, done) or steps_by_receiver(link))
        for hz in each_frequency(link, tunings)
    }
    yield _entry(link, tunings, points, "known-good board")
    for name in link.dut.spec.routes:
        guide.say(f"{link.name}: route {name} is not measured, since that takes a power meter")


def _borrowed_steps(link: Link, done: Mapping[str, RouteCalibration]) -> MeasuredSteps | None:
    """The steps of this link's attenuator as measured through another DUT, at the nearest frequency."""
    frequency_hz = link.spec.frequency_hz
    points = [
        point
        for name, dut in link.dut.bench.plan.duts.items()
        if name in done and dut.spec.route and dut.spec.route.attenuator == (link.route.attenuator or "")
        for point in done[name].all_points
        if point.steps and math.isclose(point.frequency_hz or 0, frequency_hz, rel_tol=SAME_BAND)
    ]
    nearest = min(points, key=lambda point: abs((point.frequency_hz or 0) - frequency_hz), default=None)
    return nearest.steps if nearest else None


def _entry(link: Link, tunings: Tunings, points: Points, method: str) -> tuple[str, RouteCalibration]:
    nominal: dict[str, Any]
    others: list[dict[str, Any]]
    nominal, *others = (
        points[hz]
        | {
            "frequency": hz,
            "nominal_loss": round(link.route.loss_at(hz), 3),
            "nominal_tx_power": plan.spec.link.tx_power_dbm if plan.spec.link else None,
        }
        for hz, plan in tunings.items()
    )
    others.sort(key=lambda point: point["frequency"])
    whole = {"method": method, "serial": transmitters_serial(link.dut), "points": others or None}
    return route_key(link.name, link.route_name), RouteCalibration.model_validate(nominal | whole)


def _tell(key: str, route: RouteCalibration, say: Callable[[str], None]) -> None:
    for point in route.all_points:
        name = f"{key} at {(point.frequency_hz or 0) / 1e6:.9g} MHz" if route.points else key
        say(
            f"{name}: the route loses {point.loss_db:.2f} dB (standard uncertainty {point.uncertainty_db:.2f} dB)"
        )
        if steps := point.steps:
            worst_db = max((a - n for a, n in zip(steps.actual_db, steps.nominal_db, strict=True)), key=abs)
            say(
                f"{name}: the steps to {steps.nominal_db[-1]:g} dB are measured; the worst is {worst_db:+.2f} dB out"
            )
        else:
            say(f"{name}: the attenuator's steps are not measured")
    if route.method != "meter":
        say(f"{key}: no power meter was used. {CAVEAT}")
