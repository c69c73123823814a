"""Checks each bit of an attenuator with the receiver's own level reading.

That reading may be coarse, saturated or not linear, so a wrong fall in level proves nothing by itself. The proof is
at the bit's carry: the step where it switches in and all lower bits switch out, such as 3.5 to 4 dB. If the bit is
stuck, the level rises there, and no receiver reads more for less signal.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

from harness.capabilities.instruments import Attenuator
from harness.measure.path_faults import SURE
from harness.stats.uncertainty import Reading

if TYPE_CHECKING:
    from harness.measure.link import Link

QUICK_READINGS = 4  # at each level, for a first look
CLOSE_READINGS = 16  # for a bit that the first look doubts
MOVED = 0.99  # the confidence with which a level must fall for its bit to count as sound
PLACES = 3  # in the attenuator's range, at which a doubted bit is tried

BitState = Literal["sound", "broken", "undecided"]


@dataclass(frozen=True)
class Section:
    """One bit of the attenuator: two levels that differ by it alone, and the fall in level between them."""

    from_db: float
    to_db: float
    fall_db: Reading

    @property
    def weight_db(self) -> float:
        return self.to_db - self.from_db

    @property
    def check(self) -> str:
        """Takes a quick look at one bit, and a close one if that leaves a doubt."""
        return bit_check(self.from_db, self.to_db)

    @property
    def limits_db(self) -> tuple[float, float]:
        """The least and the most fall of a good bit. They allow for a chip's and a receiver's usual errors."""
        margin_db = min(self.weight_db / 2, 0.5 + 0.1 * self.weight_db)
        return self.weight_db - margin_db, self.weight_db + max(margin_db, 0.35)

    @property
    def is_broken(self) -> bool:
        (low, high), (least, most) = self.fall_db.interval(SURE), self.limits_db
        return high < least or low > most


def bit_check(from_db: float, to_db: float) -> str:
    """The name of one bit's check."""
    return f"bit from {from_db:g} to {to_db:g} dB"


def section_pairs(attenuator: Attenuator) -> Sequence[tuple[float, float]]:
    """For each bit, two levels that differ by it alone. Unless the driver says otherwise, the weights are binary."""
    levels = attenuator.levels
    binary = [(levels[0], levels[2**bit]) for bit in range((len(levels) - 1).bit_length())]
    return getattr(attenuator, "section_pairs", binary)


def places_of(attenuator: Attenuator, pair: tuple[float, float]) -> list[tuple[int, int]]:
    """Each pair of indexes into `levels` where only this bit changes, and all lower bits are off."""
    levels = list(attenuator.levels)
    first, weight = levels.index(pair[0]), levels.index(pair[1]) - levels.index(pair[0])
    next_chips = (levels.index(start) for start, _ in section_pairs(attenuator) if start > pair[0])
    last = min(next_chips, default=len(levels) - 1)
    return [(start, start + weight) for start in range(first, last - weight + 1, 2 * weight)]


class BitChecker:
    """Checks bits at attenuations up to `deepest_db`. Beyond it no packet arrives, so there may be no level."""

    def __init__(self, link: "Link", deepest_db: float) -> None:
        self._link, self._deepest_db = link, deepest_db
        self._attenuator = link.require_attenuator()
        self._levels = list(self._attenuator.levels)
        self._first_look: dict[float, Reading] = {}

    def check(self, pair: tuple[float, float], *, lower_bits_sound: bool) -> tuple[BitState, Section]:
        for level_db in (level_db for level_db in pair if level_db not in self._first_look):
            self._first_look[level_db] = self._read(self._levels.index(level_db), QUICK_READINGS)
        section = Section(*pair, self._first_look[pair[0]] - self._first_look[pair[1]])
        if self._falls_by_its_weight(section):
            return "sound", section
        return self.look_closely(section, lower_bits_sound=lower_bits_sound)

    def look_closely(self, doubted: Section, *, lower_bits_sound: bool) -> tuple[BitState, Section]:
        """Tries the bit and its carry at several places in the attenuator's range, with more readings."""
        places = places_of(self._attenuator.device, (doubted.from_db, doubted.to_db))
        places = [place for place in places if self._levels[place[1]] <= self._deepest_db]
        spread = sorted({places[n * (len(places) - 1) // (PLACES - 1)] for n in range(PLACES) if places})
        evidence = 0
        for start, end in spread:
            before = self._read(start)
            below = self._read(end - 1) if end - start > 1 else before
            after = self._read(end)
            section = Section(doubted.from_db, doubted.to_db, before - after)
            if self._falls_by_its_weight(section):
                return "sound", section
            if end - start == 1:
                evidence += self._is_skipped(section, end, after)
                continue
            step_db = self._levels[end] - self._levels[end - 1]
            # Read again, so that a reading that lags or wanders cannot pass for a rise.
            carries = [below - after, self._read(end - 1) - after]
            by_carry = [Section(0, section.weight_db, c + section.weight_db - step_db) for c in carries]
            if section.fall_db.interval(SURE)[0] > 0 and all(map(self._falls_by_its_weight, by_carry)):
                return "sound", section
            evidence += min(self._evidence_against(one, lower_bits_sound) for one in by_carry)
            if evidence >= 2:
                return "broken", section
        return "broken" if evidence >= 2 else "undecided", doubted

    def _read(self, index: int, readings: int = CLOSE_READINGS) -> Reading:
        """Reads the level at that index. Its uncertainty is only its scatter, without the receiver's resolution."""
        self._attenuator.level_db = self._levels[index]
        return Reading.from_samples(self._link.read_levels(readings))

    def _falls_by_its_weight(self, section: Section) -> bool:
        (least, most), fall_db = section.limits_db, section.fall_db
        if fall_db.interval(MOVED)[0] <= 0:
            return False
        count_db = self._link.memory.smallest_level_change_db
        return (
            min(least, section.weight_db - count_db)
            <= fall_db.value
            <= max(most, section.weight_db + count_db)
        )

    def _evidence_against(self, by_carry: Section, lower_bits_sound: bool) -> int:
        """2 if this place alone proves the bit broken, 1 if the receiver's resolution could explain it, else 0."""
        (low, high), (least, most) = by_carry.fall_db.interval(SURE), by_carry.limits_db
        count_db = self._link.memory.smallest_level_change_db
        too_heavy = lower_bits_sound and low > most + count_db  # a stuck lower bit also makes a carry large
        return 2 if too_heavy or high + count_db < least else int(high < least)

    def _is_skipped(self, section: Section, end: int, after: Reading) -> bool:
        """True if the lowest bit is stuck: the level does not move, and the next step is twice as large."""
        least = section.limits_db[0]
        if end + 1 >= len(self._levels) or section.fall_db.interval(SURE)[1] >= least:
            return False
        next_fall_db = after - self._read(end + 1)
        is_double = 1.5 <= next_fall_db.value / section.weight_db <= 2.5
        return is_double and self._link.memory.smallest_level_change_db <= least
