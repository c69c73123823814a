"""A supply as a stranger left it."""

from importlib.resources import files

import pytest

from harness import open_rack
from harness.bench.calibration_check import warnings
from harness.errors import RackError
from tests.harness.bench.own_bench import driver, rail

COUPLED = ("OUTP:COUP:CHAN ALL", "VOLT 12,(@2)")
LIT_KEY = ("INST:NSEL 2", "VOLT 12", "OUTP:SEL 1")
LEFT = {
    "coupled": ("keysight-e36312a", *COUPLED),
    "tracking": ("keysight-e36312a", "OUTP:TRAC ON"),
    "series": ("keysight-e36312a", "OUTP:PAIR SER"),
    "parallel and on": ("keysight-e36312a", "OUTP:PAIR PAR", "VOLT 1,(@2)", "OUTP 1,(@1,2)"),
    "dp832 tracking": ("rigol-dp832", ":OUTP:TRAC CH1,ON", ":OUTP:TRAC CH2,ON"),
    "dp832 timer": ("rigol-dp832", ":INST:NSEL 2;:TIME ON"),
    "hmp4040 lit key": ("rs-hmp4040", *LIT_KEY),
    "spd3303x parallel and on": ("siglent-spd3303x", "OUTP:TRACK 2", "CH1:VOLT 1", "OUTP CH1,ON"),
    "spd3303x timer": ("siglent-spd3303x", "TIMER CH2,ON"),
}


def peaks(supply):
    return [rail.peak_v for rail in supply.rails.values()]


@pytest.mark.parametrize("left", LEFT)
@pytest.mark.parametrize("when", ["before the run", "in mid-run"])
def test_each_rail_gets_its_own_voltage_and_never_more_whatever_mode_the_supply_was_in(own, left, when):
    model, *lines = LEFT[left]
    supply = own.supply(model)
    supply.timer_v = 12
    volts = [3.3, 1.8, 2.5][: supply.channel_count]
    own.radio(rails={f"r{n}": rail(n, v) for n, v in enumerate(volts, start=1)})
    bench = own.open()
    if when == "in mid-run":
        assert bench.take_over() == []
    for line in lines:
        supply.execute(line)
    if when == "before the run":
        assert bench.take_over() == [] and own.live() == []
    assert bench.power_up(["radio"]) == {}
    assert peaks(supply)[:3] == volts == [rail.supply_v for rail in supply.rails.values()][:3]
    assert bench.make_safe() == [] and own.live() == []


@pytest.mark.parametrize(
    ("model", "lines", "channel", "volts"),
    [
        ("keysight-e36312a", [*COUPLED, "OUTP 1,(@1)"], 2, 12),
        ("keysight-e36312a", ["OUTP:TRAC ON", "VOLT 12,(@3)", "OUTP 1,(@2)"], 2, 12),
        ("keysight-e36312a", ["OUTP:PAIR SER", "VOLT 12,(@2)", "OUTP 1,(@3)"], 3, 12),
        ("rigol-dp832", [":OUTP:TRAC CH1,ON", ":SOUR1:VOLT 12", ":OUTP CH2,ON"], 2, 12),
        ("rs-hmp4040", [*LIT_KEY, "INST:NSEL 1", "OUTP ON"], 2, 12),
        ("siglent-spd3303x", ["OUTP:TRACK 1", "CH1:VOLT 12", "OUTP CH1,ON", "OUTP CH2,OFF"], 2, 12),
    ],
)
def test_the_emulators_tie_their_channels_as_the_real_supplies_do(own, model, lines, channel, volts):
    supply = own.supply(model, *lines)
    assert supply.rails[channel].supply_v == volts


def test_a_rails_peak_holds_what_it_put_out_before_its_protection_tripped(own):
    supply = own.supply("keysight-e36312a", "VOLT:PROT 2,(@2)", "VOLT 12,(@2)", "OUTP 1,(@2)")
    assert (own.live(), peaks(supply)) == ([], [0, 12, 0])


