"""Where the model's curve lies in a scenario: a plate moves it by the level that the receiver reads."""

from typing import TYPE_CHECKING

from harness.errors import Unavailable
from harness.measure.link import Link, RouteAttenuator
from harness.measure.link_model import LinkModel
from harness.stats.uncertainty import Reading

if TYPE_CHECKING:
    from harness.plugin.recorder import Recorder


def model_for_scenario(
    link: Link, attenuator: RouteAttenuator, scenario: str, record: "Recorder"
) -> LinkModel | None:
    model = link.model
    if link.route.path == "cable" or link.dut.bench.plan.spec.chamber.scenarios == ["los"]:
        return model
    try:
        attenuator.set(attenuator.levels[0])
        level = link.measure_level()
    except Unavailable as error:
        return (
            model
            if scenario == "los" or model is None
            else model.unplaced(f"The plate's level is unknown. {error}")
        )
    if scenario == "los":
        record("rx_level", level, unit="dB", scenario=scenario)
        return model
    for reference in record.earlier("rx_level", scenario="los"):
        offset = level - Reading(reference.value or 0.0, reference.u_random or 0.0, dof=level.dof)
        record("level_offset", offset, unit="dB", scenario=scenario)
        return model and model.shifted(offset)
    return model and model.unplaced("The plate's level is unknown: this run has not measured line of sight.")
