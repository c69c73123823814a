"""A link's proof finds every fault that its receiver can show, and blames the rack for no flaw of a receiver."""

import math
from contextlib import contextmanager, suppress
from itertools import product
from types import SimpleNamespace

import numpy as np
import pytest

from harness.config.link_spec import LinkSpec
from harness.config.route import Route
from harness.errors import Unavailable
from harness.measure import path_proof
from harness.measure.link import Link
from harness.measure.path_faults import Passed, PathFault, Undecided
from harness.stats.counts import PacketCount

LEVELS = [step / 2 for step in range(64)]
READINGS = {  # what a receiver reads for a true level in dB, from 0 at the least attenuation
    "fine": lambda db: round(db, 1),
    "whole dB": round,
    "3 dB steps": lambda db: 3 * math.floor(db / 3) + 0.3,
    "6 dB steps": lambda db: 6 * round(db / 6),
    "saturated": lambda db: round(min(db, -10), 1),
    "saturated and coarse": lambda db: 2 * round(min(db, -7) / 2),
    "with a floor": lambda db: round(max(db, -9), 1),
    "too shallow": lambda db: round(0.6 * db, 1),
    "too steep": lambda db: round(1.12 * db, 1),
    "bent": lambda db: round(db + 1.5 * math.sin(db / 3), 1),
    "constant": lambda db: -60,
    "none": None,
}


class Radio:
    """A receiver behind a six-bit attenuator, with no transport, so that hundreds of proofs take a second."""

    levels = LEVELS

    def __init__(self, reading, seed, *, stuck=None, stuck_in=False, waterfall_db=None, noise_db=None):
        self.dice = dice = np.random.default_rng(seed)
        self.reading, self.stuck, self.stuck_in = READINGS[reading], stuck, stuck_in
        self.noise_db = dice.choice([0, 0.05, 0.3, 1]) if noise_db is None else noise_db
        self.waterfall_db = waterfall_db or dice.uniform(6, 40)
        self.offset_db, self.true_db, self.overloaded_below_db = dice.random(), 0, -1

    def set(self, level_db):
        code = round(2 * level_db)
        if self.stuck is not None:
            code = code | 1 << self.stuck if self.stuck_in else code & ~(1 << self.stuck)
        self.true_db = code / 2

    def count_packets(self, packets):
        rate = 1 / (1 + math.exp(min(50, 2 * (self.waterfall_db - self.true_db))))
        rate = 0.9 if self.true_db < self.overloaded_below_db else rate
        return PacketCount(packets, self.dice.binomial(packets, rate))

    def read_level(self):
        if self.reading is None:
            raise Unavailable("It gives no level.")
        return self.reading(self.offset_db - self.true_db + self.dice.normal(0, self.noise_db))

    @contextmanager
    def transmitting(self):
        yield


def link_to(radio, packet_rate_hz=1000):
    spec = LinkSpec.model_validate({"frequency": 1e9, "packet_rate": packet_rate_hz})
    route = Route.model_validate(
        {"path": "cable", "tx_peak_power": 0, "rx_max_input": 0, "attenuator": "pad"}
    )
    dut = SimpleNamespace(
        name="radio",
        spec=SimpleNamespace(link=spec, route=route, source=None),
        route_named=lambda name: route,
        driver=radio,
        attempt=lambda reading: reading(),
        arrange=lambda action: action(),
        route_calibration=None,
        recoveries=0,
        own_commands_sent=0,
        has_own_commands=False,
        level_step_db=1.0,
    )
    dut.bench = SimpleNamespace(
        routed=dut,
        routed_over=None,
        air_time_s=0,
        instrument=lambda name, capability: radio,
        allow_air_time=lambda seconds: None,
        chamber=None,
    )
    return Link(dut)


def prove(link):
    results = list(path_proof.check_whole_path(link))
    bits = [result for result in results if isinstance(result, Passed) and result.device == "instruments.pad"]
    return len(bits), " ".join(result.warning for result in results if isinstance(result, Undecided))


