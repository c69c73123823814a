import base64
import math
import struct

import pytest
from hypothesis import given
from hypothesis import strategies as st

from dut_profiles.stm32.lines import Damaged, Debug, Iq, Status, Value, parse_line


def iq_line(*floats):
    return b"+RADIO_IQ: " + base64.b64encode(struct.pack(f"<{len(floats)}f", *floats))


def test_an_iq_line_gives_the_samples_that_were_worked_by_hand():
    assert parse_line(b"+RADIO_IQ: AAAAPwAAgL4AAAAAAACAPw==").samples.tolist() == [0.5 - 0.25j, 1j]


@pytest.mark.parametrize(
    ("data", "line"),
    [
        (b"OK", Status("OK")),
        (b"ERROR: -10, at: unknown command", Status("ERROR: -10, at: unknown command")),
        (b"+NTFY: 0x0000000a", Value("NTFY", "0x0000000a")),
        (b"+RADIO_TUNE: 2.24990e+05", Value("RADIO_TUNE", "2.24990e+05")),
        (rb"+D: [C:\fw\radio.c:93]gain = 1.000e+01", Debug(r"C:\fw\radio.c", "gain = 1.000e+01")),
        (b"+D: [debug.c:30]", Debug("debug.c", "")),
    ],
)
def test_status_value_and_debug_lines_are_told_apart(data, line):
    assert parse_line(data) == line


@pytest.mark.parametrize(
    "data",
    [
        b"",
        b"OK?",
        b"+RADIO_TUNE: 2.2499",
        b"+D: [a.c:1]\xfe",
        iq_line(),
        iq_line(0.1),
        iq_line(*[0.1] * 46),
        iq_line(math.nan, 0),
        iq_line(0, 1e9),
        iq_line(0.1, 0.1) + iq_line(0.1, 0.1),
        iq_line(0.1, 0.1).replace(b"z", b"z!", 1),
    ],
)
def test_damage_is_noticed(data):
    assert parse_line(data) == Damaged(data)


@given(st.integers(0, 150), st.integers(1, 31))
def test_any_loss_of_under_32_bytes_inside_a_line_is_noticed(place, count):
    whole = iq_line(*[0.123] * 32)
    assert isinstance(parse_line(whole[:place] + whole[place + count :]), Damaged)


@given(st.sampled_from([b"", b"+RADIO_IQ: ", b"+D: [", b"+NTFY: ", b"ERROR: "]), st.binary(max_size=300))
def test_any_bytes_give_a_line_and_never_a_wild_sample(start, rest):
    line = parse_line(start + rest)
    assert not isinstance(line, Iq) or abs(line.samples).max() < 6
