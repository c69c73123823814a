import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import instruments.supplies
from harness.errors import InputError, RackError
from harness.virtual.rails import VirtualRail
from instruments.supplies.scpi_supply import read_table

PROTECTED = ["keysight-e36312a", "rigol-dp832", "rs-hmp4040"]
SUPPLIES = [*PROTECTED, "siglent-spd3303x"]
TABLES = Path(instruments.supplies.__file__).parent


def powered(rig, name, demand_a=0.1234, **settings):
    rail = VirtualRail(lambda: demand_a)
    made = rig(name, {2: rail}, **settings)
    made.driver.configure(2, 3.3, 0.5, 3.6)
    made.driver.set_output(2, True)
    return made, rail


@pytest.mark.parametrize("name", SUPPLIES)
def test_readings_are_within_the_stated_accuracy_of_the_truth(rig, name):
    made, rail = powered(rig, name)
    supply = made.driver
    assert (rail.on, rail.set_v, rail.limit_a) == (True, 3.3, 0.5)
    accuracy = supply.current_accuracy(2, 0.1234)
    for _ in range(10):
        assert supply.measure_current(2) == pytest.approx(
            0.1234, abs=accuracy.bound(0.1234) + accuracy.resolution
        )
        assert supply.measure_voltage(2) == pytest.approx(3.3, abs=supply.voltage_accuracy(2).bound(3.3))
    assert supply.measure_current(1) < 0.011


@pytest.mark.parametrize("name", SUPPLIES)
def test_a_rail_in_current_limit_is_reported_as_such(rig, name):
    supply = powered(rig, name, demand_a=1.0)[0].driver
    assert (supply.output_state(1), supply.output_state(2)) == ("off", "current-limit")
    assert supply.measure_voltage(2) == pytest.approx(1.65, abs=0.02)


@pytest.mark.parametrize("name", PROTECTED)
def test_a_knob_turned_past_the_rails_maximum_trips_and_clearing_leaves_it_off(rig, name):
    made, rail = powered(rig, name)
    made.by_hand("INST:NSEL 2;:VOLT 3.7")
    assert (rail.on, made.driver.output_state(2)) == (False, "over-voltage")
    made.driver.configure(2, 3.3, 0.5, 3.6)
    assert (rail.on, made.driver.output_state(2)) == (False, "off")


@pytest.mark.parametrize(
    ("name", "arm"),
    [
        ("keysight-e36312a", "CURR:PROT:STAT 1"),
        ("rigol-dp832", "OUTP:OCP:VAL CH2,0.4;:OUTP:OCP CH2,ON"),
        ("rs-hmp4040", "FUSE:STAT 1"),
    ],
)
def test_a_tripped_current_protection_is_reported_as_such(rig, name, arm):
    made, _ = powered(rig, name, demand_a=1.0)
    made.by_hand(f"INST:NSEL 2;:{arm}")
    assert made.driver.output_state(2) == "over-current"


def test_protection_is_armed_above_a_rail_at_the_top_of_a_channels_range(rig):
    made = rig("rigol-dp832", {})
    made.driver.configure(3, 5.3, 1, 5.3)
    assert 5.3 < made.emulator.ovp[3] <= 5.5


@pytest.mark.parametrize("name", SUPPLIES)
def test_a_voltage_above_the_rails_maximum_is_refused_before_it_is_sent(rig, name):
    made = rig(name, {})
    made.events.clear()
    with pytest.raises(InputError, match=r"from 0 to 3.6 V, not 5 V"):
        made.driver.configure(1, 5, 0.5, 3.6)
    assert not made.events


def test_a_channels_power_limit_is_kept(rig):
    with pytest.raises(InputError, match="power must be from 0 to 160 W"):
        rig("rs-hmp4040", {}).driver.check_setting(1, 32, 10)


def test_small_currents_have_the_low_ranges_accuracy_and_the_bench_file_overrides_both(rig):
    supply = rig("keysight-e36312a", {}).driver
    assert [supply.current_accuracy(1, amperes).offset for amperes in (0.019, 0.021)] == [80e-6, 3e-3]
    own = rig("keysight-e36312a", {}, current_accuracy={"percent": 1, "offset": "1 mA"}).driver
    assert own.current_accuracy(1, 0.001).bound(0.1) == pytest.approx(0.002)


