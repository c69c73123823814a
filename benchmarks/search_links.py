"""The simulated links of the search's benchmark, and the bench time that they count.

The search's constants may be tuned on TUNING. They are never tuned on REPORTED.
"""

import math
import zlib
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from scipy.optimize import brentq

from benchmarks import search_curves as theory
from harness.reference import ieee802154

CALL_S = 0.05
MOVE_S = 0.05
TOLERANCE_DB = 0.25
HINT_ERROR_DB = 0.15  # a standard deviation
CROSSING_SPAN = 0.2, 0.9  # of the attenuator's range
TABLE_DB = np.concatenate([np.arange(-40, -4, 0.25), np.arange(-4, 4, 0.02), np.arange(4, 25.1, 0.25)])


@dataclass(frozen=True)
class LinkKind:
    """A radio, the PER at which its sensitivity is defined, and the attenuator in front of it."""

    name: str
    curve: theory.PerCurve
    target: float
    packet_rate_hz: float
    step_db: float
    range_db: float = 90

    @cached_property
    def levels(self) -> list[float]:
        """In dB of attenuation."""
        return [index * self.step_db for index in range(round(self.range_db / self.step_db) + 1)]

    @cached_property
    def _log_hazards(self) -> np.ndarray:
        """log(−log(1 − PER)) at TABLE_DB. It is nearly straight, so it interpolates well."""
        crossing_db = brentq(lambda snr_db: self.curve(snr_db) - self.target, -30, 30)
        rates = np.array([self.curve(crossing_db - past_db) for past_db in TABLE_DB])
        return np.log(-np.log1p(-rates.clip(1e-300, 1 - 1e-15)))

    @cached_property
    def slope(self) -> float:
        """Of the log hazard at the crossing, in nepers a dB."""
        before, after = np.interp([-0.02, 0.02], TABLE_DB, self._log_hazards)
        return float(after - before) / 0.04

    @property
    def limit_s(self) -> float:
        """The Cramér-Rao limit on the time to ±TOLERANCE_DB at 95 %, if the curve's shape is unknown.

        It supposes one batch, sent exactly at the crossing: no time is spent in looking for it, and the
        attenuator has no steps. A method that knows the shape can beat it, by counting at a higher PER.
        """
        per_db = self.slope * -math.log1p(-self.target) * (1 - self.target)
        packets = (1.96 / TOLERANCE_DB / per_db) ** 2 * self.target * (1 - self.target)
        return packets / self.packet_rate_hz + CALL_S + MOVE_S

    def per(self, past_db: float) -> float:
        """The PER with `past_db` more attenuation than at the crossing."""
        return -math.expm1(-math.exp(np.interp(past_db, TABLE_DB, self._log_hazards)))


class TimedLink:
    """One trial: a link whose crossing lies at random, and that counts the seconds spent on it.

    The seed alone places the crossing, so every method meets the same ones. `night` changes only the losses.
    """

    def __init__(self, kind: LinkKind, seed: int, night: int = 0) -> None:
        self.kind = kind
        self.random = np.random.default_rng([zlib.crc32(kind.name.encode()), seed])
        self.crossing = kind.range_db * self.random.uniform(*CROSSING_SPAN)
        self.random.bit_generator.advance(night << 64)
        self.level: float | None = None
        self.seconds = 0.0
        self.calls = 0

    def hint(self, wrong_db: float = 0) -> float:
        """The crossing as last night's search would give it, if the link has since moved by `wrong_db`."""
        near = self.crossing + wrong_db + self.random.normal(0, HINT_ERROR_DB)
        return min(max(near, 0), self.kind.range_db)

    def send_at(self, level: float, packets: int) -> int:
        """How many of the packets were lost. The first call pays for a change of level too."""
        self.seconds += packets / self.kind.packet_rate_hz + CALL_S + MOVE_S * (level != self.level)
        self.level = level
        self.calls += 1
        return int(self.random.binomial(packets, self.kind.per(level - self.crossing)))


REPORTED = (
    LinkKind("BLE", theory.uncoded("fsk", 368), 0.308, 1600, 0.25),
    LinkKind("802.15.4", partial(ieee802154.packet_error_rate, packet_bits=208), 0.01, 200, 1),
    LinkKind("Wi-Fi", theory.convolutional(theory.K7_PATHS, 8000), 0.1, 500, 1),
    LinkKind("LoRa SF9 10%", theory.lora_packet(9, 1, 50), 0.1, 1, 1),
    LinkKind("LoRa SF9 1%", theory.lora_packet(9, 1, 50), 0.01, 5, 0.25),
    LinkKind("LOLA", theory.block_code(7, 1, 64), 0.001, 9600, 0.5, 31.5),
    LinkKind("LDPC 16200", theory.ldpc(16200, 1 / 2), 0.1, 250, 0.5),
    LinkKind("Reed-Solomon", theory.block_code(255, 16, 1, symbol_bits=8), 0.005, 2000, 0.25, 63.75),
    LinkKind("BLE coded", theory.convolutional(theory.K4_PATHS, 336), 0.308, 267, 1),
    LinkKind("Rician FSK", theory.rician(theory.uncoded("fsk", 256), 10), 0.1, 100, 0.5),
)
TUNING = (
    LinkKind("BPSK short", theory.uncoded("bpsk", 128), 0.3, 2500, 0.5),
    LinkKind("FSK long", theory.uncoded("fsk", 8192), 0.08, 100, 0.25),
    LinkKind("QPSK", theory.uncoded("qpsk", 512), 0.01, 400, 1),
    LinkKind("K=9 code", theory.convolutional(theory.K9_PATHS, 2048), 0.2, 800, 1),
    LinkKind("LoRa SF11 5%", theory.lora_packet(11, 4, 16), 0.05, 1, 0.5),
    LinkKind("LoRa SF7 2%", theory.lora_packet(7, 2, 50), 0.02, 8, 1),
    LinkKind("Golay", theory.block_code(23, 3, 20), 0.001, 10_000, 0.25, 31.75),
    LinkKind("LDPC 6144", theory.ldpc(6144, 2 / 3), 0.02, 1000, 0.5, 63.5),
    LinkKind("Nakagami QPSK", theory.nakagami(theory.uncoded("qpsk", 1000), 6), 0.05, 300, 1),
)
SETS = {"reported": REPORTED, "tuning": TUNING}
