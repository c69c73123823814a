"""The arithmetic of the search's benchmark. Its results are not tested here."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import binom

from benchmarks import search, search_study, search_tuning
from benchmarks.search_links import REPORTED, TUNING, TimedLink
from benchmarks.search_study import OurFigures, RivalFigures
from benchmarks.search_weibull import WeibullGrid
from harness.reference import ieee802154
from harness.stats.sensitivity import Sensitivity

KINDS = {kind.name: kind for kind in REPORTED + TUNING}


def test_a_link_charges_for_packets_calls_and_changes_of_level():
    link = TimedLink(KINDS["Wi-Fi"], 0)  # 500 packets a second
    assert [link.send_at(0, 100), link.send_at(0, 50), link.send_at(90, 25)] == [0, 0, 25]
    assert link.seconds == pytest.approx(175 / 500 + 3 * 0.05 + 2 * 0.05)


def test_another_night_has_the_same_crossing_and_other_losses():
    first, second = (TimedLink(KINDS["BLE"], 7, night) for night in (0, 1))
    losses = [[link.send_at(link.crossing, 10_000) for _ in range(3)] for link in (first, second)]
    assert first.crossing == second.crossing != TimedLink(KINDS["BLE"], 8).crossing
    assert losses[0] != losses[1] and np.mean(losses) == pytest.approx(3080, abs=100)


@pytest.mark.parametrize("kind", KINDS.values(), ids=KINDS)
def test_a_curve_rises_through_its_target_at_the_crossing_and_has_tuned_rivals(kind):
    rates = [kind.per(past_db) for past_db in (-15, -1, -0.1, 0, 0.1, 20)]
    assert rates == sorted(rates) and rates[3] == pytest.approx(kind.target, rel=1e-6)
    assert rates[0] < kind.target / 1000 and rates[-1] > 0.999
    for name, method in search_tuning.RIVALS.items():
        assert all(isinstance(search_tuning.tuned(kind, name, hinted), method) for hinted in (False, True))


def test_the_tabulated_curve_is_the_standards():
    expected = ieee802154.packet_error_rate(-0.6 - 1.234, 208)
    kind = replace(KINDS["802.15.4"], target=ieee802154.packet_error_rate(-0.6, 208))
    assert kind.per(1.234) == pytest.approx(expected, rel=1e-3)


def test_no_reported_link_is_tuned_on():
    assert len(KINDS) == len(REPORTED) + len(TUNING)
    assert all(abs(one.slope - other.slope) > 1e-3 for one in REPORTED for other in TUNING)


def test_the_limit_is_that_of_non_coherent_fsk_worked_by_hand():
    # The BER is 1e-3 = exp(−6.215) / 2, so it changes by 6.215 × 0.2303 = 1.431 nepers a dB.
    per_db = 368 * 1e-3 * 1.431 * (1 - 0.308)
    packets = 0.308 * (1 - 0.308) * (1.96 / 0.25 / per_db) ** 2
    assert KINDS["BLE"].limit_s == pytest.approx(packets / 1600 + 0.1, rel=0.005)


def test_the_grid_follows_bayes_rule():
    grid = WeibullGrid(0.1, 8, 12, slope=2, spread=1.3)
    crossings, weights = grid.crossings, grid.weights.copy()
    for level, packets, errors in (9.5, 60, 2), (10.5, 40, 11):
        grid.update(level, packets, errors)
        weights *= binom.pmf(errors, packets, 1 - 0.9 ** np.exp(np.outer(level - crossings, grid.slopes)))
    chances = weights.sum(axis=1) / weights.sum()
    median, sigma, risk = grid.summary(0.25)
    assert median == pytest.approx(np.interp(0.5, chances.cumsum(), crossings + 0.025), abs=0.003)
    assert sigma == pytest.approx(math.sqrt(chances @ (crossings - median) ** 2), rel=0.02)
    below, above = np.interp([median - 0.25, median + 0.25], crossings + 0.025, chances.cumsum())
    assert risk == pytest.approx(1 - above + below, abs=0.005)


@pytest.mark.parametrize("wrong_db", [None, 0])
def test_the_tuned_rivals_cover_on_seeds_that_they_were_not_tuned_on(wrong_db):
    kind = KINDS["BPSK short"]
    for rival in search_study.rivals(kind, wrong_db, 200):
        assert rival.coverage >= 0.9 and rival.mean_s > kind.limit_s


def test_a_rival_that_does_not_cover_does_not_count():
    quick, sound = RivalFigures(1, 0.92), RivalFigures(4, 0.93)
    assert search_study.ratio_to_better(6, (quick, sound)) == 1.5
    assert math.isnan(search_study.ratio_to_better(6, (quick,)))


def test_only_a_closed_interval_round_the_truth_covers():
    def run(seconds, outcome="found", converged=False, **past_db):
        link = TimedLink(KINDS["BLE"], 0)
        link.seconds = seconds
        levels = {name: link.crossing + past for name, past in past_db.items()}
        return link, Sensitivity(outcome=outcome, converged=converged, **levels)

    runs = [
        run(1, value=0.1, low=-0.1, high=0.3, converged=True),
        run(2, value=0.4, low=-0.1, high=0.9),
        run(3, value=0, low=-0.1),
        run(10, "overload", value=0, low=-0.1, high=0.1),
    ]
    assert search_study.our_figures(runs) == pytest.approx((4, 2.5, 8.95, 0.5, 0.25, 0.25))


def test_the_summary_names_each_missed_target():
    rows = [
        search.Row(KINDS["BLE"], OurFigures(1, 1, 2, 0.96, 1, 1), 0.5, 0.5),
        search.Row(KINDS["LOLA"], OurFigures(1, 1, 4, 0.92, 1, 1), 2, 2),
        search.Row(KINDS["Wi-Fi"], OurFigures(1, 1, 1, 0.94, 1, 1), math.nan, math.nan),
    ]
    assert search.summary("none", rows) == [
        "Over the better rival with no hint: geometric mean 1.00 (target 1.2: met); "
        "worst 2.00 (target 1.7: MISSED), on LOLA; no rival counts on Wi-Fi",
        "Coverage: 94.0% in all; least 92.0%, on LOLA (target 93%: MISSED)",
        "95th percentile over the median: worst 4.00 (target 3: MISSED), on LOLA",
    ]


def test_the_report_has_a_row_for_each_mode(capsys):
    search.main(["--link", "K=9 code", "--trials", "1", "--rival-trials", "3"])
    rows = [line for line in capsys.readouterr().out.splitlines() if line.startswith("K=9 code")]
    assert len(rows) == len(search_study.MODES)
