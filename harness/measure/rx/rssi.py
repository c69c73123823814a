"""The error of a receiver's own level reading."""

import math
from collections.abc import Iterator
from dataclasses import replace

from harness.errors import Unavailable
from harness.measure.budgets import with_budget
from harness.measure.link import Link
from harness.measure.rx.input_levels import InputLevels
from harness.measure.rx.points import RxPoint
from harness.measure.rx.search import SHORT_ROUTE
from harness.stats.estimates import estimate


def sweep_rssi_error(link: Link, confidence: float = 0.95) -> Iterator[RxPoint]:
    """Yields the reported minus the true level, in dB, at each of the profile's levels that a route reaches."""
    spec = link.dut.spec.rf_rx
    if not spec.level_in_dbm:
        raise Unavailable(
            f"{link.name}'s level reading is not stated to be in dBm. If it is, set rf_rx.level_in_dbm = true."
        )
    left_dbm, reasons = sorted(spec.levels_dbm, reverse=True), list[str]()
    yield from _sweep(link, left_dbm, reasons, confidence)
    if left_dbm and SHORT_ROUTE in link.dut.spec.routes:
        with link.over(SHORT_ROUTE) as short:
            yield from _sweep(short, left_dbm, reasons, confidence)
    if len(left_dbm) == len(spec.levels_dbm):
        raise Unavailable(" ".join(["None of rf_rx.levels could be measured.", *dict.fromkeys(reasons)]))


def _sweep(link: Link, left_dbm: list[float], reasons: list[str], confidence: float) -> Iterator[RxPoint]:
    """Takes each level that it measures out of `left_dbm`, and says in `reasons` why others stay."""
    levels = InputLevels(link) if link.levels.calibration else None
    if not (levels and levels.is_calibrated):
        reasons.append(
            f"{link.route_place} awaits a calibration with a power meter: run radiorack calibrate."
        )
        return
    for nominal_dbm in list(left_dbm):
        if (true_dbm := levels.nearest(nominal_dbm)) is None:
            reasons.append(f"{levels.span}.")
            continue
        levels.choose(true_dbm)
        try:
            read_dbm = link.measure_level()
        except Unavailable as reason:  # some receivers give no level below their sensitivity
            reasons.append(str(reason))
            continue
        details = levels.details | {"true_dbm": true_dbm, "read_dbm": read_dbm.value}
        error = replace(estimate(read_dbm - true_dbm, confidence), details=details, note=levels.note)
        left_dbm.remove(nominal_dbm)
        found = with_budget(error, "readings", levels.budget_db(true_dbm), confidence)
        yield RxPoint(float(nominal_dbm), found, _share_of_noise_db(link, true_dbm))


def _share_of_noise_db(link: Link, true_dbm: float) -> float:
    """How much a perfect detector reads high, by the profile's noise floor."""
    floor_dbm = link.spec.model.noise_floor_dbm if link.spec.model else None
    if floor_dbm is None or not link.dut.spec.rf_rx.level_includes_noise:
        return 0.0
    return 10 * math.log10(1 + 10 ** ((floor_dbm - true_dbm) / 10))
