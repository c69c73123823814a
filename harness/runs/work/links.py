"""The time of the tests that count packets, and of a path's proof."""

import math
from collections.abc import Callable
from statistics import fmean
from typing import Any

from harness.config import usual_times as usual
from harness.measure import acquisition, attenuator_bits, bits_by_packets, path_proof, per_curve, rack_checks
from harness.measure.iq import rate
from harness.measure.iq.host_link import QUALITY_PACKETS
from harness.measure.levels import METER_READINGS
from harness.measure.link import LEVEL_READINGS, SEARCH_ERRORS, SEARCH_POINTS
from harness.measure.power_states import needs_link
from harness.measure.rx import rejection
from harness.measure.rx.search import SHORT_ROUTE
from harness.measure.scenario_model import PROBE_READINGS
from harness.measure.time_limits import CURVE_DWELLS, ROOM, check_limit_s, limit_s
from harness.runs.work.costs import DutCosts
from harness.runs.work.dry_link import DryLink
from harness.runs.work.planned_test import PlannedTest
from harness.runs.work.workload import Workload, estimates
from harness.stats.budget import first_look
from harness.stats.counts import PacketCount, SendAt
from harness.stats.sensitivity import Sensitivity, find_sensitivity
from harness.stats.sweep import TOP, sweep_error_rate
from harness.stats.sweep_time import SweepTime
from harness.stats.time_costs import checked_costs

PLACES = (0.25, 0.75)  # of the crossing, between two levels. A forecast is the mean over these
CLOSE_LOOKS = 11  # at the bits that a level in whole dB cannot show at once
REFERENCE_PER = 0.05  # whose crossing is the reference of a receiver that reads no level
FRONT_END_TONES = 11  # at each gain
SENSOR_COMMANDS = 8
DOUBTFUL_DB = 2.0  # an interval that is wider cannot pass the usual tolerance of 1 dB
OWN_TEST_TOLERANCE_DB = 0.25


def uses_path(test: PlannedTest) -> bool:
    """Some tests ask for their link only once they run."""
    dut, campaign = test.dut, test.name.partition(".")[0]
    if test.uses_link or not (dut and dut.spec.route and dut.has_packet_link):
        return test.uses_link
    if campaign == "power":
        asked = {name: test.parameters.get(name) for name in ("state", "event", "duty_cycle")}
        return needs_link(dut, **asked)
    return campaign == "spectrum" or (campaign == "latency" and dut.spec.latency is not None)


def _on_dry_links(costs: DutCosts, steps: Callable[[DryLink], object]) -> float:
    step_db = costs.levels_db[1] - costs.levels_db[0]
    links = [DryLink(costs, place * step_db) for place in PLACES]
    for link in links:
        steps(link)
    return fmean(link.seconds for link in links)


def _limits(work: Workload, dwells: int = 1) -> dict[str, Any]:
    """As the link gives them to a sweep or a search."""
    spec, route, chamber = work.costs.link, work.costs.dut.spec.route, work.costs.plan.spec.chamber
    has_plates = bool(route and route.path == "chamber" and set(chamber.scenarios) != {"los"})
    return {
        "packet_rate_hz": spec.packet_rate_hz,
        "call_s": spec.call_s,
        "move_s": spec.move_s,
        "min_seconds": spec.min_time_s,
        "max_seconds": limit_s(spec, work.depth, has_plates=has_plates, dwells=dwells),
    }


def _point_packets(work: Workload) -> int | None:
    return next((most for depth, most in work.costs.link.max_packets.items() if depth == work.depth), None)


