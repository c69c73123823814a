"""Whether a calibration belongs to this bench as it stands today."""

from collections.abc import Iterator, Mapping
from datetime import UTC, datetime
from typing import TYPE_CHECKING

from harness.bench.supply_modes import unanswered
from harness.bench.unlimited_generators import unlimited_generators
from harness.capabilities.device import Identity
from harness.config.calibration_coverage import calibration_at, routes_by_key
from harness.config.calibration_file import Calibration, RouteCalibration
from harness.config.dut_plan import DutPlan
from harness.config.route import Route
from harness.errors import InputError

if TYPE_CHECKING:
    from harness.bench.bench import Bench
    from harness.bench.dut import Dut


def unit_of(identity: Identity) -> str:
    """The instrument's maker, model and serial number. The firmware is left out, since an update changes it."""
    text = identity.text.replace(identity.firmware, "") if identity.firmware else identity.text
    return ",".join(field.strip() for field in text.split(",")[:3])


def further_calibration(dut: "Dut", route_name: str) -> RouteCalibration | None:
    """The calibration of one of the DUT's further routes, at the link's present frequency."""
    return calibration_at(dut.bench.plan, dut.plan, route_name)


def refusals(bench: "Bench") -> list[str]:
    """Each reason why the calibration is not for this bench. Call it once the instruments are identified."""
    calibration, file = bench.plan.calibration, bench.plan.path.parent / bench.plan.spec.calibration
    found = mismatches(calibration, bench) if calibration else ()
    return [f"{file}, {text} Run: radiorack calibrate" for text in found]


def warnings(bench: "Bench") -> list[str]:
    """What the user should know, though a run may go on. Call it once the bench has been taken over."""
    return [*_expiry(bench), *unlimited_generators(bench.plan), *unanswered(bench.plan)]


def _expiry(bench: "Bench") -> list[str]:
    calibration = bench.plan.calibration
    if calibration and calibration.expires and calibration.expires < datetime.now(UTC).date():
        return [f"Calibration {calibration.id} expired on {calibration.expires}. Run: radiorack calibrate"]
    return []


def mismatches(calibration: Calibration, bench: "Bench") -> Iterator[str]:
    """Yields each difference between the calibration and the bench's name, instruments and routes."""
    if calibration.bench != bench.plan.spec.name:
        yield f"bench: it is for {calibration.bench!r}, and this bench is {bench.plan.spec.name!r}."
        return
    for name, then in calibration.instruments.items():
        if name in bench.identities and (now := unit_of(bench.identities[name])) != then:
            yield f"instruments.{name}: it is for {then!r}, and this is {now!r}."
    for name, dut in bench.plan.duts.items():
        audio = calibration.audio.get(name)
        for used in relied_on(dut, calibration.routes, audio is not None):
            if calibration.instruments and used in bench.identities and used not in calibration.instruments:
                yield f"instruments: {name} was calibrated without the instrument {used!r}."
        for key, route in routes_by_key(dut).items():
            if key in calibration.routes and dut.spec.link:
                changes = _route_changes(calibration.routes[key], route, dut.spec.link.frequency_hz)
                yield from (f"routes.{key}: {text}" for text in changes)
        if audio and dut.spec.latency and not set(map(str, dut.spec.latency.channels)) <= audio.skew_s.keys():
            yield f"audio.{name}: it is for the scope's channels {', '.join(audio.skew_s)} only."


def relied_on(dut: DutPlan, routes: Mapping[str, RouteCalibration], has_audio: bool) -> list[str]:
    """The names of the instruments that a DUT's calibration is valid for."""
    names = []
    for key, route in routes_by_key(dut).items():
        if key in routes:
            names.append(route.attenuator)
            if route.monitor and routes[key].coupling_db is not None:
                names.append(route.monitor.meter)
    if has_audio and dut.spec.latency:
        names.append(dut.spec.latency.scope)
    return [name for name in dict.fromkeys(names) if name]


def _route_changes(then: RouteCalibration, route: Route, frequency_hz: float) -> Iterator[str]:
    try:
        then.at(frequency_hz)
    except InputError as error:
        yield str(error)
        return
    for point in then.all_points:
        try:
            now_db = route.loss_at(point.frequency_hz or frequency_hz)
        except InputError as error:
            if then.points:  # otherwise the bench file's own check has said so
                yield str(error)
            return
        if point.nominal_loss_db is not None and abs(point.nominal_loss_db - now_db) > 0.005:
            where = f"at {(point.frequency_hz or 0) / 1e6:.9g} MHz " if then.points else ""
            yield f"{where}the parts added up to {point.nominal_loss_db:.2f} dB, and now to {now_db:.2f} dB."
            return
