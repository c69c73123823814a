"""Packets as the air sees them: which receiver can hear one, how long it lasts, and how often it is lost."""

import math
from dataclasses import dataclass

from dut_profiles.stock.emulated_symbols import symbol_error_rate


@dataclass(frozen=True)
class AirPhy:
    """A receiver hears only packets whose `AirPhy` equals its own."""

    name: str
    frequency_hz: float
    order: int  # see symbol_error_rate
    symbol_rate_hz: float
    bandwidth_hz: float


@dataclass(frozen=True)
class AirPacket:
    phy: AirPhy
    air_s: float
    symbols: int  # that must all be right
    header_symbols: int  # those of them without which the receiver does not notice the packet
    payload: bytes = b""

    def error_rate(self, snr_db: float) -> float:
        return 1 - (1 - symbol_error_rate(self.phy.order, snr_db)) ** self.symbols

    def noticed_rate(self, snr_db: float) -> float:
        return (1 - symbol_error_rate(self.phy.order, snr_db)) ** self.header_symbols

    def snr_for(self, error_rate: float) -> float:
        """The Es/N0 in dB at which this share is lost."""
        low_db, high_db = -10.0, 20.0
        while high_db - low_db > 1e-6:
            middle_db = (low_db + high_db) / 2
            if self.error_rate(middle_db) > error_rate:
                low_db = middle_db
            else:
                high_db = middle_db
        return low_db


IEEE802154_CHANNELS_HZ = 2350e6, 5e6


def ieee802154_phy(channel: int) -> AirPhy:
    return AirPhy("802.15.4", 2405e6 + 5e6 * (channel - 11), 16, 62_500, 2e6)


def ieee802154_packet(channel: int, psdu_bytes: int, payload: bytes = b"") -> AirPacket:
    """Four bytes of preamble, a delimiter and the length come before the PSDU. A byte is two symbols."""
    return AirPacket(ieee802154_phy(channel), 32e-6 * (6 + psdu_bytes), 2 * (2 + psdu_bytes), 4, payload)


def fsk_phy(name: str, frequency_hz: float, bit_rate_hz: float) -> AirPhy:
    return AirPhy(name, frequency_hz, 2, bit_rate_hz, bit_rate_hz)


def lora_phy(frequency_hz: float, bandwidth_hz: float, spreading: int) -> AirPhy:
    return AirPhy("LoRa", frequency_hz, 2**spreading, bandwidth_hz / 2**spreading, bandwidth_hz)


def lora_name(phy: AirPhy) -> str:
    return f"SF{phy.order.bit_length() - 1}" if phy.name == "LoRa" else phy.name


def lora_packet(phy: AirPhy, payload: bytes, coded_bits: int = 5, preamble: int = 8) -> AirPacket:
    """A LoRa packet with a header and a CRC, at the rate 4/`coded_bits`. The coding gain is left out."""
    spreading = phy.order.bit_length() - 1
    bits_per_symbol = spreading - 2 * (1 / phy.symbol_rate_hz > 16e-3)
    blocks = max(0, math.ceil((8 * len(payload) - 4 * spreading + 44) / (4 * bits_per_symbol)))
    symbols = 8 + blocks * coded_bits
    return AirPacket(phy, (preamble + 4.25 + symbols) / phy.symbol_rate_hz, symbols, 8, payload)
