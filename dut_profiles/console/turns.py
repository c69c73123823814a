"""Which end runs which step, and in what order, when the two ends may have different profiles."""

from collections.abc import Callable, Mapping

from dut_profiles.console.end import ConsoleEnd
from dut_profiles.console.settings import ConsoleSettings
from dut_profiles.console.step import Step, groups_of
from harness.errors import InputError

Turn = tuple[Step, ConsoleEnd]
Ends = Mapping[str, ConsoleEnd]


def turns_of(ends: Ends, steps_in: Callable[[ConsoleSettings], list[Step]]) -> list[Turn]:
    """Each end takes steps only from its own profile. With two profiles, the transmitter's come first."""
    profiles = {id(end.settings): end.settings for end in ends.values()}.values()
    return [
        (step, end)
        for settings in profiles
        for step in steps_in(settings)
        for end in ends.values()
        if end.settings is settings and end.takes(step)
    ]


def burst_turns(ends: Ends) -> list[Turn]:
    """With two profiles, the receiver's steps are put around the transmitter's as its own profile has them."""
    tx, rx = ends.get("tx"), ends.get("rx")
    if not (tx and rx) or tx.settings is rx.settings:
        return turns_of(ends, lambda settings: settings.burst)
    if not rx.settings.burst:
        return []
    if not tx.settings.burst:
        raise InputError("the receiver's profile counts a burst, and the transmitter's has no console.burst.")
    tx_before, sending, tx_after = _phases(tx.settings, "transmitter")
    rx_before, _, rx_after = _phases(rx.settings, "receiver")
    for end, step in tx_after:
        if end == "rx" and (step.then_wait or step.until or (step.send and step.takes_air_time)):
            raise _cannot_join("transmitter", step, "is how it knows that the burst has ended, and is for rx")
    return [
        (step, ends[wanted])
        for wanted, phase in (
            ("tx", tx_before),
            ("rx", rx_before),
            ("tx", sending),
            ("rx", rx_after),
            ("tx", tx_after),
        )
        for end, step in phase
        if end == wanted
    ]


def require_counters(ends: Ends) -> None:
    """Raises InputError unless the two profiles' counters together give both packets sent and good."""
    groups = groups_of([step for step, _ in turns_of(ends, lambda settings: settings.counters)])
    if not any("good" in step.groups for step in ends["rx"].settings.counters if ends["rx"].takes(step)):
        raise InputError("the receiver's profile reads good on tx, which now has another profile.")
    if not (ends["tx"].settings.start and groups & {"sent", "sequence"}):
        raise InputError(
            "the receiver's profile has console.counters, so the transmitter's needs console.start, and "
            "console.counters with the group sent."
        )


Phase = list[tuple[str, Step]]


def _phases(settings: ConsoleSettings, whose: str) -> tuple[Phase, Phase, Phase]:
    """A burst's steps by end: before the sending, the transmitter's run of steps that sends, and after it."""
    steps = [(end, step) for step in settings.burst for end in ("tx", "rx") if step.on in (None, end)]
    counting = max(at for at, (_, step) in enumerate(steps) if "good" in step.groups)
    if steps[counting][0] == "tx":
        raise _cannot_join(whose, steps[counting][1], "reads good on tx")
    senders = [at for at, (end, _) in enumerate(steps[:counting]) if end == "tx"]
    if not senders:
        raise _cannot_join(whose, steps[counting][1], "reads good before any step for tx")
    first = next((at for at in senders if "{packets}" in (steps[at][1].send or "")), senders[-1])
    for end, step in steps[first : senders[-1]]:
        if end == "rx":
            raise _cannot_join(whose, step, "is for rx, and stands between two of the steps that send")
    return steps[:first], steps[first : senders[-1] + 1], steps[senders[-1] + 1 :]


def _cannot_join(whose: str, step: Step, cause: str) -> InputError:
    return InputError(f"the two profiles' bursts cannot be joined: the {whose}'s {step.place} {cause}.")
