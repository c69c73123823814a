"""One `radiorack calibrate`: what it measures, what it keeps of the last one, and the file that it writes."""

import math
import re
import secrets
import shutil
from collections.abc import Callable, Collection, Sequence
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

from harness.bench.bench import Bench
from harness.bench.calibration_check import mismatches, relied_on, unit_of
from harness.bench.dut import Dut
from harness.calibration.audio import calibrate_audio
from harness.calibration.guide import Guide
from harness.calibration.with_meter import MeterCalibration
from harness.calibration.without_meter import CAVEAT, offset_by_known_good, steps_by_receiver
from harness.capabilities.dut import PacketLink
from harness.capabilities.instruments import PowerMeter
from harness.config.calibration_file import Calibration, RouteCalibration, load_calibration, save_calibration
from harness.errors import InputError, Unavailable, suggest
from harness.measure.link import Link
from harness.runs import events
from harness.runs.run import RackRun
from harness.runs.source import BenchSource, RunOptions

Say = Callable[[str], None]
SAME_BAND = 0.05  # an attenuator's errors are taken to hold this far from their frequency


def calibrate_bench(
    bench_file: Path, duts: Sequence[str], kinds: Collection[str], use_meter: bool, ask: Say, say: Say
) -> Calibration:
    """`kinds` holds "rf", "audio" or both. The file is replaced only once all has been measured."""

    def show(event: events.RunEvent) -> None:
        if isinstance(event, events.Progress) and event.lasting:
            say(event.text)

    with RackRun(BenchSource(RunOptions(bench=bench_file, calibrated=False), ask), [show]) as run:
        bench = run.bench
        for name in set(duts) - bench.duts.keys():
            raise InputError(f"--dut {name}: {bench_file} has no such DUT. {suggest(name, bench.duts)}")
        chosen = [dut for dut in bench.duts.values() if dut.name in duts or not duts]
        guide, path = Guide(bench, ask, say), bench_file.parent / bench.plan.spec.calibration
        if not path.parent.is_dir():
            raise InputError(f"{bench_file}, calibration: there is no folder {path.parent}.")
        linked = [d for d in chosen if "rf" in kinds and d.spec.route and isinstance(d.driver, PacketLink)]
        routes = _measure_routes(run, linked, use_meter, guide)
        audio = {
            dut.name: calibrate_audio(dut, spec, guide)
            for dut in chosen
            if "audio" in kinds and (spec := dut.spec.latency) and spec.scope and spec.generator
        }
        if not (routes or audio):
            raise InputError(
                f"{bench_file}: nothing to calibrate. That takes a route, or a scope and a generator."
            )
        calibration = _assemble(bench, routes, audio, _previous(path, say), say)
        save_calibration(calibration, path)
        label = " of a simulated bench" if bench.simulated else ""
        say(f"Wrote {path}: calibration {calibration.id}{label}, good until {calibration.expires}.")
        return calibration


def _measure_routes(
    run: RackRun, duts: list[Dut], use_meter: bool, guide: Guide
) -> dict[str, RouteCalibration]:
    run.power_up([dut.name for dut in duts])
    routes: dict[str, RouteCalibration] = {}
    for dut in sorted(
        duts, key=lambda dut: not hasattr(dut.driver, "level_accuracy_db")
    ):  # others borrow steps
        link = run.routed_link(dut, proves=False)
        try:
            table = _measure_route(link, use_meter, guide, routes)
        except Unavailable as error:
            guide.say(f"{dut.name}: its route is not calibrated: {error}")
            continue
        frequency_hz = link.spec.frequency_hz
        stated = {"frequency": frequency_hz, "nominal_loss": round(link.route.loss_at(frequency_hz), 3)}
        routes[dut.name] = RouteCalibration.model_validate(table | stated)
        _tell(dut.name, routes[dut.name], guide.say)
    return routes


