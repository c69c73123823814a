"""One `radiorack calibrate`: what it measures, what it keeps of the last one, and the file that it writes."""

import re
import secrets
import shutil
from collections.abc import Callable, Collection, Sequence
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

from harness.bench.bench import Bench
from harness.bench.calibration_check import mismatches, relied_on, unit_of
from harness.calibration.audio import calibrate_audio
from harness.calibration.guide import Guide
from harness.calibration.routes import measure_routes
from harness.calibration.tunings import AxisSetting, plan_tunings
from harness.config.calibration_coverage import routes_by_key
from harness.config.calibration_file import Calibration, load_calibration, save_calibration
from harness.errors import InputError, suggest
from harness.runs import events
from harness.runs.run import RackRun
from harness.runs.source import BenchSource, RunOptions

Say = Callable[[str], None]


def calibrate_bench(
    bench_file: Path,
    duts: Sequence[str],
    kinds: Collection[str],
    use_meter: bool,
    ask: Say,
    say: Say,
    asked: Sequence[AxisSetting] = (),
) -> Calibration:
    """Calibrates the `kinds` ("rf", "audio" or both). The file is replaced only when all has been measured."""

    def show(event: events.RunEvent) -> None:
        if isinstance(event, events.Progress) and event.lasting:
            say(event.text)

    source = BenchSource(RunOptions(bench=bench_file, calibrated=False), ask)
    plan = source.require_plan()
    linked = [
        dut
        for dut in plan.duts.values()
        if "rf" in kinds and dut.spec.route and dut.has_packet_link and (dut.name in duts or not duts)
    ]
    tunings = {} if plan.problems else plan_tunings(plan, linked, asked, say)
    with RackRun(source, [show]) as run:
        bench = run.bench
        for name in set(duts) - bench.duts.keys():
            raise InputError(f"--dut {name}: {bench_file} has no such DUT. {suggest(name, bench.duts)}")
        chosen = [dut for dut in bench.duts.values() if dut.name in duts or not duts]
        guide, path = Guide(bench, ask, say), bench_file.parent / bench.plan.spec.calibration
        if not path.parent.is_dir():
            raise InputError(f"{bench_file}, calibration: there is no folder {path.parent}.")
        routes = measure_routes(run, tunings, use_meter, guide)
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


def _previous(path: Path, say: Say) -> Calibration | None:
    """Reads the last calibration, and keeps a copy of its file, because stored results refer to it."""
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
    """The parts of the last calibration that were not measured again. None if they no longer fit the bench."""
    keys = {key for dut in bench.plan.duts.values() for key in (dut.name, *routes_by_key(dut))}
    routes = {key: r for key, r in previous.routes.items() if key in keys and key not in new_routes}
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
