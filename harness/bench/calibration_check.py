"""Whether a calibration belongs to this bench as it stands today."""

import math
from collections.abc import Iterator
from datetime import UTC, datetime
from typing import TYPE_CHECKING

from harness.bench.supply_modes import unanswered
from harness.bench.unlimited_generators import unlimited_generators
from harness.capabilities.device import Identity
from harness.config.calibration_file import Calibration, RouteCalibration
from harness.config.dut_spec import DutSpec
from harness.errors import InputError

if TYPE_CHECKING:
    from harness.bench.bench import Bench


def unit_of(identity: Identity) -> str:
    """Maker, model and serial number. New firmware does not make it another instrument."""
    text = identity.text.replace(identity.firmware, "") if identity.firmware else identity.text
    return ",".join(field.strip() for field in text.split(",")[:3])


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
    if calibration.bench != bench.plan.spec.name:
        yield f"bench: it is for {calibration.bench!r}, and this bench is {bench.plan.spec.name!r}."
        return
    for name, then in calibration.instruments.items():
        if name in bench.identities and (now := unit_of(bench.identities[name])) != then:
            yield f"instruments.{name}: it is for {then!r}, and this is {now!r}."
    for name, dut in bench.plan.duts.items():
        route, audio = calibration.routes.get(name), calibration.audio.get(name)
        for used in relied_on(dut.spec, route, audio is not None):
            if calibration.instruments and used in bench.identities and used not in calibration.instruments:
                yield f"instruments: {name} was calibrated without the instrument {used!r}."
        if route:
            yield from (f"routes.{name}: {text}" for text in _route_changes(route, dut.spec))
        if audio and dut.spec.latency and not set(map(str, dut.spec.latency.channels)) <= audio.skew_s.keys():
            yield f"audio.{name}: it is for the scope's channels {', '.join(audio.skew_s)} only."


def relied_on(spec: DutSpec, route: RouteCalibration | None, has_audio: bool) -> list[str]:
    """The instruments whose own errors are part of a DUT's calibration."""
    names = []
    if route and spec.route:
        names.append(spec.route.attenuator)
        if spec.route.monitor and route.coupling_db is not None:
            names.append(spec.route.monitor.meter)
    if has_audio and spec.latency:
        names.append(spec.latency.scope)
    return [name for name in names if name]


def _route_changes(then: RouteCalibration, spec: DutSpec) -> Iterator[str]:
    if not (spec.link and spec.route):
        return
    frequency_hz = spec.link.frequency_hz
    if then.frequency_hz and not math.isclose(then.frequency_hz, frequency_hz, rel_tol=1e-4):
        yield f"it is for {then.frequency_hz / 1e6:g} MHz, and the link is at {frequency_hz / 1e6:g} MHz."
        return
    try:
        now_db = spec.route.loss_at(frequency_hz)
    except InputError:  # the bench file's own check has said so
        return
    if then.nominal_loss_db is not None and abs(then.nominal_loss_db - now_db) > 0.005:
        yield f"the parts added up to {then.nominal_loss_db:.2f} dB, and now to {now_db:.2f} dB."
