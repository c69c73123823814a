import re
import tomllib
from contextlib import ExitStack, closing
from types import SimpleNamespace

import pytest

from harness.bench import climate as climate_module
from harness.bench.bench import Bench
from harness.bench.climate import Climate
from harness.bench.on_demand import describe
from harness.bench.safe_state import make_safe
from harness.config.climate_checks import check_temperature
from harness.config.plan import read_plan
from harness.errors import InputError, RackError, Unavailable
from harness.virtual.rack import VirtualRack
from harness.virtual.servers import Hangup
from harness.virtual.thermal import add_climate_chamber
from harness.virtual.world import World
from tests.campaign_runs import ROOT
from tests.manual_pages import blocks

MANUAL = """name = "b"
[instruments.oven]
driver = "manual-chamber"
min_c = -20
max_c = 100
[climate]
chamber = "oven"
poll_interval = 0
hold = 0
"""


def quiet(text):
    pass


@pytest.fixture
def chamber(tmp_path):
    """A bench of only the virtual chamber, taken over as a run takes it."""
    with ExitStack() as stack:

        def build(*faults, **keys):
            rack = stack.enter_context(VirtualRack(World(1, faults), tmp_path))
            mass = rack.shared(add_climate_chamber)
            rack.bench["climate"] |= keys
            rack.write_bench(tmp_path / "bench.toml")
            plan = read_plan(tmp_path / "bench.toml")
            bench = stack.enter_context(closing(Bench(plan)))
            assert plan.problems + bench.identify_instruments() + bench.take_over() == []
            controller = rack.controls["restart-chamber"].__self__
            return SimpleNamespace(
                climate=Climate(bench), bench=bench, mass=mass, world=rack.world, controller=controller
            )

        yield build


def plan_of(tmp_path, text, ask=None):
    (tmp_path / "bench.toml").write_text(text, "utf-8")
    return read_plan(tmp_path / "bench.toml", ask=ask)


@pytest.mark.parametrize("faults", [[], ["as-found"]], ids=["clean", "as-found"])
def test_a_soak_ends_with_the_board_there_and_reports_its_self_heated_sensor(chamber, faults):
    it = chamber(*faults)
    for celsius in (-40, 125):
        reached = it.climate.reach(
            celsius, lambda: {"pa": it.mass.board_c + 30.1, "die": it.mass.board_c + 13.1}, quiet
        )
        assert it.world.temperature_c == pytest.approx(celsius, abs=0.1)
        assert (reached.sensor, reached.celsius) == ("die", pytest.approx(celsius + 13.1, abs=0.1))
        assert reached.air_c == pytest.approx(celsius, abs=0.1)
        it.climate.require_at(celsius)


def test_a_stuck_sensor_is_named_and_the_air_is_reported_instead(chamber):
    reached = chamber().climate.reach(-30, lambda: {"die": 38.2}, quiet)
    assert (reached.sensor, reached.stuck, reached.celsius) == ("air", ("die",), pytest.approx(-30, abs=0.1))


def test_a_board_outside_the_chamber_is_a_rack_error(chamber):
    it = chamber()
    noise = it.world.rng("outside")
    with pytest.raises(RackError, match=r"die is steady at 3\d.\d °C. Check that the board is inside"):
        it.climate.reach(-30, lambda: {"die": noise.normal(38, 0.2)}, quiet)


@pytest.mark.parametrize("celsius", [-40, 60])
def test_a_peer_outside_the_chamber_is_passed_over_for_the_board_inside(chamber, celsius):
    it = chamber()
    noise = it.world.rng("outside")
    reached = it.climate.reach(
        celsius, lambda: {"tx": noise.normal(38, 0.2), "rx": it.mass.board_c + 13.1}, quiet
    )
    assert (reached.sensor, reached.stuck, list(reached.board_c)) == ("rx", ("tx",), ["rx"])


