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
from harness.measure.link import LEVEL_READINGS
from harness.measure.power_states import needs_link
from harness.measure.rx import rejection
from harness.measure.rx.search import SHORT_ROUTE
from harness.measure.scenario_model import PROBE_READINGS
from harness.measure.time_limits import check_limit_s
from harness.runs.work.costs import DutCosts
from harness.runs.work.dry_link import DryLink
from harness.runs.work.planned_test import PlannedTest
from harness.runs.work.workload import Workload, estimates
from harness.stats.budget import first_look
from harness.stats.counts import PacketCount, SendAt
from harness.stats.sensitivity import Sensitivity, find_sensitivity
from harness.stats.sweep import TOP, sweep_error_rate

PLACES = (0.25, 0.75)  # of the crossing, between two levels. A forecast is the mean over these
CLOSE_LOOKS = 11  # at the bits that a level in whole dB cannot show at once
FRONT_END_TONES = 11  # at each gain
SENSOR_COMMANDS = 8
DOUBTFUL_DB = 2.0  # an interval that is wider cannot pass the usual tolerance of 1 dB
OWN_TEST_TOLERANCE_DB = 0.25


def uses_path(test: PlannedTest) -> bool:
    """True if the test uses its link, including one that asks for it only while it runs."""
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


def _search(
    work: Workload, link: DryLink, *, is_hinted: bool, send_at: SendAt | None = None, **options: Any
) -> Sensitivity:
    keywords = work.limits.search_keywords()
    keywords["near"] = link.crossing_db if is_hinted else None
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
        _search(work, link, is_hinted=False, target=rack_checks.REFERENCE_PER, **options)


def _proof_reads_reference(costs: DutCosts) -> bool:
    """True if a proof reads the reference point. It does not on a slow link that reports no level."""
    return costs.times.reads_level or costs.link.packet_rate_hz >= path_proof.SLOWEST_SEARCH_HZ


def _count_leaked(link: DryLink, packets: int) -> None:
    route = link.costs.dut.spec.route
    if route and route.open:
        link.lock()
        link.seconds += 2 * link.costs.route_s
        link.count_errors_at(link.levels_db[-1], max(packets, 2 * link.spec.lock_packets), settle=False)


def proof_s(work: Workload) -> float:
    """The time of a whole proof: the signal, leakage, the attenuator's bits and the reference point."""
    costs, route, times = work.costs, work.costs.dut.spec.route, work.costs.times
    packets = bits_by_packets.batch_packets(work.limits, costs.link.burst)

    def steps(link: DryLink) -> None:
        link.lock()
        _count_leaked(link, 0)
        if route and route.attenuator:
            link.count_errors_at(link.levels_db[len(link.levels_db) // 2], link.spec.lock_packets)
            if times.reads_level:
                link.read_levels(attenuator_bits.QUICK_READINGS, _bits(costs) + 1)
                looks = round(CLOSE_LOOKS * math.sqrt(times.level_step_db))
                link.read_levels(attenuator_bits.CLOSE_READINGS, looks)
            elif bits_by_packets.can_afford(link.spec, packets):
                for batch in range(bits_by_packets.USUAL_BATCHES):
                    link.count_errors_at(link.levels_db[batch % 2], packets)
        if _proof_reads_reference(costs):
            _read_reference(work, link)
        link.lock()

    return _on_dry_links(costs, steps)


def brief_check_s(costs: DutCosts) -> float:
    """The time of the brief check of the last link, before the switches or the corner change."""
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
    """0 if the proof reads the reference point. Otherwise this test reads it, and so does the last proof."""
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
    """True if the model predicts the attenuation at which packets begin to be lost."""
    model = work.costs.link.model
    return bool(model and model.noise_floor_dbm is not None and work.costs.link.tx_power_dbm is not None)


@estimates("per.curve")
def curve_s(work: Workload) -> float:
    spec, limits = work.costs.link, work.limits

    def steps(link: DryLink) -> None:
        points = sweep_error_rate(
            link.count_errors_at,
            link.levels_db,
            floor=limits.curve_floor(work.at_depth("FLOOR")),
            confidence=work.confidence(work.test.constants["JUDGED_POINTS"]),
            precision=work.at_depth("PRECISION"),
            burst=spec.burst,
            min_packets=limits.min_packets,
            max_packets=limits.point_packets,
            near=link.level_at(TOP) if _is_placed(work) else None,
            send_batches=lambda level_db, sizes: [link.count_errors_at(level_db, size) for size in sizes],
            most_at_once=math.ceil(per_curve.LONGEST_READING_S * spec.packet_rate_hz),
            time=limits.curve_time(),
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
    """A guess for a user's own test on a link: the time of one search."""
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
    return work.limits.packets_to_prove(work.costs.link.burst, work.confidence())


@estimates("rf_rx.rssi_error")
def rssi_error_s(work: Workload) -> float:
    spec, link = work.costs.dut.spec, DryLink(work.costs)
    if not spec.rf_rx.level_in_dbm:
        return 0.0
    link.read_levels(LEVEL_READINGS, len(spec.rf_rx.levels_dbm))
    return link.seconds + (1 + (SHORT_ROUTE in spec.routes)) * tx_power_s(work)


@estimates("rf_rx.max_input")
def max_input_s(work: Workload) -> float:
    """It assumes that only a short route overloads the receiver, and so needs a search."""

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
