"""The steps of release 125e413 that took `record`. Today's steps return values, and the campaign records them."""

from harness.measure.link import Link
from harness.measure.link_model import LinkModel
from harness.measure.per_curve import compare_shape, sweep_per
from harness.measure.route_attenuator import RouteAttenuator
from harness.measure.scenario_model import place_model
from harness.runs.recorder import Recorder
from harness.stats.uncertainty import Reading

CHECKS = 16
PRECISION = {"smoke": 0.35, "nightly": 0.25, "full": 0.15}


def start_level(link: Link, record: Recorder) -> Reading | None:
    taken = record.earlier("reference_level", link=link.name)
    return next((Reading(m.value, m.u_random or 0.0) for m in taken if m.value is not None), None)


def rule_out_the_rack(link: Link, record: Recorder) -> None:
    link.check_path()


def usual_burst(link: Link, record: Recorder) -> float:
    return link.burst


def model_for_scenario(
    link: Link, attenuator: RouteAttenuator, scenario: str, record: Recorder
) -> LinkModel | None:
    placed = place_model(link, scenario)
    for metric, level_db in (("rx_level", placed.level_db), ("level_offset", placed.offset_db)):
        if level_db and not record.earlier(metric, scenario=scenario):
            record(metric, level_db, scenario=scenario)
    return placed.model


def measure_curve(
    link: Link, scenario: str, model: LinkModel | None, floor: float, depth: str, record: Recorder
) -> None:
    criteria = record.criteria("sensitivity", scenario=scenario, target_per=link.spec.target_per)
    points, capture_wanted, runs_depth = [], link.keeps_captures, link.depth
    link.depth = depth
    try:
        for point in sweep_per(
            link,
            model,
            scenario,
            floor=floor,
            precision=PRECISION[depth],
            confidence=record.confidence(CHECKS),
            tolerance_db=criteria.absolute_tolerance,
        ):
            points.append(point)
            at_db, limits = point.attenuation_db, (None, point.limit)
            per = record(
                "per",
                point.rate,
                expected=point.expected,
                limits=limits,
                scenario=scenario,
                attenuation_db=at_db,
            )
            if per.verdict == "fail" and capture_wanted:
                capture_wanted = False
                link.save_capture(record.file(f"Capture at {at_db:g} dB", f"per-{at_db:g}dB.sigmf-meta"))
    finally:
        link.depth = runs_depth
    if shape := compare_shape(points, model, scenario):
        record("per_shape", shape.departure_db, scenario=scenario)
        if shape.plot:
            record.plot(shape.plot.title, shape.plot)
