"""Reading a bench file: every problem is found, with its place, before any device is touched."""

import codecs
import socket

import pytest
from hypothesis import given
from hypothesis import strategies as st

from harness import open_rack
from harness.config.plan import read_plan
from harness.errors import InputError
from harness.formats.quantities import parse_quantity
from tests.campaign_runs import rewrite

BENCH = """name = "chamber-1"

[instruments.attenuator]
driver = "hmc624"
address = "COM7"
settle = "250 us"

[instruments.supply]
driver = "keysight-e36312a"
address = "TCPIP::192.0.2.10::5025::SOCKET"

[duts.lola]
profile = "lola"
tx.address = '\\\\.\\COM12'
rx.address = "COM4"
rx.rails.fpga = { supply = "supply", channel = 1 }

[duts.lola.route]
path = "cable"
tx_peak_power = "33 dBm"
rx_max_input = "0 dBm"
attenuator = "attenuator"
parts = [{ name = "pad", loss = "40 dB" }]
"""


def plan_of(tmp_path, content):
    path = tmp_path / "bench.toml"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_plan(path)


@pytest.mark.parametrize(
    "content",
    [
        codecs.BOM_UTF8 + BENCH.encode(),
        BENCH.replace("\n", "\r\n"),
        BENCH.replace("250 us", "250 µs"),
        BENCH.replace("250 us", "250 μs").encode("utf-16"),
        BENCH.replace("250 us", "250 µs").encode("cp1252"),
        BENCH.replace("250 us", "0,25ms"),
    ],
    ids=["bom", "crlf", "micro", "utf-16", "cp1252", "comma"],
)
def test_ordinary_variations_read_like_the_clean_file(tmp_path, content):
    plan = plan_of(tmp_path, content)
    assert plan.problems == []
    assert plan.instruments["attenuator"].settings.settle_s == 250e-6
    assert plan.addresses() >= {"COM7", "COM4", r"\\.\COM12"}


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        (
            'address = "COM7"',
            'adress = "COM7"',
            "instruments.attenuator.adress: unknown key. Did you mean 'address'?",
        ),
        (
            '"40 dB"',
            '"20 dB"',
            "the receiver could get 13.0 dBm, and its maximum input is 0 dBm. Add a pad of 13 dB",
        ),
        (
            "channel = 1",
            'channel = 1, voltage = "5 V"',
            "rx.rails.fpga: 5 V is above this rail's maximum of 3.6 V",
        ),
        ("channel = 1", 'channel = 1, max_voltage = "6 V"', "it may not exceed the profile's 3.6 V"),
        ('profile = "lola"', 'profile = "lola"\nlimits.sensitivty.min = 3', "Did you mean 'sensitivity'?"),
        ('profile = "lola"', 'profile = "lola"\nlimits.power.when.rial = "rf"', "Did you mean 'rail'?"),
        ('profile = "lola"', 'profile = "lola"\nlimits.power.when.state = "RX"', "Did you mean 'rx'?"),
        ('profile = "lola"', 'profile = "lola"\nlimits.power.when.rail = "fgpa"', "Did you mean 'fpga'?"),
        ('"COM4"', '"COM7"', "duts.lola.rx.address: COM7 is already the port of instruments.attenuator"),
        ('"40 dB"', '"-40 dB"', "counts as an amplifier. If it attenuates, write 40 dB."),
        ('"hmc624"', '"HMC624A"', "Did you mean 'hmc624'?"),
        (
            "[duts.lola.route]",
            "[duts.lol.route]",
            "If these keys belong to lola, correct the name",
        ),
        ('profile = "lola"', "", "duts.lola.profile: this key is required. It must name a profile"),
        ('"33 dBm"', '"-30 dBm"', "tx_peak_power: -30 dBm is below link.tx_power"),
        ("channel = 1", "channel = 4", "duts.lola.rx.rails.fpga"),
        ('rx.address = "COM4"', 'rx.address = "ssh://board:abc"', "is no SSH address"),
        ('supply = "supply"', 'supply = "suply"', "there is no instrument 'suply'. Did you mean 'supply'?"),
        ('attenuator = "attenuator"', 'attenuator = "supply"', "needs the capability Attenuator"),
        ('"250 us"', '"250 V"', "'250 V' cannot be expressed in s"),
        (
            'rx.address = "COM4"',
            'rx.address = "COM4"\nrx.password = "x"',
            "passwords do not belong in a file",
        ),
        (
            'rx.address = "COM4"',
            'rx.address = "ssh://root:secret@board"',
            "passwords do not belong in a file",
        ),
        ('profile = "lola"', 'profile = "lola"\nlimits.power.max = "3 s"', "limits.power: '3 s' cannot be"),
        ('profile = "lola"', 'profile = "lola"\nconsole.banner = "("', "console.banner: this is no regular"),
    ],
)
def test_a_problem_is_named_with_its_file_and_place(tmp_path, right, wrong, message):
    problems = "\n".join(plan_of(tmp_path, BENCH.replace(right, wrong)).problems)
    assert message in problems and "bench.toml" in problems and "secret" not in problems


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("name = 3.3 V", "Put a quantity with a unit in quotes"),
        ("a = " + "[" * 5000 + "]" * 5000, "nested more than"),
        ("#" * 2**21, "larger than 1 MiB"),
        (b"\x89PNG\r\n\x1a\n\0\0", "not a text file"),
    ],
    ids=["unquoted", "nested", "huge", "binary"],
)
def test_what_is_no_bench_file_is_refused(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        plan_of(tmp_path, content)


VALUES = st.sampled_from(
    ["1", "-1", "nan", '""', '"x"', "[]", "[1]", "{}", "{a = 1}", "true", "1979-05-27", "1e999"]
)


@given(line=st.integers(0, BENCH.count("\n") - 1), value=VALUES)
def test_no_value_in_any_place_gives_a_traceback(tmp_path_factory, line, value):
    lines = BENCH.splitlines()
    key, equals, _ = lines[line].partition(" = ")
    if not equals:  # a table's header, or an empty line
        key = key.strip("[]").rpartition(".")[2] or "x"
    lines[line] = f"{key} = {value}"
    try:
        problems = plan_of(tmp_path_factory.mktemp("bench"), "\n".join(lines)).problems
    except InputError as error:
        problems = [str(error)]
    assert all("bench.toml" in problem for problem in problems)


@given(st.floats(-1e12, 1e12), st.sampled_from([("mV", 1e-3), ("kV", 1e3), ("µV", 1e-6), ("V", 1), ("", 1)]))
def test_a_quantity_reads_back_as_written(number, prefix):
    assert parse_quantity(f"{number!r} {prefix[0]}", "V") == pytest.approx(number * prefix[1], rel=1e-12)


def test_unreachable_and_wrong_instruments_are_listed_together_with_nothing_switched_on(virtual_rack):
    rack = virtual_rack(["lola"])
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))  # ours, and not listening

        def spoil(bench):
            instruments = bench["instruments"]
            instruments["supply"]["address"] = f"TCPIP::127.0.0.1::{closed.getsockname()[1]}::SOCKET"
            instruments["tx-supply"]["address"] = instruments["switch"]["address"]
            bench["chamber"]["timout"] = 1

        with pytest.raises(InputError) as refusal, open_rack(rewrite(rack, spoil)):
            pytest.fail("the bench was opened")
    lines = str(refusal.value).splitlines()
    for part in ("chamber.timout: unknown key", "instruments.supply: ", "expected the model"):
        assert any(part in line for line in lines), lines
    assert not any(rail.set_v for rail in rack.rails.values())


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("levels = [30, 20, 0]", "levels must rise"),
        ("Settings = dict", "it needs Settings"),
        ("1 / 0", "line 4"),
    ],
)
def test_a_users_own_driver_is_checked_too(tmp_path, body, message):
    (tmp_path / "pad.py").write_text(
        "from harness.capabilities.device import Connection\nclass Pad:\n    Settings = Connection\n"
        f"    {body}\n    def __init__(self, settings, site): pass\n    def set(self, level): pass\n"
    )
    plan = plan_of(tmp_path, 'name = "b"\n[instruments.pad]\ndriver = "pad.py:Pad"\naddress = "COM1"\n')
    assert message in plan.problems[0]
