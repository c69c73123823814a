"""The search in bench time: its costs, its limits, its hints, and its scan for a second crossing."""

import json
import math

import numpy as np
import pytest

from benchmarks.search_links import CALL_S, MOVE_S, TUNING, TimedLink
from benchmarks.unsteady_links import Trouble, UnsteadyLink
from benchmarks.verdicts_links import LEVELS, Link, hamming_qpsk, logistic, placed
from harness import find_sensitivity
from harness.stats.counts import Tally
from harness.stats.crossing import Crossing

KINDS = {kind.name: kind for kind in TUNING}
FAST, SLOW = KINDS["BPSK short"], KINDS["LoRa SF11 5%"]
CURVE = placed(hamming_qpsk, 24)


def search(link, **options):
    kind = link.kind
    costs = {"packet_rate_hz": kind.packet_rate_hz, "call_s": CALL_S, "move_s": MOVE_S}
    return find_sensitivity(link.send_at, kind.levels, target=kind.target, **costs | options)


def searches(kind, trials, off_db=None):
    """Mean seconds and coverage, with a hint that is that far off, to either side in turn."""
    links = [TimedLink(kind, seed) for seed in range(trials)]
    hints = [None if off_db is None else link.crossing + off_db * (-1) ** n for n, link in enumerate(links)]
    found = [search(link, near=near) for link, near in zip(links, hints, strict=True)]
    assert [f.seconds for f in found] == pytest.approx([link.seconds for link in links])
    covered = [f.low <= link.crossing <= f.high for f, link in zip(found, links, strict=True)]
    return np.mean([f.seconds for f in found]), np.mean(covered)


def test_a_hint_saves_time_and_a_wrong_one_costs_no_coverage():
    (blind_s, _), (near_s, _), (wrong_s, covered) = (searches(FAST, 30, off) for off in (None, 0.1, 3))
    assert near_s < 0.8 * blind_s and near_s < wrong_s and covered >= 0.9


def test_a_hint_only_chooses_the_batches():
    def exact(level, packets):
        return round(packets * CURVE(level))

    values = [find_sensitivity(exact, LEVELS, near=near).value for near in (23.4, 24.6, -50, 500)]
    assert values == pytest.approx([24] * 4, abs=0.12)


def test_an_earlier_shape_saves_time_and_one_that_is_wrong_is_overruled():
    kind, spent_s = KINDS["FSK long"], {}
    shape = json.loads(json.dumps(search(TimedLink(kind, 99)).shape))
    for name, given in {"none": None, "right": shape, "wrong": [4 * shape[0], 0.1]}.items():
        links = [TimedLink(kind, seed) for seed in range(12)]
        found = [search(link, near=link.crossing, shape=given) for link in links]
        spent_s[name] = sum(f.seconds for f in found)
        assert sum(f.low <= link.crossing <= f.high for f, link in zip(found, links, strict=True)) >= 10
    assert spent_s["right"] < spent_s["none"]


def test_dear_calls_are_few():
    cheap, dear = TimedLink(KINDS["QPSK"], 0), TimedLink(KINDS["QPSK"], 0)
    search(cheap, call_s=0.001, move_s=0.001), search(dear, call_s=2)
    assert dear.calls < cheap.calls / 2


@pytest.mark.parametrize("max_seconds", [1.5, 20, 60, 120])
def test_it_stops_at_its_time_limit_and_says_so(max_seconds):
    link = TimedLink(SLOW, 0)
    found = search(link, max_seconds=max_seconds)
    assert link.seconds <= max_seconds and (found.converged, found.limited_by) == (False, "time")
    assert (found.low or -math.inf) <= link.crossing <= (found.high or math.inf)


def test_the_time_to_lock_again_counts_against_the_limit():
    link = Link(CURVE, 0)
    found = find_sensitivity(link.send_at, LEVELS, packet_rate_hz=1000, relock_cost=3000, max_seconds=12)
    assert link.bench_time(0, 3000) / 1000 <= found.seconds <= 12


def test_a_short_budget_of_packets_is_named_as_the_limit():
    assert find_sensitivity(Link(CURVE, 0).send_at, LEVELS, max_packets=5000).limited_by == "packets"


@pytest.mark.parametrize("crossing", [40.1, 40.3, 40.5, 40.7, 40.9])
def test_a_curve_too_steep_for_the_step_ends_soon_and_names_the_step(crossing):
    link = Link(placed(logistic(15), crossing, 0.1), 0)
    found = find_sensitivity(
        link.send_at, range(90), target=0.1, packet_rate_hz=500, call_s=0.05, move_s=0.05
    )
    assert found.seconds < 4 and found.limited_by == (None if found.converged else "step")
    assert (
        found.low > 39.7 and found.high <= 41.1 and (found.converged or found.low <= crossing <= found.high)
    )


def test_the_step_never_limits_a_search_on_a_shallow_curve():
    for seed in (5000, 5002):
        link = Link(placed(logistic(0.1), np.random.default_rng(seed).uniform(8, 24)), seed)
        assert find_sensitivity(link.send_at, LEVELS).converged


