"""What the six emulators share: the losses, the truth, and the planted faults."""

import math
import re

import pytest

from dut_profiles.stock.emulated_symbols import DIFFERENTIAL, symbol_error_rate
from tests.dut_profiles.stock.terminals import ANGLE_PROMPT, terminals


@pytest.mark.parametrize("snr_db", [6, 10, 13])
def test_simulated_symbols_agree_with_the_textbook(snr_db):
    snr = 10 ** (snr_db / 10)
    sixteen = sum(
        (-1) ** (k + 1) * math.comb(15, k) / (k + 1) * math.exp(-snr * k / (k + 1)) for k in range(1, 16)
    )
    assert symbol_error_rate(16, snr_db) == pytest.approx(sixteen, rel=0.1)
    assert symbol_error_rate(2, snr_db) == pytest.approx(math.exp(-snr / 2) / 2, rel=0.1)
    assert symbol_error_rate(DIFFERENTIAL, snr_db - 3) == pytest.approx(math.exp(-snr / 1.995) / 2, rel=0.1)


def burst(tx, rx, packets, length=20):
    rx.ask("diag start"), tx.ask("diag start"), tx.ask(f"diag send {packets} {length}"), tx.wait(1000)
    return rx.ask("diag stats")


def lost(tx, rx, packets, length):
    return packets - int(re.search(r"received packets: (\d+)", burst(tx, rx, packets, length))[1])


@pytest.mark.parametrize(("faults", "truth_db"), [((), 18), (["rx-noise=3"], 15)])
def test_target_is_lost_at_the_true_sensitivity_and_more_of_longer_packets(tmp_path, faults, truth_db):
    with terminals(tmp_path, "openthread-diag", ANGLE_PROMPT, faults) as (pair, tx, rx):
        controls = pair.air.leg.path.rack.controls
        assert controls["true-sensitivity"]("openthread-diag", "0.01") == pytest.approx(truth_db, abs=0.01)
        pair.air.leg.path.attenuation.level_db = truth_db
        assert lost(tx, rx, 100_000, 20) == pytest.approx(1000, rel=0.1)
        assert lost(tx, rx, 100_000, 127) == pytest.approx(5720, rel=0.05)


def test_planted_faults_strike_the_receiver_in_their_bursts(tmp_path):
    faults = ["split-line=1", "dut-reboot=2", "dut-hang=3"]
    with terminals(tmp_path, "openthread-diag", ANGLE_PROMPT, faults) as (pair, tx, rx):
        assert "received packets: 10[00:00:12.345,000] <inf>" in burst(tx, rx, 1000)
        assert "InvalidState" in burst(tx, rx, 1000)
        tx.ask("diag send 10 20"), tx.wait(1)
        rx.write("version")
        assert "VIRTUAL" not in rx.wait(0)
        pair.air.leg.path.rack.controls["power-cycle"]("openthread-diag", "rx")
        assert "VIRTUAL" in rx.ask("version")
