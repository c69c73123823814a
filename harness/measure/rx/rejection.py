"""How far above the wanted signal an interferer may be, before the link misses its target PER."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

from harness.config.route import MISMATCH
from harness.errors import RackError, Unavailable
from harness.measure.budgets import with_budget
from harness.measure.link import Link
from harness.measure.rx.input_levels import InputLevels
from harness.measure.rx.interferer import checked_interferer
from harness.measure.rx.points import RxPoint
from harness.measure.rx.rejection_model import expected_rejection_db
from harness.measure.rx.search import counted, find_strongest
from harness.measure.time_limits import LinkLimits
from harness.stats.binomial import fixed_interval
from harness.stats.counts import PacketCount
from harness.stats.estimates import Estimate

WEAKEST_DB = -40.0  # against the wanted signal. No standard lets a receiver need more than 21 dB of C/I.
STEP_DB = 0.5
PROOF_PACKETS = (40, 400)  # a quick look, and a closer one before the rack is blamed


def sweep_rejection(
    link: Link, interferer: str, tolerance_db: float = 0.25, confidence: float = 0.95
) -> Iterator[RxPoint]:
    """Yields the rejection in dB at each of the profile's offsets. `interferer` is "cw" or "modulated".

    Raises RackError if the interferer does not arrive. If the source cannot go strong enough, there is no value,
    and `low` is the highest ratio that it reached.
    """
    for search in rejection_searches(link, interferer, tolerance_db, confidence):
        yield search(confidence=confidence)


def rejection_searches(
    link: Link, interferer: str, tolerance_db: float = 0.25, confidence: float = 0.95
) -> Iterator[Callable[..., RxPoint]]:
    """As `sweep_rejection`, but yields each offset's `search(confidence=...)`, for `record.confirmed`."""
    sweep = _RejectionSweep(link, interferer, tolerance_db, confidence)
    if not (trouble := sweep.trouble_without_interferer()):
        sweep.require_arrival()

    def search(offset_hz: float, confidence: float) -> RxPoint:
        if trouble:
            return RxPoint(offset_hz, trouble)
        point = sweep.measure(offset_hz, confidence)
        sweep.require_arrival()  # a cable that came off during the search would have flattered it
        return point

    yield from (partial(search, offset_hz) for offset_hz in sweep.offsets_hz)