def test_the_least_measuring_time_is_spent_next_to_the_crossing():
    link = TimedLink(FAST, 0)
    found = search(link, min_seconds=5)
    nearby = sum(point.packets for point in found.points if abs(point.level - link.crossing) < 1)
    assert 5 <= nearby / FAST.packet_rate_hz < 7 and found.converged


def test_a_least_measuring_time_lets_a_wander_show_that_neighbouring_batches_hide(monkeypatch):
    def bursts():
        links = (UnsteadyLink(FAST, Trouble(wander_db=0.2, wander_s=20), seed) for seed in range(3))
        return [search(link, min_seconds=60, max_seconds=120).burst for link in links]

    allowed = bursts()
    monkeypatch.setattr("harness.stats.visits.slow_burst", lambda tally, declared, confidence: declared)
    assert np.mean(allowed) > 2 * np.mean(bursts())


def humped(level):
    return min(1, CURVE(level) + 0.9 * math.exp(-((level - 12) ** 2) * 2))


@pytest.mark.parametrize("near", [None, 10.3, 24])
def test_a_scan_gives_a_hump_as_a_finding_and_never_as_the_sensitivity(near):
    for seed in range(3):
        found = find_sensitivity(Link(humped, seed).send_at, LEVELS, scan=True, near=near)
        assert found.outcome == "found" and abs(found.value - 24) < 0.4
        assert found.humps and all(10 < hump.level < 14 for hump in found.humps)


@pytest.mark.parametrize("floor", [0, 3e-4])
def test_a_scan_finds_no_hump_where_there_is_none(floor):
    link = Link(lambda level: max(floor, CURVE(level)), 0)
    assert find_sensitivity(link.send_at, LEVELS, scan=True).humps == ()


@pytest.mark.parametrize("flank_db", [1.7, 2.0, 2.3, 4.0])
def test_an_overloads_flank_does_not_slow_the_search(flank_db):
    link = Link(lambda level: min(1, CURVE(level) + 10 ** (-3 + 0.8 * (flank_db - level))), 0)
    found = find_sensitivity(link.send_at, LEVELS)
    assert found.outcome == "overload" and abs(found.value - 24) < 0.4 and found.packets < 60_000


def test_levels_need_not_be_in_db():
    link = Link(lambda code: CURVE(code / 100), 0)
    found = find_sensitivity(link.send_at, range(0, 3200, 25), tolerance=25)
    assert found.converged and found.value == pytest.approx(2400, abs=40)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"near": math.nan}, "near must be a finite"),
        ({"near": "18 dB"}, "near must be a finite"),
        ({"shape": 2.5}, "shape must be"),
        ({"shape": (-1, 0.1)}, "shape must be above 0"),
        ({"packet_rate_hz": 0}, "packet_rate_hz must be above 0"),
        ({"call_s": 0.05}, "call_s needs packet_rate_hz"),
        ({"packet_rate_hz": 1, "move_s": -1}, "move_s must be at least 0"),
        ({"packet_rate_hz": 1, "max_seconds": 0}, "max_seconds must be above 0"),
        ({"packet_rate_hz": 1, "max_seconds": 0.5}, "too short for one packet"),
        ({"packet_rate_hz": 1, "max_seconds": 5, "min_packets": 10}, "too short for one batch"),
        ({"packet_rate_hz": 1, "max_seconds": 5, "min_seconds": 6}, "more than max_seconds"),
    ],
)
def test_an_impossible_time_or_hint_is_refused_before_any_packet(options, cause):
    with pytest.raises(ValueError, match=cause):
        find_sensitivity(pytest.fail, LEVELS, **options)


@pytest.mark.parametrize("seed", range(20))
def test_a_count_far_from_the_target_bounds_the_crossing_whatever_the_shape(seed):
    random, levels = np.random.default_rng(seed), np.arange(256) / 4
    target, lossy = 10 ** random.uniform(-3, -1.5), int(random.integers(40, 200))
    counts = {0: (300, 0), lossy - 9: (800, 0), lossy - 5: (round(6 / target), 0), lossy: (123, 42)}
    tallies = {index: Tally() for index in counts}
    for index, (packets, errors) in counts.items():
        tallies[index].take(lambda _, errors=errors: errors, packets)
    model = Crossing(levels, target, 0.25)
    model.update(tallies, 1)
    low, high = model.quantiles(0.02, 0.98)
    assert levels[lossy - 9] < low < high < levels[lossy] + 0.25


def test_a_search_that_expects_nothing_of_any_batch_still_ends(monkeypatch):
    def no_gains(model, curves, doubts, levels, sent, sizes):
        return np.zeros((len(sizes), len(levels))), np.zeros(len(levels))

    def send_at(level, packets):
        assert link.calls < 200
        return link.send_at(level, packets)

    monkeypatch.setattr("harness.stats.next_batch.gains", no_gains)
    link = TimedLink(FAST, 0)
    found = find_sensitivity(send_at, FAST.levels, target=FAST.target, packet_rate_hz=2500, call_s=CALL_S)
    assert abs(found.value - link.crossing) < 0.5