def test_remote_sense_is_set_where_there_is_a_command_and_refused_where_there_is_no_input(rig):
    made, rail = powered(rig, "keysight-e36312a")
    rail.series_ohm = 1
    assert rail.load_v == pytest.approx(3.3 - 0.1234)
    made.driver.set_remote_sense(2, True)
    assert rail.load_v == 3.3
    made, rail = powered(rig, "rs-hmp4040")
    made.emulator.sense_leads.add(2)
    made.driver.set_remote_sense(2, True)
    assert made.driver.output_state(2) == "regulating" and rail.sensed
    with pytest.raises(InputError, match="remote sense"):
        rig("rigol-dp832", {}).driver.set_remote_sense(1, True)


def test_threads_never_read_each_others_selected_channel(rig):
    supply = rig("rs-hmp4040", {n: VirtualRail(lambda n=n: 0.1 * n) for n in (1, 2, 3, 4)}).driver
    for channel in supply.channels:
        supply.configure(channel, 1, 1, 2)
        supply.set_output(channel, True)
    with ThreadPoolExecutor(4) as pool:
        assert [round(10 * a) for a in pool.map(supply.measure_current, [1, 2, 3, 4] * 25)] == [
            1,
            2,
            3,
            4,
        ] * 25


def test_the_spd3303x_gets_a_pause_after_each_command_one_to_a_line_and_no_common_ones(rig, monkeypatch):
    pauses = []
    monkeypatch.setattr(time, "sleep", pauses.append)
    made, _ = powered(rig, "siglent-spd3303x", pace=None)
    assert pauses.count(0.1) == len(made.sent())
    assert [line for line in made.sent() if ";" in line or "*" in line] == ["*IDN?"]


@pytest.mark.parametrize("tracking", [1, 2])
def test_an_spd3303x_in_series_or_parallel_is_not_powered(rig, tracking):
    made = rig("siglent-spd3303x", {})
    made.by_hand(f"OUTP:TRACK {tracking}")
    with pytest.raises(RackError, match="series or parallel"):
        made.driver.configure(1, 3.3, 0.5, 3.6)


@pytest.mark.parametrize(
    ("left", "mode"), [("OUTP:TRACK 2", "series or parallel"), ("TIMER CH1,ON", "the timer")]
)
def test_an_spd3303x_is_asked_for_its_modes_before_anything_is_written(rig, left, mode):
    made = rig("siglent-spd3303x", {2: (rail := VirtualRail())})
    for line in ("CH1:VOLT 1", "OUTP CH1,ON", left):
        made.by_hand(line)
    with pytest.raises(RackError, match=mode):
        made.driver.configure(1, 12, 0.5, 13)
    assert rail.peak_v <= 1 and all(line.endswith("?") for line in made.sent())


def test_an_output_that_stays_on_is_an_error(rig):
    made, _ = powered(rig, "keysight-e36312a")
    made.emulator.on("OUTPut", lambda call: None)
    with pytest.raises(RackError, match="still on"):
        made.driver.set_output(2, False)


def test_a_setting_that_does_not_take_is_an_error(rig):
    made = rig("rigol-dp832", {})
    made.emulator.on("SOURce#:VOLTage", lambda call: None)
    with pytest.raises(RackError, match=r"set to 3.3 but holds 0"):
        made.driver.configure(1, 3.3, 0.5, 3.6)


def test_another_model_gets_no_command_even_from_a_driver_that_was_never_opened(rig):
    made = rig("keysight-e36312a", {}, emulated="rigol-dp832", opened=False)
    for attempt in (made.driver.open, lambda: made.driver.set_output(1, False)):
        with pytest.raises(RackError, match=r"expected the model E36312A .* answers as 'RIGOL"):
            attempt()
    assert set(made.sent()) == {"*IDN?"}


