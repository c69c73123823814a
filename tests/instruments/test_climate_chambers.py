import pytest

from harness.errors import RackError
from harness.virtual.thermal import ThermalMass
from harness.virtual.world import World
from tests.instruments.emulators import modes_of


@pytest.fixture
def f4t(rig):
    def build(**keys):
        mass = ThermalMass(World())
        made = rig("watlow-f4t", mass, **{"min_c": -70, "max_c": 125, "power_output": 1} | keys)
        made.mass = mass
        return made

    return build


@pytest.mark.parametrize("mode", [mode for mode in modes_of("watlow-f4t") if mode != "a far set point"])
def test_each_mode_left_behind_misleads_a_plain_script_and_not_the_driver(f4t, mode):
    made = f4t()
    made.emulator.leave(mode)
    made.by_hand(":SOURCE:CLOOP1:SPOINT 50")
    for _ in range(20):
        made.by_hand(":SOURCE:CLOOP1:PVALUE?")
    assert abs(made.mass.air_c - 50) > 20
    made.driver.set_temperature(50)
    readings = [made.driver.read_temperature() for _ in range(20)]
    assert [readings[-1], made.mass.air_c] == pytest.approx([50, 50], abs=0.1)


def test_the_safe_state_ends_a_profile_and_switches_nothing_on(f4t):
    made = f4t(faults=["as-found"])
    made.driver.make_safe()
    assert (made.emulator.active_c, made.emulator.events) == (25, set())
    assert made.emulator.unit.value == "F"


def test_a_set_point_that_the_controller_passes_over_is_an_error(f4t):
    with pytest.raises(RackError, match=r"set to -60 °C but holds 25.0 °C. Check the limits"):
        f4t().driver.set_temperature(-60)


def test_an_output_that_stays_off_is_an_error(f4t):
    made = f4t(power_output=2)
    made.emulator.on("OUTPut#[:STATe]", lambda call: None)
    with pytest.raises(RackError, match="output 2 stays off"):
        made.driver.set_temperature(30)


def test_no_output_is_touched_unless_the_bench_file_names_it(f4t):
    made = f4t(power_output=None)
    made.driver.set_temperature(30)
    assert made.emulator.active_c == 30
    assert [line for line in made.sent() if "OUTP" in line] == []


def test_an_open_sensor_gives_no_number(f4t):
    made = f4t()
    made.emulator.sensor_is_open = True
    with pytest.raises(RackError, match="its sensor's input reports 'ERROR'"):
        made.driver.read_temperature()
