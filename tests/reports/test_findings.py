"""One finding for one cause."""

import json
import random
import shlex
from itertools import product

import pytest

from harness.results.run import Device
from harness.results.run_filter import RunFilter
from reports.archive import Archive
from reports.findings import findings
from reports.sentences import margin_text
from tests.reports.records import a_measurement, a_run, an_outcome, save

AXES = {
    "channel": (0, 19, 39),
    "phy": ("1M", "2M"),
    "supply_v": (2.7, 3, 3.3),
    "temperature_c": (-40, 25, 85),
}
CORNERS = [dict(zip(AXES, values, strict=True)) for values in product(*AXES.values())]
PATH = {"rests_on": ("duts.lola.route",)}


def sensitivity(run, loss_db=0.0, platform="lola", **fields):
    figure = (run, platform, "sensitivity_dbm", -97 + loss_db, "dBm", 0.2)
    return a_measurement(*figure, **{"campaign": "per", "limit_high": -96.0} | fields)


def tx_power(run, loss_db=0.0, campaign="levels", **fields):
    return a_measurement(
        run, "lola", "tx_power", 10 - loss_db, "dBm", 0.2, 1, expected=10, campaign=campaign, **fields
    )


def power(run, gain=1.0, platform="lola"):
    return a_measurement(run, platform, "power", gain, "W", 0.01, 0.1, expected=1)


def found(store):
    archive = Archive(store, RunFilter())
    return findings(archive, len(archive.runs) - 1)


def nights(store, count, figures, **fields):
    """`figures` gets each run and its number."""
    for night in range(count):
        run = a_run(night, **fields)
        save(store, run, figures(run, night))
    return found(store)


def test_a_failure_in_many_corners_is_one_finding_that_names_the_worst_and_what_they_share(store):
    def figures(run, night):
        for corner in CORNERS:
            loss_db = (night >= 2 and corner["temperature_c"] == 85) * (2 + corner["channel"] / 39)
            yield sensitivity(run, loss_db, conditions=corner, firmware=f"v{night // 2}")

    [finding] = nights(store, 4, figures)
    assert finding.margin == "2.00 dB above its limit of −96.00 dBm" and "channel 39" in finding.subject
    assert finding.extent == "In 18 of 54 corners, all with 85 °C."
    assert (finding.since.run.id, finding.since.direction) == ("chamber-1-2", "worse")
    assert finding.since.changed == "Firmware of LOLA went from v0 to v1."
    assert [(len(finding.related), finding.related[0].others), len(finding.series)] == [(1, 16), 18]


def test_a_weak_transmitter_leads_the_sensitivity_that_it_spoils_and_its_two_campaigns_are_one(store):
    [finding] = nights(
        store, 1, lambda run, _: [sensitivity(run, 3), tx_power(run, 3), tx_power(run, 3, "rf_tx")]
    )
    assert (finding.subject, finding.margin) == ("LOLA · Tx power", "2.00 dB below its limit of 9.00 dBm")
    assert finding.related_title == "2 related figures: Tx power and Sensitivity"


@pytest.mark.parametrize(("power_fails_from", "count"), [(8, 1), (2, 2)])
def test_unrelated_figures_share_a_finding_only_if_they_began_to_fail_together(
    store, power_fails_from, count
):
    def figures(run, night):
        return [sensitivity(run, 2 * (night >= 8)), power(run, 1 + (night >= power_fails_from))]

    assert len(nights(store, 10, figures)) == count


def test_unrelated_figures_of_a_first_run_are_separate_findings(store):
    first, second = nights(store, 1, lambda run, _: [sensitivity(run, 2), power(run, 2)])
    assert first.since is None and (first.measurement.metric, second.measurement.metric) == (
        "sensitivity_dbm",
        "power",
    )


def test_a_new_failure_is_not_hidden_under_an_old_one_of_the_same_metric(store):
    def figures(run, night):
        for channel, since in ((0, 1), (39, 9)):
            yield sensitivity(run, 2 * (night >= since), conditions={"channel": channel})

    assert [(f.since.ago, f.extent) for f in nights(store, 10, figures)] == [
        ("this run", "In 1 of 2 corners: channel 39."),
        ("8 runs ago", "In 1 of 2 corners: channel 0."),
    ]