def test_a_silent_port_names_the_one_that_the_model_listens_on(rig):
    made = rig("rigol-dp832", {}, opened=False, timeout=0.05)
    made.emulator.on("*IDN?", lambda call: None)
    with pytest.raises(RackError, match=r"no reply .* The DP832 listens on port 5555"):
        made.driver.open()


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ("late-reply=60", "timeout"),
        ("half-reply", "timeout"),
        ("socket-close", "disconnected"),
        ("stray-byte", "bad-reply"),
        ("overload-reading", "no-value"),
    ],
)
def test_a_planted_wire_fault_costs_one_recovery_and_no_wrong_reading(rig, fault, cause):
    made, _ = powered(rig, "keysight-e36312a", faults=[fault], timeout=2.5)
    readings = made.driver.measure_current(2), made.driver.measure_voltage(2)
    assert readings == pytest.approx((0.1234, 3.3), abs=0.002)
    assert made.recoveries == [cause]


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        ('"VOLT {value},(@{channel})"', '"VOLT 1,(@{channel})"', r"commands.set_voltage: .* needs {value}"),
        ('"VOLT {value},(@{channel})"', '"VOLT {value}"', "commands.set_voltage names no {channel}"),
        ('"OUTP? (@{channel})"', '"OUTP?"', "status.on names no {channel}"),
        ('"OUTP 1,(@{channel})"', '"OUTP {channel.real}"', "may hold only {channel}"),
        ('"OUTP 1,(@{channel})"', '"OUTP 1\\n*RST"', "not one line of ASCII"),
        ('"MEAS:VOLT? ', '"MEAS:VOLT ', "not a query"),
        ("bits = [0]", "bits = [0, 1]", "one for each channel"),
        ("measure_current", "mesure_current", "Did you mean 'measure_current'"),
        ('when = { query = "OUTP:TRAC?" }', "", "modes.1: a mode needs when or unless"),
        ('"OUTP:TRAC OFF"', '"OUTP:TRAC {channel},OFF"', "modes.1: .* ask_each must list"),
        ("channels = [2, 3]", "channels = [2, 4]", "modes.1 names channel 4"),
        ('"OUTP:TRAC?" }', '"OUTP:TRAC?", bits = [1, 2, 3] }', "modes.1: bits must hold one bit"),
        ('"6.18 V"', '"six volts"', "channels.0.max_voltage: .* not a quantity"),
    ],
)
def test_a_wrong_table_is_refused_with_its_place(tmp_path, old, new, complaint):
    path = tmp_path / "mine.toml"
    path.write_text((TABLES / "keysight_e36312a.toml").read_text().replace(old, new))
    with pytest.raises(InputError, match=rf"mine.toml.*{complaint}"):
        read_table(path)


def test_a_reading_may_carry_its_own_unit_and_no_other(rig):
    made, _ = powered(rig, "keysight-e36312a")
    for header in ("MEASure:VOLTage?", "MEASure:CURRent?"):
        made.emulator.on(header, lambda call: "3.300V")
    assert made.driver.measure_voltage(2) == 3.3
    with pytest.raises(RackError, match="not a number"):
        made.driver.measure_current(2)


def test_a_supply_with_no_error_queue_is_not_called_switched_off(rig):
    made = rig("rigol-dp832", {}, opened=False, timeout=2)
    made.emulator.on("SYSTem:ERRor[:NEXT]?", lambda call: None)
    with pytest.raises(RackError, match="set error_queue = false"):
        made.driver.open()


@pytest.mark.parametrize(("name", "queries"), [("keysight-e36312a", 3), ("rigol-dp832", 8)])
def test_several_channels_are_read_in_their_order_and_at_once_where_the_table_can(rig, name, queries):
    made = rig(name, {1: VirtualRail(lambda: 0.1), 2: VirtualRail(lambda: 0.3)})
    for channel, voltage_v in ((1, 3.3), (2, 1.8)):
        made.driver.configure(channel, voltage_v, 0.5, 3.6)
        made.driver.set_output(channel, True)
    made.events.clear()
    assert made.driver.measure_voltages([2, 1]) == pytest.approx([1.8, 3.3], abs=0.01)
    assert made.driver.measure_currents([2, 1]) == pytest.approx([0.3, 0.1], abs=0.01)
    assert made.driver.output_state(1) == "regulating" and len(made.sent()) == queries
