"""Routes that split and join, and a DUT's further routes."""

import math
from pathlib import Path

import numpy as np
import pytest
import tomli_w
from hypothesis import given, settings
from hypothesis import strategies as st

from harness.capabilities import IqWaveform, Tone
from harness.config.overlays import overlay
from harness.config.plan import read_plan
from harness.config.route import Route
from harness.errors import InputError, Unavailable

DRIVERS = Path(__file__).with_name("branch_drivers.py").resolve()
LIMITS = {"path": "cable", "tx_peak_power": 33, "rx_max_input": 0}
ENDS = {"tx": {"address": "/nonexistent/tx"}, "rx": {"address": "/nonexistent/rx"}}


def part(name, loss_db, **keys):
    return {"name": name, "loss": loss_db, **keys}


PARTS = [part("coupler", 1), part("chip", 2), part("pad", 40), part("combiner", 3)]
MEASURED = [{"name": "cable", "touchstone": "cable.s2p"}]
BENCH = {
    "name": "lab",
    "instruments": {
        "chip": {"driver": "hmc624", "address": "/nonexistent/chip"},
        "cables": {"driver": "manual-switch", "states": {"long": "Long.", "short": "Short."}},
        "analyser": {"driver": f"{DRIVERS}:TenDbmAnalyser"},
        "vector": {"driver": f"{DRIVERS}:WaveformsOnly"},
        "smb": {"driver": "rs-smb100a", "address": "TCPIP::127.0.0.1::9::SOCKET"},
    },
    "duts": {"lola": {"profile": "lola", **ENDS}},
}
ROUTE = LIMITS | {
    "attenuator": "chip",
    "switches": {"cables": "long"},
    "parts": PARTS,
    "analyser": {"instrument": "analyser", "after": "coupler", "parts": [part("tap", 20), *MEASURED]},
    "interferer": {"source": "vector", "max_level": 0, "parts": [*MEASURED, part("combiner", 3)]},
}
SHORT = LIMITS | {"switches": {"cables": "short"}, "parts": [*MEASURED, part("pad", 31)]}


@pytest.fixture
def plan(tmp_path):
    def read(route=(), short=(), duts=()):
        rows = "".join(f"{ghz} 0 0 {-db} 0 0 0 0 0\n" for ghz, db in {5: 0, 5.5: 3, 6: 4}.items())
        (tmp_path / "cable.s2p").write_text(f"# GHZ S DB R 50\n{rows}")
        lola = {"route": overlay(ROUTE, dict(route)), "routes": {"short": overlay(SHORT, dict(short))}}
        bench = overlay(BENCH, {"duts": {"lola": lola, **dict(duts)}})
        (tmp_path / "bench.toml").write_text(tomli_w.dumps(bench))
        return read_plan(tmp_path / "bench.toml")

    return read


def test_a_branch_loses_its_own_parts_and_those_that_it_shares(plan):
    bench = plan({"interferer": {"before": "combiner"}})
    spec = bench.duts["lola"].spec
    assert bench.problems == []
    assert spec.route.analyser_loss_at(6e9) == pytest.approx(1 + 20 + 4)
    assert spec.route.interferer_loss_at(6e9) == pytest.approx(4 + 3 + 3)
    assert spec.routes["short"].loss_at(6e9) == pytest.approx(4 + 31)


@pytest.mark.parametrize(
    ("route", "cause"),
    [
        ({"analyser": {"after": "copler"}}, "analyser.after: the route has no part 'copler'. Did you mean"),
        ({"analyser": {"after": "chip"}}, "the analyser must leave before the attenuator"),
        ({"interferer": {"before": "chip"}}, "the interferer must join after the attenuator"),
        ({"parts": [PARTS[0], *PARTS]}, "several parts are named 'coupler'"),
        ({"parts": [PARTS[0], *PARTS[2:]]}, "List the attenuator among the parts, as 'chip'"),
        ({"interferer": {"source": "vectr"}}, "source: there is no generator or DUT 'vectr'. Did you mean"),
        ({"interferer": {"source": "chip"}}, "source: chip (hmc624) is no generator"),
        ({"interferer": {"source": "lola"}}, "a DUT cannot be its own interferer"),
        ({"analyser": {"instrument": "smb"}}, "this needs the capability SpectrumAnalyser"),
        ({"analyser": {"max_input": "loud"}}, "analyser.max_input: 'loud' is not a quantity"),
        ({"analyser": {"max_input": 5}}, "the analyser could get 9.0 dBm"),
        ({"analyser": {"parts": [], "max_input": 40}}, "the analyser could get 32.0 dBm"),
        (
            {"interferer": {"max_level": 5}},
            "0.9 dBm (-13.0 from the transmitter and -1.0 from the interferer)",
        ),
        ({"interferer": {"max_reverse_power": -20}}, "the interferer's output could get -16.0 dBm"),
        ({"interferer": {"parts": [part("amp", 6, max_input=-5)]}}, "the interferer's amp could get"),
        ({"interferer": {"parts": [{"name": "x", "touchstone": "gone.s2p"}]}}, "gone.s2p"),
    ],
)
def test_a_wrong_branch_is_refused_with_its_place(route, cause, plan):
    (problem,) = plan(route).problems
    assert "bench.toml, duts.lola.route" in problem and cause in problem