def test_a_figure_that_a_step_left_at_its_limit_dates_from_the_step(store):
    def figures(run, night):
        return [sensitivity(run, 0.03 * (-1) ** night + 1.2 * (night >= 10), firmware=f"v{night >= 10}")]

    [finding] = nights(store, 21, figures)
    assert finding.measurement.verdict == "fail" and finding.since.run.id == "chamber-1-10"


def test_platforms_that_step_at_once_are_one_finding_that_points_at_the_rack(store):
    noise = random.Random(2)

    def figures(run, night):
        return [power(run, noise.gauss(1 + (night >= 10), 0.005), platform) for platform in ("lola", "e310")]

    [finding] = nights(store, 16, figures)
    assert "suspect the rack" in finding.not_ruled_out[0]
    assert finding.next_steps[0].command == "pytest -m selftest"


def test_a_failure_that_a_tighter_limit_caused_says_so(store):
    [finding] = nights(store, 2, lambda run, night: [sensitivity(run, limit_high=-96.0 - 2 * night)])
    assert finding.since.changed == "Its limits went from ≤ −96.00 dBm to ≤ −98.00 dBm."


@pytest.mark.parametrize(
    ("others", "is_ruled_out", "said"),
    [
        (lambda run: [tx_power(run), tx_power(run, 0, "rf_tx")], True, "Tx power passed."),
        (lambda run: [tx_power(run), tx_power(run, 0.9, "rf_tx")], False, "Tx power was inconclusive."),
        (
            lambda run: [tx_power(run, conditions={"channel": 0})],
            False,
            "Tx power was not measured in that corner.",
        ),
        (lambda run: [], False, "Tx power was not measured."),
        (lambda run: [tx_power(run).voided("Stuck.")], False, "The rack had errors in this run."),
        (lambda run: [tx_power(run, **PATH)], False, "The rack's checks do not cover this figure."),
        (lambda run: [], False, "The rack's checks were not run."),
        (
            lambda run: [sensitivity(run, 0, "e310", conditions={"channel": 39})],
            True,
            "E310 passed the same test on this bench.",
        ),
    ],
)
def test_only_what_was_measured_there_and_passed_is_ruled_out(store, others, is_ruled_out, said):
    [finding] = nights(
        store, 1, lambda run, _: [sensitivity(run, 2, conditions={"channel": 39}), *others(run)]
    )
    assert (finding.ruled_out.count(said), finding.not_ruled_out.count(said)) == (
        is_ruled_out,
        not is_ruled_out,
    )


@pytest.mark.parametrize("notes", [[], ["lola: leakage was not checked. The route has no open state."]])
def test_the_racks_checks_count_as_passed_only_if_all_were_made(store, notes):
    [finding] = nights(store, 1, lambda run, _: [sensitivity(run, 2, **PATH)], notes=notes)
    assert ("The rack's checks passed." in finding.ruled_out) == (not notes)


def test_one_error_with_other_numbers_in_each_corner_is_one_finding(store):
    run = a_run()
    messages = [f"instruments.supply: the rail reads {2 + n / 100} V." for n in range(54)]
    messages.append("instruments.supply2: the rail reads 1 V.")
    save(store, run, [], [an_outcome(run, "error", message=m, test=f"t{n}") for n, m in enumerate(messages)])
    many, other = found(store)
    assert (many.subject, len(many.related)) == ("Instrument supply stopped 54 tests", 9)
    assert other.subject == "Instrument supply2 stopped 1 test"
    assert [step.command for step in many.next_steps] == ["radiorack doctor", "pytest -m selftest"]


