"""Moves a link's model to a scenario, by the change of level that the receiver reads when a plate goes in."""

from dataclasses import dataclass, replace

from harness.errors import Unavailable
from harness.measure.link import Link
from harness.measure.link_memory import LINE_OF_SIGHT
from harness.measure.link_model import LinkModel
from harness.measure.path_faults import SURE
from harness.stats.uncertainty import Reading

PROBE_DB = 4.0  # of attenuation, to see that the receiver's reading follows its input
PROBE_READINGS = 4
PROBE_SHARE = 0.75  # of that, by which the reading must fall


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
        attenuator.level_db = attenuator.levels[0]  # the reading sets it
        level_db = link.measure_level()
        _require_unsaturated(link, level_db)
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


def _require_unsaturated(link: Link, level_db: Reading) -> None:
    """Raises Unavailable if the level reading is saturated. It would hide the plate, and the radio would fail."""
    attenuator = link.require_attenuator()
    least_db = attenuator.level_db
    attenuator.level_db = min(attenuator.levels, key=lambda db: abs(db - least_db - PROBE_DB))
    added_db, fall_db = attenuator.level_db - least_db, level_db - link.measure_level(PROBE_READINGS)
    attenuator.set(least_db)
    if fall_db.interval(SURE)[1] < PROBE_SHARE * added_db:
        link.check_path()  # a stuck bit looks the same
        raise Unavailable("The receiver's level reading is saturated. Add a fixed pad to the route.")