def _measure_route(
    link: Link, use_meter: bool, guide: Guide, done: dict[str, RouteCalibration]
) -> dict[str, Any]:
    bench, route = link.dut.bench, link.route
    if use_meter and (
        name := bench.plan.spec.calibrate.meter or (route.monitor.meter if route.monitor else None)
    ):
        return MeterCalibration(link, bench.instrument(name, PowerMeter), guide).measure()
    borrowed = (
        other.steps
        for dut, other in done.items()
        if route.attenuator
        and getattr(bench.plan.duts[dut].spec.route, "attenuator", None) == route.attenuator
        and math.isclose(other.frequency_hz or 0, link.spec.frequency_hz, rel_tol=SAME_BAND)
    )
    return offset_by_known_good(link, next(filter(None, borrowed), None) or steps_by_receiver(link))


def _tell(name: str, route: RouteCalibration, say: Say) -> None:
    say(
        f"{name}: the route loses {route.loss_db:.2f} dB (standard uncertainty {route.uncertainty_db:.2f} dB)"
    )
    if steps := route.steps:
        worst_db = max((a - n for a, n in zip(steps.actual_db, steps.nominal_db, strict=True)), key=abs)
        say(
            f"{name}: the steps to {steps.nominal_db[-1]:g} dB are measured; the worst is {worst_db:+.2f} dB out"
        )
    else:
        say(f"{name}: the attenuator's steps are not measured")
    if route.method != "meter":
        say(f"{name}: no power meter was used. {CAVEAT}")


def _previous(path: Path, say: Say) -> Calibration | None:
    """It is copied aside, since stored results name it."""
    try:
        previous = load_calibration(path)
    except InputError as error:
        say(f"The last calibration cannot be read: {error}")
        previous = None
    if path.is_file():
        label = re.sub(r"[^\w-]", "-", previous.id)[:60] if previous else f"unread-{secrets.token_hex(2)}"
        say(
            f"The last calibration is kept as {shutil.copyfile(path, path.with_stem(f'{path.stem}.{label}'))}."
        )
    return previous


def _assemble(
    bench: Bench, routes: dict[str, Any], audio: dict[str, Any], previous: Calibration | None, say: Say
) -> Calibration:
    now = datetime.now(UTC)
    expires = now.date() + timedelta(days=bench.plan.spec.calibrate.valid_days)
    if kept := previous and _still_good(previous, bench, routes.keys(), audio.keys(), say):
        routes, audio = kept.routes | routes, kept.audio | audio
        expires = min(expires, kept.expires or expires)
    return Calibration(
        format=1,
        id=f"{now:%Y%m%d-%H%M%S}-{secrets.token_hex(2)}",
        bench=bench.plan.spec.name,
        expires=expires,
        instruments={name: unit_of(bench.identities[name]) for name in _relied_on(bench, routes, audio)},
        routes=routes,
        audio=audio,
    )


def _still_good(
    previous: Calibration, bench: Bench, new_routes: Collection[str], new_audio: Collection[str], say: Say
) -> Calibration | None:
    """What was not measured again, if there is any and it still holds."""
    routes = {name: r for name, r in previous.routes.items() if name in bench.duts and name not in new_routes}
    audio = {name: a for name, a in previous.audio.items() if name in bench.duts and name not in new_audio}
    used = _relied_on(bench, routes, audio)
    instruments = {name: unit for name, unit in previous.instruments.items() if name in used}
    rest = previous.model_copy(update={"routes": routes, "audio": audio, "instruments": instruments})
    if not (routes or audio):
        return None
    if found := list(mismatches(rest, bench)):
        say(f"The rest of the last calibration is dropped: {' '.join(found)}")
        return None
    return rest


def _relied_on(bench: Bench, routes: dict[str, Any], audio: dict[str, Any]) -> list[str]:
    duts = bench.plan.duts.items()
    return [used for name, dut in duts for used in relied_on(dut, routes, name in audio)]