class _RejectionSweep:
    def __init__(self, link: Link, kind: str, tolerance_db: float, confidence: float) -> None:
        self._interferer, self.offsets_hz = checked_interferer(link.dut, link.route, kind)
        self._link, self._kind, self._spec = link, kind, link.dut.spec.rf_rx.interferers[kind]
        self._tolerance_db, self._confidence = tolerance_db, confidence
        self._levels = InputLevels(link)
        self._wanted_dbm = self._find_wanted_dbm()
        self._levels.choose(self._wanted_dbm)
        self._details = self._levels.details | {"wanted_dbm": self._wanted_dbm}

    def trouble_without_interferer(self) -> Estimate | None:
        """What to record at every offset, if the wanted signal alone misses the target."""
        link = self._link
        count = link.count_errors(LinkLimits.of(link).packets_to_prove(link.burst, self._confidence))
        if count.errors <= link.spec.target_per * count.packets:
            return None
        is_sure = fixed_interval(count, link.burst, self._confidence)[0] > link.spec.target_per
        note = (
            f"With no interferer, {count.errors:,} of {count.packets:,} packets were lost at "
            f"{self._wanted_dbm:.1f} dBm. The link misses its target PER, so it has no rejection at that level."
        )
        return Estimate(details=self._details, note=note, verdict="fail" if is_sure else "inconclusive")

    def require_arrival(self) -> None:
        """Raises RackError unless the interferer stops most packets on the link's channel. --resume repeats this."""
        link, place = self._link, f"{self._link.route_place}.interferer"
        above_db = min(self._spec.jams_at_db, self._interferer.strongest_dbm(0) - self._wanted_dbm)
        with link.for_checks() as checked:
            for packets in PROOF_PACKETS:
                count = self._count(
                    checked, 0, above_db, max(link.min_packets, math.ceil(packets * link.burst))
                )
                if 2 * count.errors > count.packets:
                    return
        found = (
            f"{count.packets - count.errors} of {count.packets} packets arrived while {self._interferer.place} "
            f"was set to put its signal on their channel, {above_db:.0f} dB above them."
        )
        setting = f"rf_rx.{self._kind}.jams_at"
        if above_db < self._spec.jams_at_db:
            raise RackError(
                f"{place}: {found} Either it does not arrive, or it is too weak: {setting} is "
                f"{self._spec.jams_at_db:g} dB. Check its cable, then raise its max_level or take out a pad."
            )
        raise RackError(
            f"{place}: {found} So the interferer does not arrive: check its cable and the combiner. "
            f"If this radio really tolerates that much, raise {setting}."
        )

    def measure(self, offset_hz: float, confidence: float) -> RxPoint:
        link, ratios_db = self._link, self._ratios_db(offset_hz)
        send_at = partial(self._count, link, offset_hz)
        expected_db, points = None, link.dut.spec.rf_rx.filter
        if waveform := self._interferer.waveform:
            expected_db = expected_rejection_db(link.spec, points, waveform, offset_hz, self._wanted_dbm)
        search = find_strongest(
            link,
            send_at,
            ratios_db,
            "rejection",
            {"interferer": self._kind, "offset_hz": offset_hz},
            by_model=expected_db,
            tolerance=self._tolerance_db,
            confidence=confidence,
            call_s=link.spec.call_s + link.spec.move_s,  # the interferer is set afresh for each batch
            move_s=0,
        )
        found, note = counted(search), None
        if search.outcome in ("floor", "overload"):
            note = "The errors do not follow the interferer's level, so something else causes them."
            found = Estimate(details=found.details, verdict="inconclusive")
        elif found.value is None and found.low is not None:
            note = "A lower bound: the interferer can go no stronger. Raise its max_level, or take out a pad."
        elif found.value is None:
            note = "An upper bound: even the weakest interferer makes the link miss its target."
        found = replace(
            found,
            details=found.details | self._details,
            note=" ".join(filter(None, [note, found.note, self._levels.note])) or None,
        )
        budget_db = self._levels.budget_db(self._wanted_dbm) | self._interferer.budget_db
        # Both signals have the same mismatch on the link's channel, so it cancels. Off it, the two are independent.
        budget_db[MISMATCH] *= math.sqrt(2) if offset_hz else 0.0
        return RxPoint(offset_hz, with_budget(found, "packet counts", budget_db, confidence), expected_db)

    def _ratios_db(self, offset_hz: float) -> list[float]:
        """The interferer's levels against the wanted signal, down from the strongest that the route allows."""
        most_db = self._interferer.strongest_dbm(offset_hz) - self._wanted_dbm
        ratios_db = [most_db - STEP_DB * step for step in range(int((most_db - WEAKEST_DB) / STEP_DB) + 1)]
        usable_db = [db for db in ratios_db if self._interferer.can_give(offset_hz, self._wanted_dbm + db)]
        if len(usable_db) < 2:
            raise Unavailable(
                f"At an offset of {offset_hz / 1e6:g} MHz the interferer stays {-most_db:.0f} dB under the wanted "
                f"signal. Raise {self._link.route_place}.interferer.max_level, or take out a pad."
            )
        return usable_db[::-1]

    def _count(self, link: Link, offset_hz: float, above_db: float, packets: int) -> PacketCount:
        level_dbm, waveform = self._wanted_dbm + above_db, self._interferer.waveform
        name = f"{waveform.name if waveform else 'cw'} at {offset_hz / 1e6:+.9g} MHz and {level_dbm:.2f} dBm"
        return link.count_errors_during(
            partial(self._interferer.playing, offset_hz, level_dbm), name, packets
        )

    def _find_wanted_dbm(self) -> float:
        link, levels, nominal_dbm = self._link, self._levels, self._spec.wanted_dbm
        if nominal_dbm is None:
            found = link.find_sensitivity(tolerance=self._tolerance_db)
            if found.value is None:
                raise Unavailable(
                    f"The wanted level rests on the sensitivity, which was not found ({found.outcome}): "
                    f"{levels.span}. Change its pad, or state rf_rx.{self._kind}.wanted."
                )
            nominal_dbm = levels.top_dbm - found.value + self._spec.above_sensitivity_db
        if (wanted_dbm := levels.nearest(nominal_dbm)) is None:
            raise Unavailable(
                f"The wanted signal must be at {nominal_dbm:.1f} dBm, and {levels.span}. Change its pad."
            )
        return wanted_dbm
