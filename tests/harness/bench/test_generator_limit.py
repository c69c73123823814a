"""A generator is a transmitter."""

import math

import pytest

from harness import open_rack
from harness.bench.bench import Bench
from harness.bench.calibration_check import warnings
from harness.capabilities import Generator, Tone
from harness.config.plan import read_plan
from harness.errors import InputError
from harness.virtual.signals import SignalSource
from tests.campaign_runs import rewrite
from tests.harness.bench.own_bench import driver

ZERO_DBM_V = math.sqrt(0.1)  # its peak across 50 ohms


@pytest.mark.parametrize("key", ["max_level", "max_power"])
def test_a_script_cannot_play_above_the_limit(own, key):
    own.add_instrument("generator", "rs-smb100a", source := SignalSource(), settle=0, **{key: "0 dBm"})
    with open_rack(own.write()) as rack:
        generator = rack.instrument("generator")
        with pytest.raises(InputError, match=rf"\+16.02 dBm, and the limit is \+0 dBm, from its {key}"):
            generator.play(Tone(870e6, peak_v=2.0))
        with pytest.raises(InputError, match="with its AM"):
            generator.play(Tone(870e6, ZERO_DBM_V, am_depth=0.1))
        assert source.emf_peak_v < 0.1
        generator.play(Tone(870e6, ZERO_DBM_V))
        assert source.peak_v == pytest.approx(ZERO_DBM_V)


@pytest.mark.parametrize("kind", ["Generator", "StuckGenerator"], ids=["slots", "dict"])
@pytest.mark.parametrize(
    "tone",
    [
        Tone(1e3, 1.1, math.inf),
        Tone(1e3, 0.6),  # twice that behind the generator's 50 ohms
        Tone(1e3, 0.6, math.inf, am_depth=0.8),
        Tone(1e3, 0.6, math.inf, offset_v=-0.5),
    ],
)
def test_a_users_driver_is_held_to_the_limit_with_no_change(own, kind, tone):
    own.bench["instruments"]["mine"] = driver(kind, max_level="1 V")
    bench = own.open()
    generator = bench.instrument("mine", Generator)
    for method in (generator.play, generator.check_tone):
        with pytest.raises(InputError, match=r"instruments.mine: .* the limit is 1 V"):
            method(tone=tone)
    generator.play(Tone(1e3, 1.0, math.inf))
    assert own.calls == ["played"] and warnings(bench) == []


def test_a_drivers_own_key_of_that_name_stays_its_own(own):
    own.bench["instruments"]["mine"] = driver("GeneratorWithItsOwnKey", max_level=3)
    bench = own.open()
    assert bench.plan.instruments["mine"].settings.max_level == 3 and warnings(bench) == []


@pytest.mark.parametrize(
    ("kind", "level", "cause"),
    [
        ("Generator", 0, "has no unit"),
        ("Generator", "-10", "has no unit"),
        ("Generator", "3 A", "is not a level"),
        ("Generator", "-1 V", "is not a level"),
        ("Generator", "9e99 dBm", "is not a level"),
        ("Heater", "1 V", "only a generator has one"),
    ],
)
def test_a_bad_limit_is_refused_with_its_place(own, kind, level, cause):
    own.bench["instruments"]["mine"] = driver(kind, max_level=level)
    (problem,) = read_plan(own.write()).problems
    assert "bench.toml, instruments.mine.max_level: " in problem and cause in problem


def test_only_a_generator_with_no_limit_from_anywhere_draws_a_warning(virtual_rack):
    rack = virtual_rack(["lola", "stm32"])
    assert warnings(Bench(read_plan(rack.bench_file))) == []
    unwired = rewrite(rack, lambda bench: bench["duts"].pop("stm32"))
    (warning,) = warnings(Bench(read_plan(unwired)))
    assert warning.startswith("instruments.rf-generator: nothing limits") and "lola takes 0 dBm" in warning


def test_a_generator_on_an_adc_pin_is_held_to_the_pins_range(virtual_rack):
    rack = virtual_rack(["stm32"])
    generator = Bench(read_plan(rack.bench_file)).instrument("rf-generator", Generator)
    generator.check_tone(Tone(1e6, 1.65))
    with pytest.raises(InputError, match=r"the input that duts\.stm32\.receiver describes"):
        generator.check_tone(Tone(1e6, 1.66))


def test_evidence_keeps_to_the_limit_and_its_transcript_replays(own, radiorack):
    own.add_instrument("smb", "rs-smb100a", SignalSource(), settle=0, max_level="-30 dBm")
    arguments = ("evidence", "smb", "--yes", "-o", own.folder / "smb.json", "--bench")
    assert "the limit is -30 dBm" in radiorack(*arguments, own.write()).stderr
    own.bench["instruments"]["smb"]["max_level"] = "0 dBm"
    assert radiorack(*arguments, own.write()).returncode == 0
    assert radiorack("evidence", "--replay", own.folder / "smb.json").returncode == 0
