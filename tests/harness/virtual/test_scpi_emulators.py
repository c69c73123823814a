import re
from importlib import import_module

import pytest
from hypothesis import given
from hypothesis import strategies as st

from harness import registry
from harness.virtual.rails import VirtualRail
from harness.virtual.rf_parts import Contacts
from harness.virtual.signals import SignalSource
from harness.virtual.world import World

PARTS = {
    **dict.fromkeys(["keysight-e36312a", "rigol-dp832", "rs-hmp4040", "siglent-spd3303x"], dict),
    **dict.fromkeys(["rigol-ds1000z", "keysight-infiniivision"], dict),
    **dict.fromkeys(["rigol-dg1022z", "rs-smb100a"], SignalSource),
    "keysight-34465a": VirtualRail,
    "keysight-u2000": lambda: lambda: -10.0,
    "scpi-switch": Contacts,
}
WORDS = ["", "0", "1", "-1", "1e999", "MAX", "ON", "CH2", "CH9", "(@2)", "(@9", "1,2,3", "x", "\xb2", "INF"]


def emulator(name, seed=0):
    module = import_module(registry.installed("instruments")[name].module + "_emulator")
    return module.Emulator(World(seed), name, PARTS[name]())


def say(instrument, *lines):
    return [(reply := instrument.execute(line)) and reply.decode() for line in lines]


def test_headers_take_the_short_or_the_long_form_and_nothing_between():
    replies = say(
        emulator("keysight-e36312a"), "source:voltage:level 2", "VOLT?", "VOLTA?", "SYST:ERR?", "SYST:ERR?"
    )
    assert replies == [None, "+2.00000000E+00", None, '-113,"Undefined header"', '+0,"No error"']


def test_a_compound_line_goes_on_from_its_branch_and_gives_one_reply():
    assert say(emulator("rs-smb100a"), "SOUR:AM:DEPT 40;STAT 1;*OPC?;STAT?;:AM?") == ["1;1;40"]


def test_the_error_queue_overflows_survives_a_reset_and_is_emptied_by_cls():
    supply = emulator("rigol-dp832")
    say(supply, *["BOGUS"] * 30, "*RST")
    assert list(supply.errors)[-2:] == [-113, -350]
    assert say(supply, "*CLS", "SYST:ERR?") == [None, '0,"No error"']


@pytest.mark.parametrize(
    ("name", "lines", "last_reply"),
    [
        ("rigol-dp832", [":SOUR2:VOLT 8.8", ":SOUR2:VOLT?"], "8.800"),
        ("rigol-dp832", [":OUTP:OVP:QUES? CH1"], "NO"),
        ("rigol-dp832", [":SOUR:VOLT:PROT:CLE", ":OUTP? CH1"], "ON"),
        ("rs-hmp4040", ["SYST:ERR?"], '0, "No error"'),
        ("rs-hmp4040", ["OUTP:SEL 1", "INST:NSEL 2", "OUTP ON", "INST:NSEL 1", "OUTP?"], "1"),
        ("siglent-spd3303x", ["OUTP CH2,ON", "SYST:STAT?"], "0x0224"),
        ("siglent-spd3303x", ["*RST", "SYST:ERR?"], "-113  Undefined header"),
        ("siglent-spd3303x", ["CH1:VOLT 1;:CH1:VOLT 2", "CH1:VOLT?"], "1.000"),
        (
            "rigol-dg1022z",
            [":SOUR1:FREQ 1e9", ":SOUR1:APPL?"],
            '"SIN,2.500000E+07,5.000000E+00,0.000000E+00,0.000000E+00"',
        ),
        ("rigol-dg1022z", [":SOUR1:AM:STAT ON", ":SOUR1:BURS ON", ":SOUR1:AM:STAT?"], "OFF"),
        ("rs-smb100a", ["FREQ 7e9", "FREQ?;:SYST:ERR?"], '1000000000;-222,"Data out of range"'),
        ("keysight-34465a", ["CURR:DC:NPLC 1", "CONF:CURR:DC 0.1", "CURR:DC:NPLC?"], "+1.00000000E+01"),
        (
            "keysight-34465a",
            ["VOLT:ZERO:AUTO OFF;:VOLT:APER 1e-3", "SAMP:SOUR TIM;TIM 1e-3;COUN 2", "INIT", "SYST:ERR?"],
            '-221,"Settings conflict"',
        ),
        ("rigol-ds1000z", [":STOP", ":SING", ":TRIG:STAT?;STAT?"], "STOP;WAIT"),
        ("rigol-ds1000z", [":STOP", ":ACQ:MDEP 120000", ":SYST:ERR?"], '-221,"Settings conflict"'),
        ("keysight-infiniivision", [":TER?;TER?"], "+1;+0"),
        ("keysight-u2000", ["READ?", "SYST:ERR?"], '-213,"Init ignored"'),
    ],
)
def test_an_emulator_keeps_its_models_quirk(name, lines, last_reply):
    assert say(emulator(name), *lines)[-1] == last_reply


def test_a_seed_repeats_the_noise():
    readings = [say(emulator("keysight-34465a", seed), "READ?") for seed in (1, 1, 2)]
    assert readings[0] == readings[1] != readings[2]


@pytest.mark.parametrize("name", PARTS)
def test_no_command_with_any_parameter_brings_an_emulator_down(name):
    instrument = emulator(name)
    for pattern, _ in instrument._handlers:
        for suffix in ("", "2", "9"):
            header = re.sub(
                r"\(\?:[A-Z]+\)\?|\(\?:|\)\?|\\", "", pattern.pattern.replace(r"(\d{0,3})", suffix)
            )
            assert pattern.fullmatch(header)
            for word in WORDS if "d{" in pattern.pattern or not suffix else ():
                instrument.execute(f"{header.removeprefix(':')} {word}")
        instrument.restart()
    assert say(instrument, "*IDN?") == [instrument.identity]
    assert "VIRTUAL" in instrument.identity


@given(st.lists(st.sampled_from(["VOLT", *':;?*(@),1 "\xb2\0', "MEAS", "(@1:3)"]), max_size=12).map("".join))
def test_any_line_is_answered_or_refused(line):
    supply = emulator("keysight-e36312a")
    assert supply.execute(line) is None or "?" in line
