"""The planted faults of a link that is not steady: a gain that wanders, an AGC hump, and an overloaded input."""

import math

from harness.virtual.rf import Leg

WANDER_S = 60.0  # the correlation time
HUMP_PER, HUMP_WIDTH_DB = 0.3, 2.0
OVERLOAD_WIDTH_DB = 0.15


class Unsteadiness:
    """These faults on one leg's radio. The value of a hump or an overload is the attenuation where it acts."""

    def __init__(self, leg: Leg) -> None:
        self._leg = leg
        self._world = leg.path.rack.world
        meaning = "a packet radio's Tx power wanders over about a minute, with this standard deviation in dB"
        self._wander_db = leg.fault("wander", meaning, default=0.2, low=0, high=3)
        meaning = "a packet radio loses 30 % of its packets within 1 dB of this attenuation"
        self._hump_at_db = leg.fault("agc-hump", meaning, default=7, low=0, high=200)
        meaning = "a packet radio's receiver is overloaded at less than this attenuation"
        self._overload_to_db = leg.fault("rx-overload", meaning, default=3, low=0, high=200)
        self._rng = self._world.rng(f"{leg.name}.wander")
        self._state, self._state_at_s = 0.0, -math.inf

    def gain_db(self) -> float:
        """The wander of the Tx power now: an Ornstein-Uhlenbeck process on the rack's counted time."""
        if not (size_db := self._wander_db()):
            return 0.0
        if (now_s := self._world.clock.now_s) > self._state_at_s:
            kept = math.exp((self._state_at_s - now_s) / WANDER_S)
            self._state = kept * self._state + math.sqrt(1 - kept**2) * self._rng.normal()
            self._state_at_s = now_s
        return size_db * self._state

    def lost_share(self) -> float:
        """The share of packets that the hump or the overload loses, of those that would otherwise arrive."""
        hump_db, overload_db = self._hump_at_db.value(), self._overload_to_db.value()
        level_db, share = self._leg.path.attenuation.level_db, 0.0
        if hump_db is not None and abs(level_db - hump_db) <= HUMP_WIDTH_DB / 2:
            share = HUMP_PER
        if overload_db is not None:
            share = max(share, (1 - math.tanh((level_db - overload_db) / (2 * OVERLOAD_WIDTH_DB))) / 2)
        return share
