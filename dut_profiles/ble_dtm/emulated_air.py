"""Two emulated Bluetooth LE radios in a test, and the air between them, whatever protocol drives them.

A transmitter sends for as long as the host leaves it on, so these links, alone on the rack, run in real time.
"""

import math
import time
from collections.abc import Callable

from harness.virtual.board import VirtualBoard
from harness.virtual.conditions import RadioConditions
from harness.virtual.rf import Leg
from harness.virtual.world import World

NOISE_FLOOR_DBM = -106.0  # in 1 MHz, with the demodulator's loss. It and the currents are our assumptions.
LOADS = {"vdd": (3.0, {"idle": 0.0012, "rx": 0.0055, "tx": 0.0060})}
BIT_US = {1: 1.0, 2: 0.5, 3: 8.0, 4: 2.0}  # by the PHY's number
PHY_NAMES = {1: "1M", 2: "2M", 3: "coded-s8", 4: "coded-s2"}
FIRST_CHANNEL_HZ, SPACING_HZ = 2402e6, 2e6


class LeRadio:
    def __init__(self, clock_error_ppm: float = 0.0) -> None:
        self.power = VirtualBoard(LOADS)
        self.key: Callable[[bool], None] = lambda on: None  # told when its transmitter comes on and goes off
        self.take_count: Callable[[], int] = lambda: 0  # of the packets received since it was last called
        self.has_heard: Callable[[], bool] = lambda: False  # a burst, since then
        self.channel = self.power_dbm = 0
        self.length, self.phy = 37, 1
        self.started = 0.0
        self.clock_error_ppm = clock_error_ppm

    @property
    def interval_us(self) -> int:
        bits = 16 + 8 * self.length + 24  # header, payload and CRC
        coded = self.phy > 2
        lead_us = 376 + 3 * BIT_US[self.phy] if coded else 8 + 32 * BIT_US[self.phy]
        return -int((lead_us + bits * BIT_US[self.phy] + 249) // -625) * 625


class Air:
    """Decides each bit as a non-coherent FSK receiver would: by the larger of two noisy envelopes."""

    def __init__(self, world: World, leg: Leg, tx: LeRadio, rx: LeRadio) -> None:
        self._leg = leg
        self._rng = world.rng(f"{leg.name}.air")
        self._extra_db = leg.fault(
            "rx-noise", "the receiver has this many dB more noise", default=3, low=-60, high=60
        )
        # Packets, their bits and Eb/N0. They are decided only at the report, so that Tx answers at once.
        self._heard: list[tuple[int, int, float]] = []
        self.tx, self.rx = tx, rx
        self.tx.key, self.rx.take_count = self._key, self._take_count
        self.rx.has_heard = lambda: bool(self._heard)
        self._conditions = RadioConditions(leg.path.rack, leg.name, tx.power, rx.power, "vdd")
        self._conditions.enter_in(leg)
        leg.axes |= {
            "channel": lambda: (leg.frequency_hz - FIRST_CHANNEL_HZ) / SPACING_HZ,
            "phy": lambda: PHY_NAMES[tx.phy],
            "tx_setting": lambda: tx.power_dbm,
        }
        # A coded receiver takes either code, since each packet says which it has.
        leg.rx_axes["phy"] = lambda: PHY_NAMES[tx.phy if min(tx.phy, rx.phy) > 2 else rx.phy]

    def true_sensitivity_db(self, target_per: float) -> float:
        """The attenuation that loses this share of packets like the last that was sent, on a healthy path."""
        tx = self.tx
        bit_error_rate = 1 - (1 - target_per) ** (1 / _bits(tx))
        needed_db = 10 * math.log10(-2 * math.log(2 * bit_error_rate) / BIT_US[tx.phy])
        return self._snr_db(sum(self._leg.healthy_losses_db)) - needed_db

    def _snr_db(self, loss_db: float) -> float:
        noise_dbm = NOISE_FLOOR_DBM + self._extra_db() + self._conditions.noise_db()
        return self.tx.power_dbm + self._conditions.output_db() - loss_db - noise_dbm

    def _key(self, on: bool) -> None:
        ending, tx, rx = self._leg.keyed and not on, self.tx, self.rx
        if on or ending:
            self._leg.frequency_hz = FIRST_CHANNEL_HZ + SPACING_HZ * tx.channel
            listens = rx.power.state == "rx"
            self._leg.rx_frequency_hz = FIRST_CHANNEL_HZ + SPACING_HZ * rx.channel if listens else None
        if ending:
            self._leg.note("packets")
        self._leg.key(on)
        if ending and rx.power.state == "rx" and (rx.channel, min(rx.phy, 3)) == (tx.channel, min(tx.phy, 3)):
            on_air_us = (time.monotonic() - max(tx.started, rx.started)) * (1e6 + tx.clock_error_ppm)
            packets = int(on_air_us / tx.interval_us)
            self._leg.path.count(packets)
            snr_db = self._snr_db(self._leg.loss_db)
            self._heard.append((packets, _bits(tx), BIT_US[tx.phy] * 10 ** (snr_db / 10)))

    def _take_count(self) -> int:
        heard, self._heard = self._heard, []
        return sum(self._survivors(*burst) for burst in heard)

    def _survivors(self, packets: int, bits: int, ebn0: float) -> int:
        survivors = 0
        for first in range(0, packets, 1000):
            shape = min(1000, packets - first), bits
            right = self._rng.noncentral_chisquare(2, 2 * ebn0, shape)
            survivors += int((right > self._rng.chisquare(2, shape)).all(axis=1).sum())
        return survivors


def _bits(tx: LeRadio) -> int:
    """The number of bits that must be right: the access address, header, payload and CRC."""
    return 32 + 16 + 8 * tx.length + 24