def _search(
    work: Workload, link: DryLink, *, is_hinted: bool, send_at: SendAt | None = None, **options: Any
) -> Sensitivity:
    spec, most = link.spec, _point_packets(work)
    keywords: dict[str, Any] = _limits(work) | {
        "target": spec.target_per,
        "burst": spec.burst,
        "min_packets": link.min_packets,
        "relock_cost": spec.lock_packets + spec.move_s * spec.packet_rate_hz,
        "max_packets": most and max(SEARCH_POINTS * most, math.ceil(SEARCH_ERRORS / spec.target_per)),
        "near": link.crossing_db if is_hinted else None,
    }
    return find_sensitivity(send_at or link.count_errors_at, link.levels_db, **(keywords | options))


def _bits(costs: DutCosts) -> int:
    return (len(costs.levels_db) - 1).bit_length()


def _read_reference(work: Workload, link: DryLink) -> None:
    route = work.costs.dut.spec.route
    if link.costs.times.reads_level:
        link.read_levels(LEVEL_READINGS)
    elif route:
        options: dict[str, Any] = {
            "tolerance": route.max_drift_db / 5,
            "max_seconds": check_limit_s(link.spec, work.depth),
        }
        _search(work, link, is_hinted=False, target=REFERENCE_PER, **options)


def _proof_reads_reference(costs: DutCosts) -> bool:
    """On a slow link that reads no level, only the campaign's own test takes the first reference point."""
    return costs.times.reads_level or costs.link.packet_rate_hz >= path_proof.SLOWEST_SEARCH_HZ


def _count_leaked(link: DryLink, packets: int) -> None:
    route = link.costs.dut.spec.route
    if route and route.open:
        link.lock()
        link.seconds += 2 * link.costs.route_s
        link.count_errors_at(link.levels_db[-1], max(packets, 2 * link.spec.lock_packets), settle=False)


