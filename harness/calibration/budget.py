"""Each route's level budget, and the fixed pad that would centre the waterfall in the attenuator's range."""

from collections.abc import Iterator

from harness.capabilities.dut import AdjustableGain
from harness.capabilities.instruments import Attenuator
from harness.config.dut_plan import DutPlan
from harness.config.link_spec import LinkSpec
from harness.config.plan import BenchPlan
from harness.config.route import Route
from harness.errors import InputError
from harness.measure.link_model import needed_level_dbm


def level_budgets(plan: BenchPlan) -> list[str]:
    """Lines of text, for every DUT that has a route. Touches no device."""
    lines: list[str] = []
    for dut in plan.duts.values():
        if dut.spec.link and dut.spec.route:
            lines.append(f"{dut.name}: level budget at {dut.spec.link.frequency_hz / 1e6:g} MHz")
            try:
                lines += (f"  {line}" for line in _budget(plan, dut, dut.spec.link, dut.spec.route))
            except InputError as error:
                lines.append(f"  {error}")
    return lines


def _budget(plan: BenchPlan, dut: DutPlan, link: LinkSpec, route: Route) -> Iterator[str]:
    level_dbm = route.tx_peak_power_dbm if link.tx_power_dbm is None else link.tx_power_dbm
    width = max(len(name) for name in ["receiver, as calibrated", *(part.name for part in route.parts)])
    source = "transmitter, at peak" if link.tx_power_dbm is None else "transmitter"
    yield f"{source:{width}} {'':10} {level_dbm:7.1f} dBm"
    sent_dbm = level_dbm
    for part in route.parts:
        loss_db = part.loss_at(link.frequency_hz)
        level_dbm -= loss_db
        yield f"{part.name:{width}} {-loss_db:+7.1f} dB {level_dbm:7.1f} dBm"
    if measured := plan.calibration and plan.calibration.routes.get(dut.name):
        level_dbm = (sent_dbm if measured.tx_power_dbm is None else measured.tx_power_dbm) - measured.loss_db
        yield f"{'receiver, as calibrated':{width}} {'':10} {level_dbm:7.1f} dBm"
    yield from route.gain_notes()
    if span_db := _span(plan, dut, route):
        yield f"The receiver gets {level_dbm - span_db[0]:.1f} to {level_dbm - span_db[1]:.1f} dBm."
    if (needed_dbm := needed_level_dbm(link)) is None:
        yield "Choose the pads so that the sensitivity in your chip's data sheet is near the middle of the range."
        return
    crossing_db = level_dbm - needed_dbm
    yield f"The model reaches PER {link.target_per:g} at {needed_dbm:.1f} dBm, after {crossing_db:.1f} dB more."
    yield from _advice(crossing_db, *span_db) if span_db else ["The route has no attenuator to sweep."]


def _span(plan: BenchPlan, dut: DutPlan, route: Route) -> tuple[float, float] | None:
    named = plan.instruments.get(route.attenuator or "")
    own = dut.driver.gain_attenuator() if isinstance(dut.driver, AdjustableGain) else None
    attenuator = named.driver if named else own
    return (attenuator.levels[0], attenuator.levels[-1]) if isinstance(attenuator, Attenuator) else None


def _advice(crossing_db: float, least_db: float, most_db: float) -> Iterator[str]:
    if crossing_db > most_db:
        yield f"That is {crossing_db - most_db:.0f} dB more loss than the attenuator has."
    elif crossing_db < least_db:
        yield f"The link is {least_db - crossing_db:.0f} dB too weak even with the attenuator at its minimum."
    pad_db = round(crossing_db - (least_db + most_db) / 2)
    where = f"the waterfall in the attenuator's {most_db - least_db:g} dB"
    if pad_db == 0:
        yield f"The route's fixed loss centres {where}."
    elif pad_db > 0:
        yield f"A fixed pad of {pad_db} dB would centre {where}."
    else:
        yield f"Taking {-pad_db} dB of fixed loss out would centre {where}."
