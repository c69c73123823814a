import random

import pytest

from harness.errors import InputError
from harness.virtual.world import World

HERE = {
    "scenario": "los",
    "frequency_hz": 5.5e9,
    "channel": 100.0,
    "phy": "2M",
    "supply_v": 1.8,
    "temperature_c": 33.5,
    "serial": "007",
    "image": "b.bin",
}


def declared(*faults, corner=HERE, **bounds):
    return World(0, faults).corner_fault("hum", "it hums", lambda: corner, default=7, **bounds)


@pytest.mark.parametrize(
    ("text", "size"),
    [
        ("hum", 7),
        ("hum=3@frequency_hz=5.5e9", 3),
        ("hum@frequency_hz=5.5GHz", 7),
        ("hum=3@frequency_hz=5500 MHz, supply_v=1800mV", 3),
        ("hum=3@frequency_hz=5.505e9", 0),
        ("hum=3@temperature_c=35", 3),
        ("hum=3@temperature_c=35°C", 3),
        ("hum=3@temperature_c=36", 0),
        ("hum=3@channel=100,phy=2m", 3),
        ("hum=3@channel=100,scenario=plate-1", 0),
        ("hum=3@supply_v=1.81", 0),
        ("hum=3@serial=007", 3),
        ("hum=3@serial=7", 0),
        ("hum=3@image=build/b.bin", 3),
        ("hum=3@tx_setting=0", 0),
        ("buzz=3", 0),
    ],
)
def test_a_fault_has_its_size_only_where_every_axis_agrees(text, size):
    assert declared(text)() == size


def test_of_faults_of_one_name_the_narrowest_that_strikes_wins():
    corner = {}
    fault = declared("hum=2@channel=1", "hum=3@channel=2", "hum=4@channel=2,phy=1M", "hum=1", corner=corner)
    sizes = []
    for change in ({"channel": 1}, {"channel": 2}, {"phy": "1M"}, {"channel": 3}):
        corner |= change
        sizes.append(fault())
    assert sizes == [2, 3, 4, 1]


def test_occasions_are_counted_in_each_faults_own_corner():
    corner, seen = {}, []
    nth, first = (declared("hum=2@channel=1", "hum=1@channel=2", corner=corner) for _ in range(2))
    for corner["channel"] in (3, 1, 3, 2, 1, 2, 1):
        seen.append((nth.is_nth(), first.is_among_first()))
    assert [at for at, (is_nth, _) in enumerate(seen) if is_nth] == [3, 4]
    assert [at for at, (_, is_first) in enumerate(seen) if is_first] == [1, 3, 4]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("hum@", "pairs of AXIS=VALUE"),
        ("hum@channel", "pairs of AXIS=VALUE"),
        ("hum@channel=1,2", "'2' is none"),
        ("hum@channel=1@phy=2M", "pairs of AXIS=VALUE"),
        ("hum@frequency=5e9", "no axis frequency. Did you mean 'frequency_hz'"),
        ("hum@frequency_hz=high", "frequency_hz needs a number"),
        ("hum@supply_v=3A", "supply_v needs a number"),
        ("hum@channel=1,channel=2", "give the fault twice"),
        ("hum=nan@channel=1", "must be a number"),
        ("hum=11@channel=1", "from 0 to 10"),
    ],
)
def test_a_bad_fault_is_refused_with_its_text_and_the_cause(text, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        declared(text, low=0, high=10)
    assert str(refusal.value).startswith(f"--fault {text}: ")


def test_a_fault_of_the_whole_run_is_refused_a_corner():
    with pytest.raises(InputError, match="hum cannot strike one corner"):
        World(0, ["hum@channel=1"]).fault("hum", "it hums")


def test_any_text_is_a_fault_or_is_refused():
    rng = random.Random(1)
    pieces = [*"@=,=, -.°C", *HERE, "3", "1e999", "nan", "GHz", "V", "\0", "@channel=", "@supply_v="]
    refused = 0
    for _ in range(2000):
        try:
            assert abs(declared("hum" + "".join(rng.choices(pieces, k=rng.randrange(6))))()) <= 1e6
        except InputError:
            refused += 1
    assert 100 < refused < 1900
