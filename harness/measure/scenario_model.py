"""Moves a link's model to a scenario, by the change of level that the receiver reads when a plate goes in."""

from dataclasses import dataclass, replace

from harness.errors import Unavailable
from harness.measure.link import Link
from harness.measure.link_memory import LINE_OF_SIGHT
from harness.measure.link_model import LinkModel
from harness.stats.uncertainty import Reading


@dataclass(frozen=True)
class PlacedModel:
    model: LinkModel | None
    level_db: Reading | None = None  # what the receiver reads in line of sight, where plates will follow
    offset_db: Reading | None = None  # what a plate adds to that


def place_model(link: Link, scenario: str) -> PlacedModel:
    """The model for the scenario that is set up. Measure line of sight first, or a plate's level is unknown."""
    model = link.model
    if link.route.path == "cable" or not link.dut.bench.chamber.has_plates:
        return PlacedModel(model)
    try:
        attenuator = link.require_attenuator()
        attenuator.set(attenuator.levels[0])
        level_db = link.measure_level()
    except Unavailable as error:
        if scenario == LINE_OF_SIGHT:
            return PlacedModel(model)
        return PlacedModel(model and model.without_level(f"The plate's level is unknown. {error}"))
    if scenario == LINE_OF_SIGHT:
        link.memory.keep_level(LINE_OF_SIGHT, level_db)
        return PlacedModel(model, level_db=level_db)
    if (direct_db := link.memory.level(LINE_OF_SIGHT)) is None:
        because = "The plate's level is unknown: this run has not measured line of sight."
        return PlacedModel(model and model.without_level(because))
    offset_db = level_db - replace(direct_db, dof=level_db.dof)
    return PlacedModel(model and model.shifted(offset_db), offset_db=offset_db)
