"""What packets, calls and changes of level cost in bench time, and the limits on that time."""

import math
from dataclasses import dataclass

from harness.errors import InputError
from harness.stats import arguments


@dataclass(frozen=True)
class TimeCosts:
    """In seconds. With no packet rate, a packet counts as one second and nothing else may be timed."""

    packet_s: float = 1.0
    call_s: float = 0.0
    move_s: float = 0.0
    min_s: float = 0.0
    max_s: float = math.inf
    is_timed: bool = False  # a packet rate was given

    def of_batch(self, packets: float, *, moves: bool = False) -> float:
        return packets * self.packet_s + self.call_s + self.move_s * moves

    def packets_within(self, seconds: float, *, moves: bool = False) -> int:
        """The largest batch that takes no longer. `seconds` must be finite."""
        return max(0, math.floor((seconds - self.of_batch(0, moves=moves)) / self.packet_s + 1e-9))


def checked_costs(
    packet_rate_hz: object = None,
    call_s: object = 0,
    move_s: object = 0,
    min_seconds: object = 0,
    max_seconds: object = None,
) -> TimeCosts:
    """The caller's arguments, or an InputError that names the impossible one."""
    call = arguments.at_least("call_s", call_s, 0)
    move = arguments.at_least("move_s", move_s, 0)
    least = arguments.at_least("min_seconds", min_seconds, 0)
    most = math.inf if max_seconds is None else arguments.positive("max_seconds", max_seconds)
    if packet_rate_hz is None:
        times = {"call_s": call, "move_s": move, "min_seconds": least, "max_seconds": max_seconds}
        for name in filter(times.get, times):
            raise InputError(f"{name} needs packet_rate_hz too, to turn packets into seconds.")
        return TimeCosts()
    costs = TimeCosts(1 / arguments.positive("packet_rate_hz", packet_rate_hz), call, move, least, most, True)
    if least > most:
        raise InputError(f"min_seconds ({least:g}) is more than max_seconds ({most:g}).")
    if (first_s := costs.of_batch(1, moves=True)) > most:
        raise InputError(f"max_seconds ({most:g}) is too short for one packet, which takes {first_s:g} s.")
    return costs