@pytest.mark.parametrize("reading", READINGS)
def test_no_flaw_of_a_receivers_reading_is_taken_for_a_fault_of_the_rack(reading):
    for seed in range(4 if reading == "none" else 15):
        link = link_to(Radio(reading, seed))
        for _ in range(2):
            sound, warnings = prove(link)
            assert sound == 6 or "bits of" in warnings, seed
            list(path_proof.check_briefly(link))


@pytest.mark.parametrize("stuck_in", [False, True])
@pytest.mark.parametrize(
    ("reading", "bits"),
    [("fine", range(6)), ("too shallow", range(2, 6)), ("whole dB", range(2, 6)), ("3 dB steps", (4, 5))],
)
def test_a_stuck_bit_is_named_wherever_the_reading_can_show_it(reading, bits, stuck_in):
    for bit, seed in product(bits, range(5)):
        radio = Radio(reading, seed, stuck=bit, stuck_in=stuck_in, waterfall_db=22, noise_db=0.05)
        with pytest.raises(PathFault, match=f"instruments.pad: .*its {2**bit / 2:g} dB bit"):
            prove(link_to(radio))


@pytest.mark.parametrize("reading", READINGS)
def test_a_stuck_bit_is_never_called_sound_in_silence(reading):
    for bit, seed in product(range(6), range(3)):
        radio = Radio(reading, seed, stuck=bit, waterfall_db=22, noise_db=0.05)
        with suppress(PathFault):
            sound, warnings = prove(link_to(radio))
            assert sound < 6 and f"{2**bit / 2:g}" in warnings, (bit, seed)


def test_a_saturated_reading_is_tried_again_at_weaker_levels():
    with pytest.raises(PathFault, match="its 2 dB bit changes the level by"):
        prove(link_to(Radio("saturated", 0, stuck=2, waterfall_db=22, noise_db=0.05)))


@pytest.mark.parametrize(("bit", "waterfall_db"), [(3, 18), (4, 20), (5, 12), (2, 21)])
def test_with_no_level_reading_packets_show_a_stuck_bit_near_the_waterfall(bit, waterfall_db):
    with pytest.raises(PathFault, match=f"more packets arrive .* its {2**bit / 2:g} dB bit is stuck"):
        prove(link_to(Radio("none", 0, stuck=bit, waterfall_db=waterfall_db)))


def test_with_no_level_reading_the_run_says_what_was_not_checked():
    _, warnings = prove(link_to(Radio("none", 0, waterfall_db=20)))
    assert "bits of 0.5, 1, 2, 4, 8, 16 dB were not checked by level" in warnings
    assert "they can miss one" in warnings and "leakage was not checked" in warnings


def test_an_overloaded_receiver_is_not_taken_for_a_stuck_bit():
    for overloaded_below_db in (1, 2, 4, 8):
        radio = Radio("none", 0, waterfall_db=24)
        radio.overloaded_below_db = overloaded_below_db
        assert "showed no fault" in prove(link_to(radio))[1]


def test_a_slow_link_is_not_searched_for_hours():
    link = link_to(Radio("none", 0, waterfall_db=20), packet_rate_hz=1)
    _, warnings = prove(link)
    assert "too slow" in warnings and "drift was not checked" in warnings
    assert link.dut.bench.air_time_s < 2000


def test_one_step_of_a_coarse_reading_is_no_drift_and_three_are():
    link = link_to(radio := Radio("3 dB steps", 0, waterfall_db=28, noise_db=0))
    radio.offset_db = 2.05
    prove(link)
    radio.offset_db = 1.95
    prove(link)
    radio.offset_db = -9
    with pytest.raises(PathFault, match="has moved by -12"):
        prove(link)


def test_a_level_that_a_campaigns_own_command_moved_is_not_blamed_on_the_rack():
    link = link_to(radio := Radio("fine", 0, waterfall_db=28, noise_db=0.05))
    prove(link)
    radio.offset_db, link.dut.own_commands_sent = -6, 1
    assert "own command" in prove(link)[1]


def test_a_reference_that_was_read_under_a_campaigns_own_command_proves_no_drift():
    link = link_to(radio := Radio("fine", 0, waterfall_db=28, noise_db=0.05))
    link.dut.own_commands_sent, link.dut.has_own_commands = 1, True
    prove(link)
    radio.offset_db, link.dut.has_own_commands = 6, False
    assert "own command" in prove(link)[1]
