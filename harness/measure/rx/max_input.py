"""The strongest level at which a receiver still holds its target PER."""

from dataclasses import replace

from harness.measure.budgets import with_budget
from harness.measure.link import Link
from harness.measure.rx.input_levels import InputLevels
from harness.measure.rx.search import SHORT_ROUTE, counted, find_strongest
from harness.measure.time_limits import LinkLimits
from harness.stats.binomial import fixed_interval
from harness.stats.estimates import Estimate

AMPLE_DB = 10.0  # above sensitivity, where a packet is not lost to noise


def find_max_input(link: Link, tolerance_db: float = 0.25, confidence: float = 0.95) -> Estimate:
    """Finds the maximum input in dBm at the receiver's connector, over the short route if there is one.

    If the bench cannot overload the receiver, there is no value, and `low` is the highest level that it reached.
    """
    if SHORT_ROUTE not in link.dut.spec.routes:
        return _find(link, tolerance_db, confidence)
    with link.over(SHORT_ROUTE) as short:
        return _find(short, tolerance_db, confidence)


def _find(link: Link, tolerance_db: float, confidence: float) -> Estimate:
    levels = InputLevels(link)
    top_dbm, target = levels.levels_dbm[-1], link.spec.target_per
    count = levels.count_errors(top_dbm, LinkLimits.of(link).packets_to_prove(link.burst, confidence))
    if fixed_interval(count, link.burst, confidence)[1] < target:
        found = Estimate(low=top_dbm, details={"packets": count.packets, "target_per": target})
    elif not count.errors:  # and a search would have no more time
        lost = f"None of {count.packets:,} packets was lost at {top_dbm:.1f} dBm."
        too_few = f"{lost} The time limit allows too few to prove the target PER."
        return Estimate(
            details={"packets": count.packets, **levels.details}, note=too_few, verdict="inconclusive"
        )
    elif len(levels.levels_dbm) < 2:
        found = Estimate()
    else:
        found = _search(link, levels, tolerance_db, confidence)

    note, near_dbm = None, found.value or found.low or top_dbm
    if found.low is None and found.high is None:
        note = f"No level was shown to hold the target PER, and overload may not be the cause: {levels.span}."
        found = replace(found, verdict="inconclusive")
    elif found.low is None:
        note = f"An upper bound: {levels.span}. Add a pad to it."
    elif found.high is None:
        note = f"A lower bound: {levels.span}. To overload the receiver, give the DUT a routes.short with less loss."
    notes = " ".join(filter(None, [note, found.note, levels.note])) or None
    found = replace(found, note=notes, details=found.details | levels.details)
    return with_budget(found, "packet counts", levels.budget_db(near_dbm), confidence)


def _search(link: Link, levels: InputLevels, tolerance_db: float, confidence: float) -> Estimate:
    options = {"tolerance": tolerance_db, "confidence": confidence}
    found = counted(find_strongest(link, levels.count_errors, levels.levels_dbm, "max_input", {}, **options))
    needed_dbm = link.needed_level_dbm
    if found.low is None and (needed_dbm is None or levels.levels_dbm[0] < needed_dbm + AMPLE_DB):
        return Estimate(details=found.details)  # the packets may have been too weak, and not too strong
    return found
