import pytest

LEAK_A = 5e-6


@pytest.fixture(scope="module")
def run(campaign):
    faults = ("--fault=leak-current=5", "--fault=as-found", "--fault=lost-samples")
    chosen = ("-k", "sleep or report or minute or cell-tx")
    return campaign("campaigns/test_power.py", "--platform=coin-cell", *faults, *chosen)


def test_a_leak_fails_the_sleep_current_and_the_battery_life_by_its_size(run):
    asleep = run.row("current", state="sleep")
    assert (asleep.value, asleep.verdict) == (pytest.approx(2.5e-6 + LEAK_A, rel=0.02), "fail")
    mean_w = 3.0 * (58 / 60 * 2.5e-6 + 2 / 60 * 62.475e-6 + LEAK_A + 27.8e-6 / 60)
    life = run.row("battery_life", duty_cycle="every-minute")
    assert (life.value, life.verdict) == (pytest.approx(0.66 * 3600 / mean_w, rel=0.02), "fail")
    assert (
        life.low < 0.9 * life.value and life.high > 1.1 * life.value
    )  # the PPK2's ±10 % does not average out


def test_the_energy_of_an_event_is_not_moved_by_the_leak_and_has_its_plot(run):
    energy = run.row("event_energy", event="report")
    assert (energy.value, energy.verdict) == (pytest.approx(83.4e-6, rel=0.02), "pass")
    assert "Current during report" in [attachment.name for attachment in run.attachments]


def test_what_transmits_rests_on_the_path_and_sleep_does_not(run):
    route = "duts.coin-cell.route"
    assert route in run.row("event_energy").rests_on and route in run.row("current", state="tx").rests_on
    assert not run.row("current", state="sleep").rests_on and not run.rows("energy_per_packet", state="sleep")
