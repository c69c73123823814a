"""The curves of 802.15.4, LoRa and the textbook, against simulated symbols and published figures."""

import math
from importlib.metadata import EntryPoint
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from harness import registry
from harness.config.link_spec import ModelSpec
from harness.errors import InputError
from harness.formats.toml import validate
from harness.measure.link_model import LinkModel
from harness.reference import ieee802154, lora
from harness.reference.curves import packet_error_rate

SEMTECH_SNR_DB = {7: -7.5, 8: -10, 9: -12.5, 10: -15, 11: -17.5, 12: -20}  # SX1276 data sheet, table 13
CODINGS = st.fixed_dictionaries(
    {
        "spreading_factor": st.integers(7, 12),
        "payload_bytes": st.integers(1, 254),
        "bandwidth": st.sampled_from(["7.8 kHz", "125 kHz", "500 kHz"]),
        "coding_rate": st.sampled_from(["4/5", "4/6", "4/7", "4/8"]),
    }
)


def curve(name, **keys):
    return validate(ModelSpec, {"curve": name, **keys}, Path("p.toml"), "link.model").per_at_snr()


def snr_for(per_at_snr, per):
    return LinkModel(per_at_snr, None).snr_for(per)


def noise(rng, *shape):
    return rng.standard_normal((*shape, 2), np.float32).view(np.complex64)[..., 0] / 2**0.5


@pytest.mark.parametrize(("snr_db", "ber"), [(5, 7.38e-14), (2, 5.13e-7), (-1, 0.00114), (-7, 0.175)])
def test_802154_has_the_bit_error_rates_that_ns3_publishes_for_the_annex(snr_db, ber):
    assert ieee802154.bit_error_rate(snr_db) == pytest.approx(ber, rel=0.01)


def test_802154_agrees_with_simulated_symbols():
    bins = noise(np.random.default_rng(1), 100_000, 16)
    bins[:, 0] += math.sqrt(20 * 10**-0.2)
    heard = np.abs(bins).argmax(axis=1)
    assert np.bitwise_count(heard).mean() / 4 == pytest.approx(ieee802154.bit_error_rate(-2), rel=0.1)
    lost = heard.reshape(-1, 40).any(axis=1).mean()  # packets of 20 octets
    assert snr_for(curve("ieee802154", packet_bits=160), lost) == pytest.approx(-2 + 0.5, abs=0.15)


def test_lora_symbols_agree_with_simulated_chirps():
    rng, chip = np.random.default_rng(2), np.arange(128)
    sent = rng.integers(128, size=20_000)
    chirp = np.exp(1j * np.pi * chip**2 / 128).astype(np.complex64)
    received = 10 ** (-11 / 20) * chirp[(chip + sent[:, None]) % 128] + noise(rng, len(sent), 128)
    heard = np.abs(np.fft.fft(received * chirp.conj())).argmax(axis=1)
    assert (heard != sent).mean() == pytest.approx(lora.symbol_error_rate(-11, 7), rel=0.08)


@pytest.mark.parametrize(
    ("parity", "snr_db", "bandwidth_hz"),
    [(1, -10, 125e3), (2, -10, 7.8e3), (3, -11.5, 125e3), (4, -11.5, 7.8e3)],
)
def test_lora_packets_agree_with_simulated_codewords(parity, snr_db, bandwidth_hz):
    """SF 7 and 6 bytes, which make 21 codewords. At 7.8 kHz each symbol carries 5 bits."""
    rng, lost = np.random.default_rng(parity), np.zeros(20_000, bool)
    widths = [5, 7, 7, 2] if bandwidth_hz == 125e3 else [5, 5, 5, 5, 1]
    for width, extra in zip(widths, [4, *[parity] * 4], strict=False):
        shape = (len(lost), 4 + extra)
        is_wrong = rng.random(shape) < lora.symbol_error_rate(snr_db, 7)
        flipped = (rng.integers(1, 128, shape) * is_wrong)[..., None] >> np.arange(width) & 1
        lost |= (flipped.sum(axis=1) > 1).any(axis=1) if extra > 2 else flipped[:, :4].any(axis=(1, 2))
    expected = lora.packet_error_rate(
        snr_db, spreading_factor=7, bandwidth_hz=bandwidth_hz, parity_bits=parity, payload_bytes=6
    )
    assert 0.1 < expected < 0.9 and lost.mean() == pytest.approx(expected, abs=0.012)


@pytest.mark.parametrize("factor", SEMTECH_SNR_DB)
def test_an_ideal_lora_receiver_is_a_little_better_than_semtechs_published_limit(factor):
    ideal_db = snr_for(curve("lora", coding={"spreading_factor": factor, "payload_bytes": 10}), 0.01)
    assert 0 < SEMTECH_SNR_DB[factor] - ideal_db < 2


@given(st.integers(7, 12), st.integers(1, 4), st.integers(1, 255))
def test_a_lora_packet_has_as_many_symbols_as_the_data_sheet_says(factor, parity, length):
    blocks = math.ceil((8 * length - 4 * factor + 44) / (4 * (factor - 2 * (factor >= 11))))
    assert sum(4 + p for _, p in lora.blocks(factor, 125e3, parity, length)) == 8 + blocks * (4 + parity)


@settings(max_examples=60)
@given(CODINGS, st.floats(-30, 10), st.floats(0.01, 5))
def test_more_signal_or_a_shorter_packet_never_loses_more(coding, snr_db, more_db):
    longer = coding | {"payload_bytes": coding["payload_bytes"] + 1}
    bits = 40 + 8 * coding["payload_bytes"]
    for short, long in (
        (curve("lora", coding=coding), curve("lora", coding=longer)),
        (curve("ieee802154", packet_bits=bits), curve("ieee802154", packet_bits=bits + 8)),
    ):
        assert 0 <= short(snr_db + more_db) <= short(snr_db) <= long(snr_db) <= 1
        assert short(-60) > 0.9999 and short(60) == 0


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"curve": "ieee802154"}, "needs packet_bits"),
        ({"curve": "lora"}, "needs coding"),
        (
            {"curve": "lora", "coding": {"spreading_factor": 13, "payload_bytes": 9}},
            "coding.spreading_factor",
        ),
        ({"curve": "lora", "coding": {"spreading_factor": 7, "payload_byte": 9}}, "coding.payload_byte:"),
    ],
)
def test_a_mistake_in_a_model_is_named(keys, said):
    with pytest.raises(InputError, match=f"p.toml, link.model.*{said}"):
        validate(ModelSpec, keys, Path("p.toml"), "link.model")


def test_a_users_installed_curve_keeps_its_name(monkeypatch):
    own = EntryPoint("lora", "harness.kits.lola.curve:per_curve", "")
    lolas = curve("lola")(10)
    monkeypatch.setattr(registry, "installed", lambda group: {"lora": own})
    assert curve("lora")(10) == lolas


@pytest.mark.parametrize(("curve", "ebn0_db"), [("bpsk", 9.59), ("qpsk", 9.59), ("fsk", 13.35)])
def test_textbook_curves_reach_one_error_in_100_000_where_they_should(curve, ebn0_db):
    assert packet_error_rate(curve, ebn0_db, 100) == pytest.approx(1e-3, rel=0.02)