def test_the_bench_file_chooses_the_sensors(chamber):
    def read():
        return {"tx": 38.2, "rx": 41.5}

    assert chamber(sensors=["rx"]).climate.reach(25, read, quiet).celsius == 41.5
    assert chamber(sensors=[]).climate.reach(25, read, quiet).sensor == "air"
    with pytest.raises(RackError, match=r"climate.sensors: the boards have none of these. Did you mean 'rx'"):
        chamber(sensors=["rx1"]).climate.reach(25, read, quiet)


def test_a_chamber_that_is_on_its_way_is_set_only_once(chamber):
    it, stops = chamber(window_c=0.2), []
    it.controller.on("PROGram:SELected:STATe", stops.append)
    it.climate.reach(125, None, quiet)
    assert len(stops) == 1


def test_a_chamber_that_never_arrives_is_a_rack_error_that_names_it(chamber):
    with pytest.raises(RackError, match=r"not steady at 85 °C .* not within 1 °C .*air 55.0") as caught:
        chamber("chamber-stalls", max_readings=25).climate.reach(85, None, quiet)
    assert caught.value.device == "instruments.climate-chamber"


def test_a_chamber_that_drifts_away_after_its_soak_is_caught(chamber):
    it = chamber("chamber-drift=2")
    it.climate.reach(35, None, quiet)
    it.climate.require_at(35)
    with pytest.raises(RackError, match=r"its air is at 4\d.\d °C, more than 1 °C from the set point of 35"):
        for _ in range(4):
            it.climate.require_at(35)


def test_a_real_soak_keeps_its_interval_its_hold_and_its_timeout(chamber, monkeypatch):
    clock = SimpleNamespace(now=0.0, monotonic=lambda: clock.now)
    clock.sleep = lambda seconds: setattr(clock, "now", clock.now + seconds)
    monkeypatch.setattr(climate_module, "time", clock)
    it = chamber(poll_interval="60 s", hold="600 s", min_readings=3, timeout="900 s")
    assert it.climate.reach(25, None, quiet).seconds == 600
    with pytest.raises(RackError, match=r"within climate.timeout, 900 s: the hold is not over"):
        it.climate.reach(85, None, quiet)
    assert clock.now == 1500


def test_a_stop_ends_a_soak_in_mid_pause(chamber):
    it, checks = chamber(poll_interval=3600), []

    def stop():
        checks.append(None)
        if len(checks) == 2:
            raise RackError("stopped")

    it.bench.check_guard = stop
    with pytest.raises(RackError, match="stopped"):
        it.climate.reach(85, None, quiet)


def hang_up(call):
    raise Hangup


@pytest.mark.parametrize("outage", [False, True], ids=["between readings", "over several readings"])
@pytest.mark.parametrize("poll", [3, 15])
def test_a_soak_survives_a_controller_that_restarts_and_forgets(chamber, poll, outage):
    it, polls = chamber(), []

    def count():
        polls.append(None)
        if len(polls) == poll:
            it.controller.restart()
            if outage:
                it.controller.on("*IDN?", hang_up)
        if len(polls) == poll + 4:
            it.controller.on("*IDN?", lambda call: it.controller.identity)

    it.bench.check_guard = count
    assert it.climate.reach(70, None, quiet).celsius == pytest.approx(70, abs=0.1)
    assert it.world.temperature_c == pytest.approx(70, abs=0.1)


def test_a_chamber_that_stays_away_ends_the_soak(chamber):
    it = chamber()
    it.controller.restart()
    it.controller.on("*IDN?", hang_up)
    with pytest.raises(RackError) as caught:
        it.climate.reach(70, None, quiet)
    assert caught.value.device == "instruments.climate-chamber"


def test_a_run_at_ambient_costs_one_reading_and_moves_nothing(chamber):
    it, steps = chamber(), []
    advance, it.mass.advance = it.mass.advance, lambda set_c: steps.append(advance(set_c))
    assert it.climate.await_ambient(None, quiet) is None
    assert (len(steps), it.world.temperature_c) == (1, 25)