@pytest.mark.parametrize(
    ("short", "cause"),
    [
        ({"parts": [part("pad", 30)]}, "the receiver could get 3.0 dBm"),
        ({"switches": {"cables": "shrt"}}, "switches.cables: it has no state 'shrt'. Did you mean 'short'?"),
        ({"switches": {"cables": "long"}}, "nothing tells this route from route"),
        ({"rx_max_input": 5}, "rx_max_input: it is above that of the DUT's own route"),
        ({"tx_peak_power": 30}, "tx_peak_power: it is below that of the DUT's own route"),
    ],
)
def test_a_further_route_is_checked_as_the_duts_own_is(short, cause, plan):
    (problem,) = plan(short=short).problems
    assert "duts.lola.routes.short" in problem and cause in problem


@pytest.mark.parametrize(("profile", "problems"), [("pluto", 0), ("lola", 1)])
def test_only_a_dut_that_is_an_iq_radio_may_be_the_interferer(profile, problems, plan):
    ends = {end: {"address": f"ip:127.0.0.1:{port}"} for end, port in (("tx", 7), ("rx", 8))}
    found = plan({"interferer": {"source": "other"}}, duts={"other": {"profile": profile, **ends}}).problems
    assert ["the DUT other is no IQ radio" in problem for problem in found] == [True] * problems


def test_every_route_and_the_analyser_are_checked_again_at_each_corner(plan):
    with pytest.raises(InputError) as refusal:
        plan().duts["lola"].at({"frequency_hz": 5.15e9})
    assert "route: with the attenuator at its minimum, the analyser could get 11." in str(refusal.value)
    assert "routes.short: with the attenuator at its minimum, the receiver could get 1.1 dBm" in str(
        refusal.value
    )


def test_a_combiners_isolation_protects_the_source(plan):
    assert plan({"interferer": {"max_reverse_power": -32, "isolation": 20}}).problems == []
    assert "get -33.0 dBm" in plan({"interferer": {"max_reverse_power": -34, "isolation": 20}}).problems[0]


def test_an_interferer_reaches_the_analyser_backwards_unless_it_is_isolated():
    def overdriven(isolation_db):
        route = Route(
            **LIMITS | {"tx_peak_power": -30, "rx_max_input": 30},
            parts=[part("cable", 1), part("combiner", 6)],
            analyser={"instrument": "a", "max_input": 10},
            interferer={"source": "g", "max_level": 20, "parts": [part("in", 6)], "isolation": isolation_db},
        )
        return list(route.overdriven(1e9))

    assert "the analyser could get 13.1 dBm" in overdriven(0)[0]
    assert overdriven(10) == []


def test_an_interferer_is_checked_at_its_own_frequency_and_level(plan):
    route = plan().duts["lola"].spec.route
    assert route.overdriven_by_interferer(5.5e9, 6e9, 0) == []
    assert "its max_level is 0 dBm" in route.overdriven_by_interferer(5.5e9, 6e9, 1)[0]
    route = plan({"interferer": {"max_level": 3}}).duts["lola"].spec.route
    assert "the receiver could get 1.8 dBm" in route.overdriven_by_interferer(5.5e9, 5e9, 3)[0]


def test_a_frequency_beyond_a_touchstone_part_can_skip_a_test(plan):
    route = plan().duts["lola"].spec.route
    for ask in (route.analyser_loss_at, lambda hz: route.overdriven_by_interferer(5.5e9, hz, 0)):
        with pytest.raises(Unavailable, match="it covers 5000 to 6000 MHz, and not 11000 MHz"):
            ask(11e9)


@settings(max_examples=40)
@given(st.floats(-30, 30), st.floats(-30, 30), st.floats(0, 30), st.floats(0, 30))
def test_the_receiver_is_refused_just_when_two_carriers_would_peak_above_it(
    tx_dbm, other_dbm, own_db, side_db
):
    route = Route(
        **LIMITS | {"tx_peak_power": tx_dbm},
        parts=[part("pad", own_db)],
        interferer={"source": "g", "max_level": other_dbm, "parts": [part("pad", side_db)]},
    )
    beat = np.exp(1j * np.linspace(0, math.tau, 65))
    peak_mw = max(abs(10 ** ((tx_dbm - own_db) / 20) + 10 ** ((other_dbm - side_db) / 20) * beat) ** 2)
    assert abs(peak_mw - 1) < 1e-6 or any(route.overdriven(1e9)) == (peak_mw > 1)


def test_the_interferers_max_level_holds_on_its_generator_for_tones_and_the_peaks_of_waveforms(plan):
    limit = r"the limit is \+0 dBm, from duts.lola.route.interferer.max_level"
    smb = plan({"interferer": {"source": "smb"}}).instruments["smb"].driver
    smb.check_tone(Tone.at_dbm(1e9, 0))
    with pytest.raises(InputError, match=limit):
        smb.play(Tone.at_dbm(1e9, 0.1))

    vector = plan().instruments["vector"].driver
    two_tones = IqWaveform("two tones", np.cos(np.arange(64) * math.tau / 8 + 1e-3).astype("complex64"), 1e6)
    for ask in (vector.check_waveform, vector.play_waveform, lambda *a: vector.send_waveform(*a, periods=1)):
        ask(two_tones, 1e9, -3.1)
        with pytest.raises(InputError, match=rf"peaks at \+1.01 dBm, and {limit}"):
            ask(two_tones, 1e9, -2)
    assert vector.played == [-3.1, -3.1]