def proof_s(work: Workload) -> float:
    """The signal, leakage, the attenuator's bits and the reference point."""
    costs, route, times = work.costs, work.costs.dut.spec.route, work.costs.times

    def steps(link: DryLink) -> None:
        link.lock()
        _count_leaked(link, 0)
        if route and route.attenuator:
            link.count_errors_at(link.levels_db[len(link.levels_db) // 2], link.spec.lock_packets)
            if times.reads_level:
                link.read_levels(attenuator_bits.QUICK_READINGS, _bits(costs) + 1)
                looks = round(CLOSE_LOOKS * math.sqrt(times.level_step_db))
                link.read_levels(attenuator_bits.CLOSE_READINGS, looks)
            elif (
                packets := max(bits_by_packets.LEAST_PACKETS, link.min_packets)
            ) * bits_by_packets.USUAL_BATCHES < bits_by_packets.LONGEST_S * link.spec.packet_rate_hz:
                for batch in range(bits_by_packets.USUAL_BATCHES):
                    link.count_errors_at(link.levels_db[batch % 2], packets)
        if _proof_reads_reference(costs):
            _read_reference(work, link)
        link.lock()

    return _on_dry_links(costs, steps)


def brief_check_s(costs: DutCosts) -> float:
    """Of the link that was used last, before the switches or the corner change."""
    link = DryLink(costs)
    link.lock()
    link.read_levels(attenuator_bits.QUICK_READINGS, costs.times.reads_level)
    return link.seconds


@estimates("levels.tx_power")
def tx_power_s(work: Workload) -> float:
    costs, route = work.costs, work.costs.dut.spec.route
    if not (route and route.monitor and costs.plan.calibration):
        return 0.0
    meter = route.monitor.meter
    reading_s = costs.settle_s(meter) + costs.setting(meter, "averages", 1) * usual.POWER_READING_S
    return METER_READINGS * (reading_s + SENSOR_COMMANDS * costs.set_s(meter)) + costs.times.keying_s


@estimates("levels.reference_point")
def reference_point_s(work: Workload) -> float:
    """Where the proof does not read it, this test does, and so does the run's last proof."""
    return 0.0 if _proof_reads_reference(work.costs) else 2 * drift_s(work)


@estimates("levels.drift")
def drift_s(work: Workload) -> float:
    return _on_dry_links(work.costs, lambda link: _read_reference(work, link))


@estimates("selftest.attenuator_bits")
def attenuator_bits_s(work: Workload) -> float:
    link = DryLink(work.costs)
    link.lock()
    link.read_levels(LEVEL_READINGS, (_bits(work.costs) + 1) * work.costs.times.reads_level)
    return link.seconds


@estimates("selftest.leakage")
def leakage_s(work: Workload) -> float:
    link = DryLink(work.costs)
    _count_leaked(link, rack_checks.affordable_leak_packets(link.spec, rack_checks.LEAK_PACKETS))
    return link.seconds


def _place_model_s(work: Workload) -> float:
    link, route = DryLink(work.costs), work.costs.dut.spec.route
    if route and route.path == "chamber" and work.costs.times.reads_level:
        link.read_levels(LEVEL_READINGS)
        link.read_levels(PROBE_READINGS)
    return link.seconds + tx_power_s(work) * bool(link.spec.model)


def _is_placed(work: Workload) -> bool:
    """The model says where on the attenuator the waterfall lies."""
    model = work.costs.link.model
    return bool(model and model.noise_floor_dbm is not None and work.costs.link.tx_power_dbm is not None)


@estimates("per.curve")
def curve_s(work: Workload) -> float:
    spec, most = work.costs.link, _point_packets(work)

    def steps(link: DryLink) -> None:
        relock_s = spec.lock_packets / spec.packet_rate_hz + spec.move_s
        time = SweepTime(checked_costs(**_limits(work, CURVE_DWELLS)), relock_s)
        floor, packets = work.at_depth("FLOOR"), min(most or time.point_packets, time.point_packets)
        points = sweep_error_rate(
            link.count_errors_at,
            link.levels_db,
            floor=min(max(floor, per_curve.FLOOR_PACKETS / packets), max(floor, per_curve.HIGHEST_FLOOR)),
            confidence=work.confidence(work.test.constants["JUDGED_POINTS"]),
            precision=work.at_depth("PRECISION"),
            burst=spec.burst,
            min_packets=link.min_packets,
            max_packets=most,
            near=link.level_at(TOP) if _is_placed(work) else None,
            send_batches=lambda level_db, sizes: [link.count_errors_at(level_db, size) for size in sizes],
            most_at_once=math.ceil(per_curve.LONGEST_READING_S * spec.packet_rate_hz),
            time=time,
        )
        list(points)

    return _place_model_s(work) + _on_dry_links(work.costs, steps)


@estimates("per.sensitivity")
def sensitivity_s(work: Workload) -> float:
    def steps(link: DryLink) -> None:
        options = {"tolerance": work.at_depth("TOLERANCE_DB"), "confidence": first_look(work.confidence())}
        found = _search(
            work, link, is_hinted=work.has_hint or _is_placed(work), scan=link.spec.scan, **options
        )
        is_in_doubt = found.low is None or found.high is None or found.high - found.low > DOUBTFUL_DB
        if is_in_doubt and options["confidence"] < work.confidence():  # then the campaign looks again
            _search(work, link, is_hinted=True, tolerance=options["tolerance"], confidence=work.confidence())

    return _place_model_s(work) + _on_dry_links(work.costs, steps)


def own_test_s(work: Workload) -> float:
    """A user's own test on a link is taken for one search."""
    return _on_dry_links(
        work.costs, lambda link: _search(work, link, is_hinted=False, tolerance=OWN_TEST_TOLERANCE_DB)
    )


@estimates("per.acquisition")
def acquisition_s(work: Workload) -> float:
    link = DryLink(work.costs)
    strongest_db, weakest_db, packets = link.levels_db[0], link.levels_db[-1], link.spec.lock_packets
    link.count_errors_at(strongest_db, 1)
    for _ in range(acquisition.RELOCKS):
        link.count_errors_at(weakest_db, 2 * packets, settle=False)
        link.count_errors_at(strongest_db, 4 * packets, settle=False)
    for level_db in link.levels_db[: math.isqrt(len(link.levels_db)) + 2]:  # its strides, and then its steps
        link.count_errors_at(level_db, 2 * packets, settle=False)
    return link.seconds


def _packets_to_prove(work: Workload) -> int:
    spec, errors = work.costs.link, 1 - math.log((1 - work.confidence()) / 2)
    return math.ceil(min(errors / spec.target_per, _limits(work)["max_seconds"] / ROOM * spec.packet_rate_hz))


@estimates("rf_rx.rssi_error")
def rssi_error_s(work: Workload) -> float:
    spec, link = work.costs.dut.spec, DryLink(work.costs)
    if not spec.rf_rx.level_in_dbm:
        return 0.0
    link.read_levels(LEVEL_READINGS, len(spec.rf_rx.levels_dbm))
    return link.seconds + (1 + (SHORT_ROUTE in spec.routes)) * tx_power_s(work)


@estimates("rf_rx.max_input")
def max_input_s(work: Workload) -> float:
    """Only a short route is taken to overload the receiver."""

    def steps(link: DryLink) -> None:
        link.count_errors_at(link.levels_db[0], _packets_to_prove(work))
        if SHORT_ROUTE in work.costs.dut.spec.routes:
            _search(
                work,
                link,
                is_hinted=False,
                tolerance=work.at_depth("TOLERANCE_DB"),
                confidence=first_look(work.confidence()),
            )

    return tx_power_s(work) + _on_dry_links(work.costs, steps)


@estimates("rf_rx.rejection")
def rejection_s(work: Workload) -> float:
    costs, route, spec = work.costs, work.costs.dut.spec.route, work.costs.link
    interferer = costs.dut.spec.rf_rx.interferers.get(work.test.parameters["interferer"])
    if not (interferer and route and route.interferer):
        return 0.0
    offsets, play_s = len(interferer.offsets_from(spec.frequency_hz)), costs.play_s(route.interferer.source)

    def at_one_offset(link: DryLink) -> None:
        def send_at(level_db: float, packets: int) -> PacketCount:
            link.seconds += play_s
            link.unsettle()
            return link.count_errors_at(level_db, packets)

        options = {
            "tolerance": work.at_depth("TOLERANCE_DB"),
            "confidence": first_look(work.confidence(offsets or 1)),
        }
        is_hinted = work.has_hint or hasattr(interferer, "waveform")
        _search(
            work,
            link,
            is_hinted=is_hinted,
            send_at=send_at,
            call_s=spec.call_s + spec.move_s,
            move_s=0,
            **options,
        )
        send_at(link.levels_db[-1], rejection.PROOF_PACKETS[0])
        link.lock()

    link = DryLink(costs)
    link.count_errors_at(link.levels_db[0], _packets_to_prove(work))
    wanted_s = sensitivity_s(work) if interferer.wanted_dbm is None else tx_power_s(work)
    return wanted_s + link.seconds + offsets * _on_dry_links(costs, at_one_offset)


@estimates("rf_rx.front_end")
def front_end_s(work: Workload) -> float:
    costs = work.costs
    return (
        len(costs.dut.spec.rf_rx.gains_db)
        * FRONT_END_TONES
        * (costs.times.batch_s + costs.times.level_s / 2 + costs.move_s)
    )


@estimates("iq.signal_quality")
def signal_quality_s(work: Workload) -> float:
    link = DryLink(work.costs)
    link.count_errors_at(link.levels_db[0], work.at_depth("READINGS") * QUALITY_PACKETS)
    return link.seconds


@estimates("iq.sustained_rate")
def sustained_rate_s(work: Workload) -> float:
    tries = math.ceil(math.log2(math.log(rate.MOST_HZ / rate.LEAST_HZ, rate.CLOSENESS)))
    return float(tries * (work.at_depth("DURATION_S") + work.costs.times.batch_s / 2))
