"""Simulated links that change with time, for the study of unsteady links and its quick version in the tests."""

import math
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import brentq
from scipy.signal import lfilter

from benchmarks.search_links import CALL_S, MOVE_S, LinkKind

Floats = NDArray[np.float64]

PAST_DB = np.arange(-30, 20, 0.02)
NODES, WEIGHTS = np.polynomial.hermite_e.hermegauss(15)  # for a mean over a normal distribution


@cache
def _pers(kind: LinkKind) -> Floats:
    return np.array([kind.per(past_db) for past_db in PAST_DB])


def costs(kind: LinkKind) -> dict[str, Any]:
    return {"packet_rate_hz": kind.packet_rate_hz, "call_s": CALL_S, "move_s": MOVE_S}


@dataclass(frozen=True)
class Trouble:
    wander_db: float = 0.0  # the gain's standard deviation
    wander_s: float = 60.0  # its correlation time
    jam_s: float = 0.0  # an interferer stops every packet for this long
    jam_period_s: float = 2.0
    fade_db: float = 0.0  # Gilbert and Elliott's two states: the depth of a fade, and the mean time in each
    fade_s: float = 0.05
    clear_s: float = 5.0
    bit_error_db: float = 0.0  # each of the attenuator's bits is off by up to this
    hump_db: float = 0.0  # how far above the sensitivity the gain control switches
    hump_width_db: float = 3.0
    hump_per: float = 0.3


class UnsteadyLink:
    """Its long-run mean PER meets the target at `crossing_db` of true attenuation. `send` stays at that level."""

    def __init__(self, kind: LinkKind, trouble: Trouble, seed: int) -> None:
        self.kind, self.trouble, self.seconds = kind, trouble, 0.0
        self._random = random = np.random.default_rng([seed, 24])
        self.crossing_db = kind.range_db * random.uniform(0.45, 0.8)
        self._steady_crossing_db = self.crossing_db - brentq(
            lambda db: self._mean_per(db) - kind.target, -25, 5
        )
        self._bit_errors_db = random.uniform(-1, 1, 10) * trouble.bit_error_db
        self._gain_db, self._gain_at_s = random.normal(0, trouble.wander_db), 0.0
        self._jam_phase_s = random.uniform(0, trouble.jam_period_s)
        self._fade_edges_s = [0.0] * (1 + (random.random() < self._fade_share))  # an even count: in a fade
        self._fade_edges_s.append(self._stay_s())
        self._level_db: float | None = None

    def send(self, packets: int, margin_db: float = 0.0) -> int:
        return self._count(self.crossing_db - margin_db, packets)

    def send_at(self, level_db: float, packets: int) -> int:
        return self._count(self.true_db(level_db), packets)

    def true_db(self, level_db: float) -> float:
        code = round(level_db / self.kind.step_db)
        return level_db + sum(error for bit, error in enumerate(self._bit_errors_db) if code >> bit & 1)

    def pause(self, seconds: float) -> None:
        self.seconds += seconds

    def read_level(self, noise_db: float) -> float:
        """What the receiver reads at a fixed attenuation."""
        return float(self._gains_db(self.seconds, 1, 0.0)[0] + self._random.normal(0, noise_db))

    def _count(self, true_db: float, packets: int) -> int:
        trouble, period_s = self.trouble, 1 / self.kind.packet_rate_hz
        self.seconds += CALL_S + MOVE_S * (true_db != self._level_db)
        self._level_db, start_s = true_db, self.seconds
        self.seconds += packets * period_s
        # Packets go in groups, each too short for the link to change within it.
        quickest_s = min(trouble.jam_s or math.inf, trouble.fade_s if trouble.fade_db else math.inf)
        groups = min(packets, math.ceil(packets * period_s / (min(quickest_s, trouble.wander_s) / 20)))
        sizes, step_s = np.diff(np.linspace(0, packets, groups + 1).round()), packets * period_s / groups
        times_s = start_s + step_s * (np.arange(groups) + 0.5)
        past_db = true_db - self._steady_crossing_db - self._gains_db(times_s[0], groups, step_s)
        per = self._per(past_db + trouble.fade_db * self._is_faded(times_s))
        if trouble.hump_db and abs(self.crossing_db - trouble.hump_db - true_db) < trouble.hump_width_db / 2:
            per = np.maximum(per, trouble.hump_per)
        per = np.where((times_s + self._jam_phase_s) % trouble.jam_period_s < trouble.jam_s, 1.0, per)
        return int(self._random.binomial(sizes.astype(int), per).sum())

    def _gains_db(self, first_s: float, count: int, step_s: float) -> Floats:
        """Ornstein and Uhlenbeck's process."""
        size_db, time_s = self.trouble.wander_db, self.trouble.wander_s
        if not size_db:
            return np.zeros(count)
        kept_first, kept = math.exp((self._gain_at_s - first_s) / time_s), math.exp(-step_s / time_s)
        kicks_db = self._random.normal(0, size_db, count)
        kicks_db[0] = kept_first * self._gain_db + math.sqrt(1 - kept_first**2) * kicks_db[0]
        kicks_db[1:] *= math.sqrt(1 - kept**2)
        gains_db: Floats = lfilter([1], [1, -kept], kicks_db)
        self._gain_db, self._gain_at_s = gains_db[-1], first_s + (count - 1) * step_s
        return gains_db

    def _is_faded(self, times_s: Floats) -> NDArray[np.intp]:
        if not self.trouble.fade_db:
            return np.zeros(len(times_s), np.intp)
        while self._fade_edges_s[-1] <= times_s[-1]:
            self._fade_edges_s.append(self._fade_edges_s[-1] + self._stay_s())
        return 1 - np.searchsorted(self._fade_edges_s, times_s, side="right") % 2

    def _stay_s(self) -> float:
        trouble = self.trouble
        return float(
            self._random.exponential(trouble.clear_s if len(self._fade_edges_s) % 2 else trouble.fade_s)
        )

    @property
    def _fade_share(self) -> float:
        return self.trouble.fade_s / (self.trouble.fade_s + self.trouble.clear_s)

    def _per(self, past_db: Floats) -> Floats:
        return np.interp(past_db, PAST_DB, _pers(self.kind))

    def _mean_per(self, past_db: float) -> float:
        trouble = self.trouble
        around_db = past_db + trouble.wander_db * NODES
        clear, faded = (np.average(self._per(around_db + db), weights=WEIGHTS) for db in (0, trouble.fade_db))
        jammed = trouble.jam_s / trouble.jam_period_s
        return float(jammed + (1 - jammed) * (clear + self._fade_share * (faded - clear)))
