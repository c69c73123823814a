"""The numbers in a console's replies, and how a moving one is checked against its neighbours."""

import math
import statistics
from collections.abc import Callable, Mapping
from contextlib import suppress

from dut_profiles.console.answer import Answer, form_of
from harness.errors import DutError
from harness.transport.port import Garbled

CLOSE = 0.5  # dB or °C: two readings this close confirm each other
MOST_READINGS = 6


def parse_count(text: str) -> int | None:
    with suppress(ValueError):
        if (count := int(text, 16 if text.lower().startswith("0x") else 10)) >= 0:
            return count if count < 2**64 else None
    return None


def count_in(readings: Mapping[str, str], name: str, device: str) -> int:
    text = readings.get(name, "")
    if (count := parse_count(text)) is None:
        raise DutError(f"{device}: it reports {text[:80]!r} for {name}, which is no count.")
    return count


def read_moving_counters(read: Callable[[], Mapping[str, str]], bits: int, device: str) -> dict[str, int]:
    """`sequence` and `good` while packets arrive. Neither the sequence nor the losses can go backwards."""

    def apart(earlier: tuple[int, int], later: tuple[int, int]) -> list[int]:
        return [int((b - a) % 2**bits) for a, b in zip(earlier, later, strict=True)]

    seen: list[tuple[int, int]] = []  # the sequence, and the losses
    for readings_left in reversed(range(MOST_READINGS)):
        readings = read()
        try:
            sequence, good = (count_in(readings, name, device) for name in ("sequence", "good"))
        except DutError:
            if readings_left:
                continue
            raise
        seen.append((sequence, sequence - good))
        if len(seen) >= 3:
            first, middle, last = seen[-3:]
            steps = zip(apart(first, middle), apart(middle, last), apart(first, last), strict=True)
            if all(one + two == both < 2 ** (bits - 1) for one, two, both in steps):
                return {"sequence": middle[0], "good": middle[0] - middle[1]}
        if len(seen) >= 2:
            sent, lost = apart(*seen[-2:])
            if not lost and sent < 2 ** (bits - 1):  # damage to either number would have changed the losses
                return {"sequence": sequence, "good": good}
    raise Garbled(f"{device}: its counters go backwards. Check console.counters and console.counter_bits.")


class Gauge:
    """A level or a temperature. It is noisy, so no two readings need be equal."""

    def __init__(self, ask: Callable[[], Answer], device: str, group: str) -> None:
        self._ask = ask
        self._device = device
        self._group = group
        self._last: tuple[float, str] | None = None

    def forget(self) -> None:
        """Drops the last reading. Call it when the value may have changed, or a late reply could pass as new."""
        self._last = None

    def read(self) -> float:
        """One value. It is checked against the reading before it, so a steady series needs no extra commands."""
        taken: list[float] = []
        for _ in range(MOST_READINGS):
            answer = self._ask()
            text = answer.readings.get(self._group, "")
            if (value := _finite(text)) is None:
                continue
            decimals = len(text.partition(".")[2])
            earlier, self._last = self._last, (value, f"{form_of(answer.line)} {decimals}")
            close = CLOSE if decimals else 1.0
            if earlier and earlier[1] == self._last[1] and abs(earlier[0] - value) <= close:
                return value
            taken.append(value)
            if len(taken) == 3:  # if one is damaged, the median lies between the other two
                return statistics.median(taken)
        raise DutError(f"{self._device}: it reports {text[:80]!r} for {self._group}, which is no number.")


def _finite(text: str) -> float | None:
    with suppress(ValueError):
        if math.isfinite(float(text)):
            return float(text)
    return None
