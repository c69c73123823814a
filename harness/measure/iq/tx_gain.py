"""A transmitter's own gain, standing in for an attenuator."""

from harness.errors import InputError
from harness.measure.iq.drive import STEP_DB


class TxGain:
    def __init__(self, range_db: float) -> None:
        self.levels = [step * STEP_DB for step in range(int(range_db / STEP_DB) + 1)]
        self.level_db = 0.0
        self.in_use = False  # the gain is set as a transmission starts

    def set(self, attenuation_db: float) -> None:
        if attenuation_db not in self.levels:
            raise InputError(
                f"The Tx gain cannot stand for {attenuation_db!r} dB. It has steps of {STEP_DB} dB "
                f"from 0 to {self.levels[-1]:g} dB."
            )
        if self.in_use and attenuation_db != self.level_db:
            raise InputError(
                "The Tx gain stands in for the attenuator, so set its level before transmitting."
            )
        self.level_db = attenuation_db