def test_a_chamber_left_hot_is_back_at_ambient_before_anything_is_measured(chamber):
    it = chamber("as-found")
    assert it.world.temperature_c == 85
    assert it.climate.await_ambient(None, quiet).sensor == "air"
    assert it.world.temperature_c == 25


def test_the_safe_state_sets_the_bench_files_ambient_and_does_not_wait(chamber):
    it = chamber(ambient_c=22)
    it.climate.reach(60, None, quiet)
    assert it.bench.make_safe() == []
    assert (it.controller.active_c, it.mass.air_c) == (22, 60)


@pytest.mark.parametrize(
    ("keys", "celsius", "complaint"),
    [
        ("", 101, "101 °C is outside the range of instruments.oven, -20 to 100 °C"),
        ("", float("nan"), "nan °C is outside"),
        ("max_c = 85", 86, "above climate.max_c, 85 °C"),
        ("min_c = 0", -1, "below climate.min_c, 0 °C"),
    ],
)
def test_a_temperature_beyond_a_limit_is_refused_from_the_plan_alone(tmp_path, keys, celsius, complaint):
    plan = plan_of(tmp_path, MANUAL + keys)
    check_temperature(plan, 85)
    with pytest.raises(InputError, match=f"bench.toml: .*{complaint}"):
        check_temperature(plan, celsius)


def test_a_bench_with_no_chamber_says_what_to_add_and_has_no_ambient_to_await(tmp_path):
    climate = Climate(Bench(plan_of(tmp_path, 'name = "b"')))
    assert climate.await_ambient(None, quiet) is None
    with pytest.raises(InputError, match=r"Add \[climate\].*manual-chamber"):
        climate.check(25)


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        (MANUAL + "min_c = 30", "climate.ambient_c: 25 °C is below climate.min_c"),
        (MANUAL + 'ambient_c = "77 F"', "climate.ambient_c: Input should be a valid number"),
        (MANUAL.replace("hold = 0", 'hold = "7200 s"'), "climate: timeout must be longer than hold"),
        (MANUAL.replace('= "oven"', '= "ove"'), "climate.chamber: there is no instrument 'ove'"),
        (MANUAL.replace("-20", "120"), "instruments.oven: min_c must be below max_c"),
    ],
)
def test_a_wrong_table_is_one_problem_with_its_place(tmp_path, text, complaint):
    (problem,) = plan_of(tmp_path, text).problems
    assert f"bench.toml, {complaint}" in problem


def test_a_person_is_asked_once_for_each_temperature_and_to_turn_it_back(tmp_path):
    asked = []
    bench = Bench(plan_of(tmp_path, MANUAL, asked.append))
    climate = Climate(bench)
    reached = climate.reach(60, None, quiet)
    climate.require_at(60)
    assert (reached.celsius, reached.sensor, reached.air_c) == (60, "operator", None)
    assert bench.make_safe() == [
        "instruments.oven: not made safe: only a person can turn it back. Set it to 25 °C."
    ]
    climate.leave_at_ambient()
    assert [re.search(r"\d+ °C", text)[0] for text in asked] == ["60 °C", "25 °C"]
    assert bench.make_safe() == []


def test_with_nobody_there_a_manual_chamber_skips_and_is_not_claimed_safe(tmp_path):
    bench, said = Bench(plan_of(tmp_path, MANUAL)), []
    with pytest.raises(Unavailable, match="someone must set it to 60 °C"):
        Climate(bench).reach(60, None, quiet)
    assert Climate(bench).await_ambient(None, said.append) is None
    assert said == ["instruments.oven cannot be read, and is taken to be at 25 °C"]
    assert "Not verified: instruments.oven: only a person can set it" in describe(make_safe(bench))


def test_the_pages_example_is_a_valid_bench(tmp_path):
    example = blocks(ROOT / "docs" / "temperature.md", "toml")[0]
    assert "climate" in tomllib.loads(example)
    assert plan_of(tmp_path, f'name = "b"\n{example}').problems == []
