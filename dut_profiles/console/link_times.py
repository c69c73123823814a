"""What a console's commands take, going by its profile alone."""

import re
from collections.abc import Iterable, Mapping

from dut_profiles.console.burst import SLOWEST
from dut_profiles.console.end import ConsoleEnd
from dut_profiles.console.settings import ConsoleSettings
from dut_profiles.console.step import Step
from dut_profiles.console.turns import Turn, burst_turns, turns_of
from harness.config.usual_times import SSH_COMMAND_S, LinkTimes, uart_exchange_s

USUAL_REPLY_BYTES = 12
WHOLE_LEVEL = re.compile(r"\(\?P<level>[^.S)]*\)")  # a group that matches no decimal point


def link_times(ends: Mapping[str, ConsoleEnd], bauds: Mapping[str, int], rx: ConsoleSettings) -> LinkTimes:
    def seconds(turns: Iterable[Turn]) -> float:
        total_s = 0.0
        for step, end in turns:
            sent = len(step.send or "") * (1 + end.settings.echo)
            once_s = uart_exchange_s(sent + USUAL_REPLY_BYTES, bauds[end.name])
            asks = 2 if "good" in step.groups else 1  # a count is read twice
            total_s += step.pause_s + asks * (SSH_COMMAND_S if end.over_ssh else once_s)
        return total_s

    def of(key: str) -> float:
        return seconds(turns_of(ends, lambda settings: _listed(getattr(settings, key))))

    burst, keying_s = burst_turns(ends), of("start") + of("mute")
    identify_s = of("identify")
    batch_s = seconds(burst) if burst else keying_s + 3 * of("counters") + of("wait")
    alone = [turn for turn in burst if turn[0].stands_alone]
    level = rx.level
    return LinkTimes(
        command_s=identify_s / len(ends),
        # The packet rate of a profile that sends one packet at a time allows for its commands.
        batch_s=0.0 if rx.max_batch == 1 else batch_s + identify_s * (not rx.banner),
        slowness=SLOWEST if any(step.then_wait for step, _ in burst) else 1.0,
        uncounted_s=seconds(alone) if alone else None,
        most_packets=rx.max_batch,
        keying_s=keying_s,
        set_up_s=identify_s + of("setup") + of("mute") + of("tx_state"),
        reads_level=level is not None,
        level_s=of("level") / len(ends) if level and level.send else 0.0,
        level_packets=rx.level_packets or 0,
        level_step_db=abs(level.scale) if level and WHOLE_LEVEL.search(level.reply or "") else 0.0,
    )


def _listed(steps: list[Step] | Step | None) -> list[Step]:
    return steps if isinstance(steps, list) else [steps] if steps else []