def test_the_planted_coupling_harms_no_rail_of_the_virtual_rack(virtual_rack):
    rack = virtual_rack(["lola"], ["supply-coupled"])
    assert rack.rails["supply:2"].set_v == rack.rails["attenuator-supply:2"].set_v == 12
    with open_rack(rack.bench_file) as opened:
        opened.link("lola")
        assert 0 < rack.rails["supply:2"].peak_v == rack.rails["supply:2"].set_v < 4
    assert rack.rails["attenuator-supply:2"].peak_v == 0 and rack.controls["outputs"]() == []


def test_all_rails_are_set_and_protected_before_the_first_comes_on(own):
    supply, seen = own.supply("keysight-e36312a"), []
    own.radio(rails={"a": rail(1, 3.3), "b": rail(2, 1.8) | {"max_voltage": 1.9}})
    supply.rails[1].watchers.append(lambda: own.live() and seen.append((supply.volts[2], supply.ovp[2])))
    assert own.open().power_up(["radio"]) == {} and seen == [(1.8, 1.9)]


def test_a_rail_that_is_on_already_is_set_and_protected_and_does_not_drop(own):
    supply, states = own.supply("keysight-e36312a", "VOLT 3,(@1)", "OUTP 1,(@1)"), set()
    own.radio(rails={"a": rail(1, 3.3) | {"max_voltage": 3.6}}, stay_powered=True)
    supply.rails[1].watchers.append(lambda: states.add(supply.rails[1].on))
    bench = own.open()
    assert bench.take_over() == [] and bench.power_up(["radio"]) == {}
    assert (supply.volts[1], supply.amps[1], supply.ovp[1], states) == (3.3, 0.5, 3.6, {True})


def test_a_higher_current_limit_does_not_lift_a_sagging_rail_to_a_strangers_voltage(own):
    supply = own.supply("keysight-e36312a", "VOLT 12,(@2)", "CURR 0.01,(@2)")
    supply.rails[2].demand_a = lambda: 0.1
    supply.execute("OUTP 1,(@2)")
    own.radio(rails={"a": rail(2, 1.8)}, stay_powered=True)
    assert own.open().power_up(["radio"]) == {} and supply.rails[2].peak_v == 1.8


@pytest.mark.parametrize("kept", ["unnamed", "stay_powered"])
def test_the_command_cuts_a_coupled_rail_and_not_its_neighbours(own, radiorack, kept):
    own.supply("keysight-e36312a", *COUPLED, "OUTP 1,(@1)")
    own.radio(rails={"a": rail(1, 3.3), "b": rail(3, 3.3)})
    if kept == "stay_powered":
        own.radio("other", rails={"a": rail(2, 12)}, stay_powered=True)
    assert radiorack("safe", "--bench", own.write()).returncode == 0 and own.live() == [2]


def test_a_power_cycle_leaves_a_neighbour_on_that_was_coupled_in_mid_run(own):
    supply = own.supply("keysight-e36312a", "OUTP 1,(@2)")
    own.radio(rails={"a": rail(1, 3.3)})
    bench, changes = own.open(), []
    assert bench.take_over() == [] and bench.power_up(["radio"]) == {}
    supply.execute("OUTP:COUP:CHAN ALL")
    supply.rails[2].watchers.append(lambda: changes.append(own.live()))
    bench.boards()[0].power_cycle()
    assert (own.live(), changes) == ([1, 2], [])


@pytest.mark.parametrize(
    ("kept", "reason"), [("unnamed", "the bench file does not name"), ("stay_powered", "stay_powered")]
)
def test_a_run_is_refused_and_nothing_changes_if_clearing_a_mode_could_change_a_kept_output(
    own, kept, reason
):
    supply = own.supply("keysight-e36312a", "OUTP:PAIR SER", "VOLT 5,(@1)", "OUTP 1,(@1)")
    own.radio(rails={"a": rail(2, 1.8)})
    if kept == "stay_powered":
        own.radio("other", rails={"a": rail(1, 5)}, stay_powered=True)
    bench = own.open()
    (refusal,) = bench.take_over()
    assert "series or parallel mode is on for channels 2 and 3" in refusal
    assert "could change channel 1" in refusal and reason in refusal
    assert isinstance(bench.power_up(["radio"])["radio"], RackError) and bench.make_safe() == []
    assert (own.live(), supply.pair.value, supply.volts[2]) == ([1], "SER", 0)


