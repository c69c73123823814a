"""Captures at the highest receiver gain, up to the profile's, at which nothing clips."""

import numpy as np

from harness.capabilities.iq import IqRadio, Samples, Tuning
from harness.errors import RackError

STEP_DB = 10
CLIPPED = 0.9  # of full scale: filters after the converter round a clipped peak off
ROOMY = 0.5  # the gain goes up again only if the peaks will stay below this


class Ranging:
    """Chooses the receiver's gain. Without `rising` the gain only falls, so that level readings stay comparable."""

    def __init__(self, radio: IqRadio, place: str, tuning: Tuning, gain_db: float, *, rising: bool) -> None:
        self._radio = radio
        self._place = place
        self._tuning = tuning
        self._most_db = gain_db
        self._rising = rising
        self.gain_db = gain_db

    def capture(self, count: int) -> Samples:
        """Takes that many samples, and removes the receiver's DC offset."""
        rising = self._rising
        while True:
            samples = self._radio.capture(count, self._tuning, self.gain_db)
            parts = samples.view(np.float32)
            peak = float(max(parts.max(), -parts.min()))
            if peak >= CLIPPED:
                self._lower()
                rising = False
            elif not (rising and self._raise(peak)):
                samples -= samples.mean()
                return samples

    def _lower(self) -> None:
        if self.gain_db == 0:
            raise RackError(
                f"{self._place}: the receiver clips even at 0 dB of gain. Add a pad to the route."
            )
        self.gain_db = max(0, self.gain_db - STEP_DB)

    def _raise(self, peak: float) -> bool:
        before_db = self.gain_db
        while self.gain_db < self._most_db and (peak := peak * 10 ** (STEP_DB / 20)) < ROOMY:
            self.gain_db = min(self._most_db, self.gain_db + STEP_DB)
        return self.gain_db != before_db
