"""The attenuator in a link's route."""

import math

from harness.bench.dut import Dut
from harness.capabilities.instruments import Attenuator
from harness.errors import InputError
from harness.stats import arguments


class RouteAttenuator:
    """Sets and remembers the link's attenuation, which starts at the minimum. The link returns to it after locking."""

    def __init__(self, dut: Dut, device: Attenuator, note: str | None = None) -> None:
        self.device = device
        self.levels = device.levels
        self.level_db = self.levels[0]
        self.note = note
        self._dut = dut

    def set(self, attenuation_db: float) -> None:
        level_db = self.checked(attenuation_db)
        self._dut.attempt(lambda: self.device.set(level_db))
        self.level_db = level_db

    def checked(self, attenuation_db: float) -> float:
        """The attenuator's own level that this number stands for. Raises InputError if it has none."""
        wanted_db = arguments.finite("The attenuation in dB", attenuation_db)
        for level_db in self.levels:
            if math.isclose(wanted_db, level_db, abs_tol=1e-9):
                return float(level_db)
        raise InputError(
            f"The attenuator cannot set {attenuation_db!r} dB. It has {len(self.levels)} levels from "
            f"{self.levels[0]:g} to {self.levels[-1]:g} dB."
        )