def test_a_rail_in_parallel_with_a_strangers_live_output_is_reported_and_not_cut(own, radiorack):
    own.supply("siglent-spd3303x", "OUTP:TRACK 2", "CH1:VOLT 3", "OUTP CH1,ON")
    own.radio(rails={"a": rail(1, 3.3)})
    done = radiorack("safe", "--bench", own.write())
    assert done.returncode == 1 and "Channel 1 is still on" in done.stderr and own.live() == [1, 2]


def test_modes_among_channels_that_the_file_does_not_name_are_left_alone(own):
    supply = own.supply("keysight-e36312a", "OUTP:COUP:CHAN CH2,CH3", "OUTP:TRAC ON", "OUTP 1,(@2)")
    own.radio(rails={"a": rail(1, 3.3)})
    bench = own.open()
    assert bench.take_over() == [] and bench.power_up(["radio"]) == {} and bench.make_safe() == []
    assert (supply.coupled, supply.track.value, own.live()) == ([2, 3], True, [2, 3])


@pytest.mark.parametrize("general", [0, 1])
def test_an_instruments_own_rail_changes_no_other_output_of_an_hmp4040(own, general):
    supply = own.supply("rs-hmp4040", *LIT_KEY, f"OUTP:GEN {general}")
    own.bench["instruments"]["heater"] = driver("Heater", rail=rail(1, 5))
    bench = own.open()
    assert bench.take_over() == [] and bench.power_up([]) == {}
    assert own.live() == [1, 2][: 1 + general] and supply.rails[2].peak_v == 12 * general


def test_a_mode_that_stays_on_refuses_the_run(own):
    supply = own.supply("keysight-e36312a", *COUPLED)
    supply.on("OUTPut:COUPle:CHANnel", lambda call: None)
    own.radio(rails={"a": rail(1, 3.3)})
    assert "It stayed on" in own.open().take_over()[0]


def test_a_mode_with_no_command_to_clear_it_refuses_the_run(own):
    own.supply("keysight-e36312a", "OUTP:TRAC ON")
    table = (
        files("instruments.supplies")
        .joinpath("keysight_e36312a.toml")
        .read_text()
        .replace('clear = "OUTP:TRAC OFF"', "")
    )
    (own.folder / "psu.toml").write_text(table)
    own.bench["instruments"]["supply"] |= {"driver": "scpi-supply", "table": "psu.toml"}
    own.radio(rails={"a": rail(2, 3.3)})
    assert own.open().take_over() == [
        "instruments.supply: tracking is on for channels 2 and 3. Switch that off at the supply."
    ]


def test_a_supply_that_does_not_tell_a_mode_is_switched_off_but_never_on(own):
    own.supply("keysight-e36312a", "OUTP 1,(@1)").on("OUTPut:TRACk?", lambda call: "maybe")
    own.radio(rails={"a": rail(1, 3.3)})
    bench = own.open()
    assert "not known whether tracking is on" in bench.take_over()[0]
    assert bench.power_up(["radio"]) and own.live() == []


def test_firmware_that_lacks_an_unconfirmed_query_draws_a_warning_and_still_works(own):
    asked = []
    own.supply("rs-hmp4040", timeout=1).on("OUTPut:GENeral?", lambda call: asked.append(call))
    own.radio(rails={"a": rail(1, 3.3)})
    bench = own.open()
    assert bench.take_over() == [] and bench.power_up(["radio"]) == {} and own.live() == [1]
    assert len(asked) == 2 and "does not say whether" in warnings(bench)[0]
