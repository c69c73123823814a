"""Runs a driver's contracts on an instrument and saves a transcript, or replays a saved one."""

from collections.abc import Callable
from contextlib import closing, suppress
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path

from harness.bench.interrupts import Interrupts
from harness.bench.lock import BenchBusy, BenchLock, describe_holder
from harness.capabilities.device import DriverContext
from harness.capabilities.instruments import Generator
from harness.config import generator_limit
from harness.config.lookup import find_driver
from harness.config.plan import BenchPlan, read_plan
from harness.contracts.generators import strongest_tone
from harness.contracts.revisions import ADDITIONS, REVISION, leave_out_newer
from harness.contracts.suite import CheckResult, Suite
from harness.contracts.tape import Event, Playback, RecordingStream
from harness.contracts.transcript import Transcript, read_transcript
from harness.errors import InputError, suggest
from harness.formats.staging import refuse_overwrite, staged
from harness.formats.toml import validate
from harness.transport.port import Stream
from harness.transport.wire_log import Wire

NOT_SAVED = ("driver", "rail", "password_env")


def record(
    bench: Path, name: str, output: Path | None, agree: Callable[[str], None]
) -> tuple[Transcript, Path]:
    """`agree` is told what will happen, and raises unless it may. Only this one instrument is touched."""
    plan, now = read_plan(bench), datetime.now(UTC)
    if name not in plan.instruments:
        if name in plan.spec.instruments:
            plan.refuse_problems()
        raise InputError(f"{bench}: there is no instrument {name!r}. {suggest(name, plan.spec.instruments)}")
    entry, events = plan.instruments[name], list[Event]()
    own_keys = {k: v for k, v in plan.spec.instruments[name].items() if k not in NOT_SAVED}
    if not generator_limit.has_own_key(type(entry.settings)):
        own_keys.pop(generator_limit.KEY, None)
    if isinstance(entry.driver, Generator):  # the suite has a driver of its own, which knows no limit
        for limit in entry.limits:
            limit.check(f"{bench}, instruments.{name}, in the suite", strongest_tone(entry.driver))
    wire = Wire(f"instruments.{name}", plan.log, lambda stream: RecordingStream(stream, events))
    suite = Suite(type(entry.driver)(entry.settings, DriverContext(wire, bench.parent)), events.__len__)
    stem = "".join(c if c.isalnum() else "-" for c in entry.driver_name.rpartition(":")[2])
    output = output or bench.with_name(f"{stem}-{now:%Y%m%dT%H%M%S}.json")
    refuse_overwrite([bench], [output])
    with staged(output) as draft:
        hookup = " ".join(contract.hookup for contract in suite.contracts)
        agree(f"This operates {name} ({entry.driver_name}) and changes its settings. {hookup}")
        outcomes = _run_locked(suite, plan)
        identity = suite.identity and suite.identity.text
        transcript = Transcript(
            format=1,
            revision=REVISION,
            driver=entry.driver_name,
            settings=own_keys,
            identity=identity,
            simulated=plan.spec.virtual is not None or "VIRTUAL" in (identity or ""),
            recorded=now.isoformat(timespec="seconds"),
            radiorack=version("radiorack"),
            outcomes=[CheckResult(o.check, o.result, plan.log.redact(o.detail)) for o in outcomes],
            events=[(kind, plan.log.redact(text)) for kind, text in events],
        )
        draft.write_text(transcript.text(), encoding="ascii")
    return transcript, output


def replay(path: Path, driver_name: str | None = None) -> Transcript:
    """The transcript with the outcomes that today's driver earns from it. Connects to nothing."""
    transcript = read_transcript(path)
    if driver_name is None and transcript.driver.rpartition(":")[0]:
        raise InputError(
            f"{path}, driver: a transcript may not choose code to run. "
            f"If you trust {transcript.driver!r}, name it with --driver."
        )
    try:
        driver_class = find_driver("instruments", driver_name or transcript.driver, Path())
    except InputError as error:
        raise InputError(f"{path}, driver: {error}") from None
    pauses = {key: 0 for key in ("settle", "pace") if f"{key}_s" in driver_class.Settings.model_fields}
    settings = validate(driver_class.Settings, transcript.settings | pauses, path, "settings")
    if driver_name is None and getattr(settings, "chooses_code", False):
        raise InputError(
            f"{path}, settings: a transcript may not choose code to run. "
            f"If you trust its class and its table, add --driver {transcript.driver}."
        )
    playback, ports = Playback(transcript.events), list[Stream]()

    def stand_in(stream: Stream) -> Stream:
        ports.append(stream)
        return playback

    driver = driver_class(settings, DriverContext(Wire("instrument", tap=stand_in), path.parent))
    if not ports:
        raise InputError(f"{path}: its driver makes no Port in its constructor, so it cannot be replayed.")
    outcomes, left_out = [], leave_out_newer(driver, transcript.revision)
    with closing(Suite(driver, lambda: playback.position).run(transcript.revision)) as running:
        for outcome in running:
            if playback.difference:
                break
            outcomes.append(outcome)
    for revision in sorted(left_out):
        advice = "they are newer than this transcript, and were left out. Record it again to cover them."
        outcomes.append(CheckResult(ADDITIONS.get(revision, "it sends newer commands"), "skip", advice))
    left = len(transcript.events) - playback.position
    difference = playback.difference or (f"the last {left} events were never reached." if left else "")
    outcomes.append(CheckResult("it sends what was recorded", "fail" if difference else "pass", difference))
    return transcript.model_copy(update={"outcomes": outcomes})


def _run_locked(suite: Suite, plan: BenchPlan) -> list[CheckResult]:
    outcomes, interrupts = [], Interrupts()
    with BenchLock(plan.addresses()) as lock:
        try:
            lock.acquire(describe_holder(), 0)
        except BenchBusy as error:
            raise BenchBusy(f"{plan.path}: the bench {error}") from None
        interrupts.install()
        try:
            with suppress(KeyboardInterrupt), closing(suite.run()) as running:
                for outcome in running:
                    outcomes.append(outcome)
                    if interrupts.reason:  # an error on the way out took the interrupt's place
                        break
                else:
                    return outcomes
        finally:
            interrupts.restore()
    return [*outcomes, CheckResult("it runs to the end", "fail", interrupts.reason or "It was interrupted.")]