def test_an_error_dates_from_the_first_run_that_had_it_and_names_what_changed_then(store):
    for night, result in enumerate(["error", "passed", "error", "skipped", "error"]):
        devices = [
            Device("instruments.supply", "d", f"SN{min(night // 2, 1)}", "2.1"),
            Device("duts.lola.rx", "d", "LOLA", f"v{min(night, 2)}"),
        ]
        run = a_run(night, devices=devices)
        save(store, run, [], [an_outcome(run, result, message="The board hung.", test="t")])
    [finding] = found(store)
    assert (finding.subject, finding.since.run.id, finding.since.ago) == (
        "LOLA · t",
        "chamber-1-2",
        "2 runs ago",
    )
    assert finding.since.changed == (
        "Instrument supply went from SN0 to SN1. Firmware of LOLA receiver went from v1 to v2."
    )


def test_two_radios_are_plural_and_a_value_that_is_only_beyond_is_not_one_of_the_failures(store):
    run = a_run()
    save(store, run, [sensitivity(run, 2), sensitivity(run, 2, "e310"), sensitivity(run, 1.1, "pluto")])
    assert Archive(store, RunFilter()).verdicts[0].sentence == (
        "The radios did not meet their limits. The rack reported no error. "
        "1 other value is beyond its limit, but by too little to prove a fail."
    )


def test_an_inconclusive_drift_is_one_finding_and_is_measured_again_with_its_reference(store):
    run, test = a_run(), "test_levels.py::test_drift[lola]"
    save(store, run, [], [an_outcome(run, "inconclusive", "lola", "levels", "Drift, link lola", test)])
    about = {"campaign": "levels", "conditions": {"link": "lola", "temperature_c": 55}}
    store.add(a_measurement(run, "rack", "drift", -0.14, "dB", 0.38, 0.5, expected=0, **about), test=test)
    [finding] = found(store)
    assert finding.margin == "0.36 dB inside its limit of −0.50 dB, but its interval crosses a limit"
    assert [step.command for step in finding.next_steps] == [
        "pytest -m selftest --platform lola --vary temperature_c=55"
    ]


def test_a_check_of_the_rack_and_the_error_that_it_raised_are_one_finding(store):
    run, test = a_run(), "test_levels.py::test_drift[lola]"
    save(store, run, [], [an_outcome(run, "error", "lola", "levels", "duts.lola.route: it moved.", test)])
    store.add(
        a_measurement(run, "rack", "drift", -3, "dB", 0.1, 0.5, expected=0, campaign="levels"), test=test
    )
    [finding] = found(store)
    assert (finding.subject, finding.text) == ("LOLA route stopped 1 test", "duts.lola.route: it moved.")
    assert [other.subject for other in finding.related] == ["Rack · Drift", "test_drift[lola]"]


def test_the_next_command_chooses_the_failed_test_in_its_corner(store, radiorack):
    run = a_run(bench="virtual", simulated=True, depth="smoke", faults=["extra-current=9"])
    store.save_run(run)
    corner = {"frequency_hz": 5.8e9, "temperature_c": 35, "scenario": "los"}
    store.add(
        sensitivity(run, 2, conditions=corner, **PATH), test="campaigns/test_per.py::test_sensitivity[lola]"
    )
    program, *options = shlex.split(found(store)[0].next_steps[0].command)
    plan = json.loads(radiorack("plan", *options, "--json").stdout)
    assert program == "pytest" and "extra-current=9" in options and "temperature_c=35" in options
    assert plan["tests"] == 3  # one for each scenario


@pytest.mark.parametrize(
    ("numbers", "said"),
    [
        ({"value": 0.12, "unit": "1", "limit_high": 0.01}, "12 times its limit of 1.0×10⁻²"),
        ({"value": 700, "unit": "1", "limit_high": 640}, "60 above its limit of 640"),
        ({"value": 18.004, "unit": "dB", "limit_low": 18}, "0.004 dB inside its limit of 18.00 dB"),
        (
            {"value": None, "high": 10, "unit": "dB", "limit_low": 18},
            "at least 8.00 dB below its limit of 18.00 dB",
        ),
        ({"value": None, "low": 10, "unit": "dB", "limit_low": 18}, ""),
        ({"value": 1.0}, ""),
    ],
)
def test_a_margin_is_told_in_the_figures_own_terms(numbers, said):
    assert margin_text(a_measurement(a_run(), **numbers)) == said
