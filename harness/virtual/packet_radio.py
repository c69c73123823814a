"""A link that runs on its boards: which packets arrive, given the path and the receiver's memory."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from harness.reference.channel import Echo
from harness.virtual.rf import Leg
from harness.virtual.unsteadiness import Unsteadiness

Flags = NDArray[np.bool_]
Chain = Callable[[float, int, int, Echo | None], Flags]  # (SNR in dB, packets, seed, echo) to those lost
Shifts = list[Callable[[], float]]  # each gives what it adds now

LOCK_PACKETS = 48  # that a receiver misses while it locks
AGC_PACKETS_PER_DB = 3  # that it misses after a step in level
AGC_MOST_PACKETS = 40
OVERLOAD_WIDTH_DB = 0.5  # of the logistic curve by which a strong input loses packets


def total_shift(shifts: Shifts) -> float:
    return sum(shift() for shift in shifts)


@dataclass(frozen=True)
class ArrivingBatch:
    """Packets at the receiver's connector."""

    level_dbm: float  # of the direct ray
    noise_floor_dbm: float
    packets: int
    seed: int
    echo: Echo | None


class PacketRadio:
    """It gains lock at an SNR of `locks_at_db`, and keeps it down to `holds_to_db`.

    One that `has_preamble` locks and sets its gain anew for each packet, and so misses none for that.

    `tx_power_dbm`, `noise_floor_dbm` and `crystal_ppm` are live. Each reads as the value last assigned to it
    plus its shifts: append a function to `tx_power_shifts_db`, `noise_shifts_db` or `crystal_shifts_ppm`.
    `rssi_shifts_db` moves only the detector's reading. `demodulate` takes an ArrivingBatch and says which
    packets are lost: wrap or replace it to add an interferer. At `overload_dbm`, half of the packets are lost.
    """

    def __init__(
        self,
        leg: Leg,
        chain: Chain,
        *,
        tx_power_dbm: float,
        noise_floor_dbm: float,
        locks_at_db: float = -math.inf,
        holds_to_db: float = -math.inf,
        has_preamble: bool = False,
        crystal_ppm: float = 0.0,
    ) -> None:
        self.leg, leg.radio = leg, self
        self.tx_power_dbm = tx_power_dbm
        self.noise_floor_dbm = noise_floor_dbm
        self.crystal_ppm = crystal_ppm
        self.tx_power_shifts_db: Shifts = []
        self.noise_shifts_db: Shifts = []
        self.crystal_shifts_ppm: Shifts = []
        self.rssi_shifts_db: Shifts = []
        self.overload_dbm = math.inf
        self.demodulate: Callable[[ArrivingBatch], Flags] = lambda batch: chain(
            batch.level_dbm - batch.noise_floor_dbm, batch.packets, batch.seed, batch.echo
        )
        self._has_preamble = has_preamble
        self._locks_at_db, self._holds_to_db = locks_at_db, holds_to_db
        world = leg.path.rack.world
        self._rng = world.rng(f"{leg.name}.air")
        self._burst = leg.fault(
            "burst-errors", "losses come in bursts of this mean length", default=10, low=1
        )
        self._unsteadiness = Unsteadiness(leg)
        self.tx_power_shifts_db.append(self._unsteadiness.gain_db)
        self.reset_receiver()

    def reset_receiver(self) -> None:
        self._locked = False
        self._blind = 0  # packets still to be missed
        self._gain_set_for_dbm = -math.inf
        self._last_lost = False

    @property
    def tx_power_dbm(self) -> float:
        return self._tx_power_dbm + total_shift(self.tx_power_shifts_db)

    @tx_power_dbm.setter
    def tx_power_dbm(self, value: float) -> None:
        self._tx_power_dbm = value

    @property
    def noise_floor_dbm(self) -> float:
        return self._noise_floor_dbm + total_shift(self.noise_shifts_db)

    @noise_floor_dbm.setter
    def noise_floor_dbm(self, value: float) -> None:
        self._noise_floor_dbm = value

    @property
    def crystal_ppm(self) -> float:
        """How fast the transmitter's crystal runs."""
        return self._crystal_ppm + total_shift(self.crystal_shifts_ppm)

    @crystal_ppm.setter
    def crystal_ppm(self, value: float) -> None:
        self._crystal_ppm = value

    @property
    def level_dbm(self) -> float:
        """The level of both rays at the receiver's connector, if the transmitter is on. -inf if out of tune."""
        if not self.leg.in_tune:
            return -math.inf
        echo = self.leg.echo
        return self.tx_power_dbm - self.leg.loss_db + (20 * math.log10(abs(1 + echo.gain)) if echo else 0)

    def read_rssi(self) -> float:
        """Signal and noise together, as a receiver's own detector reads them."""
        self.leg.note("level")
        signal_mw = 10 ** (self.level_dbm / 10) if self.leg.keyed else 0.0
        true_dbm = 10 * math.log10(signal_mw + 10 ** (self.noise_floor_dbm / 10))
        return true_dbm + self._rng.normal(0, 0.08) + total_shift(self.rssi_shifts_db)

    def carry(self, packets: int) -> Flags:
        """Sends that many, and says which of them arrive."""
        self.leg.path.count(packets)
        self.leg.note("packets")
        if not self._follow(self.level_dbm):
            return np.zeros(packets, bool)
        direct_dbm, seed = self.tx_power_dbm - self.leg.loss_db, int(self._rng.integers(2**62))
        batch = ArrivingBatch(direct_dbm, self.noise_floor_dbm, packets, seed, self.leg.echo)
        lost = self._clumped(self.demodulate(batch) | self._overloaded(batch))
        if share := self._unsteadiness.lost_share():
            lost = lost | (np.random.default_rng([seed, 2]).random(packets) < share)
        lost[: 0 if self._has_preamble else self._blind] = True
        self._blind = max(0, self._blind - packets)
        return ~lost

    def _overloaded(self, batch: ArrivingBatch) -> Flags:
        if math.isinf(self.overload_dbm):
            return np.zeros(batch.packets, bool)
        rng = np.random.default_rng([batch.seed, 1])
        return rng.logistic(self.overload_dbm, OVERLOAD_WIDTH_DB, batch.packets) < self.level_dbm

    def _follow(self, level_dbm: float) -> bool:
        """Lets lock and gain control react to the level. False while there is no lock."""
        threshold_db = self._holds_to_db if self._locked else self._locks_at_db
        was_locked, self._locked = self._locked, level_dbm - self.noise_floor_dbm > threshold_db
        if self._locked and not was_locked:
            self._blind = LOCK_PACKETS
        elif self._locked and (step_db := abs(level_dbm - self._gain_set_for_dbm)) > 0.25:
            self._blind = max(self._blind, min(math.ceil(AGC_PACKETS_PER_DB * step_db), AGC_MOST_PACKETS))
        self._gain_set_for_dbm = level_dbm
        return self._locked

    def _clumped(self, lost: Flags) -> Flags:
        """Groups the losses into bursts: most packets copy the one before. The mean rate does not change."""
        if not (burst := self._burst()) or not len(lost):
            return lost
        fresh = self._rng.random(len(lost)) < 1 / burst
        leader = np.maximum.accumulate(np.where(fresh, np.arange(len(lost)), -1))
        clumped = np.where(leader < 0, self._last_lost, lost[leader])
        self._last_lost = bool(clumped[-1])
        return clumped
