"""The Keysight U2000 series of USB average-power sensors."""

import math
from typing import ClassVar, Literal

from pydantic import Field

from harness.capabilities.accuracy import Accuracy
from harness.capabilities.device import DriverContext
from harness.errors import RackError
from harness.formats.quantities import Decibels
from harness.formats.toml import Table
from harness.transport.scpi_values import number, to_float
from instruments.scpi_instrument import ScpiInstrument, ScpiSettings

BANDS_HZ = {"0": (10e6, 18e9), "1": (10e6, 6e9), "2": (50e6, 24e9), "4": (9e3, 6e9)}  # by the last digit
LEVELS_DBM = {"A": (-60.0, 20.0), "H": (-50.0, 30.0), "B": (-30.0, 44.0)}  # by the letter
PERCENT = {"A": 3.0, "H": 4.0, "B": 3.5}  # at 25 ± 10 °C, without mismatch, calibration factor or noise
READING_S = 0.05
ZEROING_S = 60.0
OPTIONAL_RESETS = (
    "SENS:MRAT NORM",  # first: leaving the fast rate brings back the corrections that were on before it
    "SENS:DET:FUNC AVER",
    "SENS:CORR:CSET2:STAT OFF",
    "CALC:GAIN:STAT OFF",
    "CALC:REL:STAT OFF",
    "SENS:POW:AC:RANG:AUTO ON",
    "TRIG:DEL:AUTO ON",
)


class SensorSettings(ScpiSettings):
    model: Literal[
        "U2000A", "U2001A", "U2002A", "U2004A", "U2000H", "U2001H", "U2002H", "U2000B", "U2001B"
    ] = "U2000A"
    """The sensor's model, which decides the range of frequency and power."""
    averages: int = Field(16, ge=1, le=1024)
    """How many readings of 50 ms are averaged in each measurement."""
    zeroing: Literal["internal", "external"] = "internal"
    """External zeroing is better in the lowest 30 dB of its range, and needs the signal off."""
    accuracy_db: Decibels | None = Field(None, ge=0)
    """Your own error budget, in place of the data sheet's figure. That figure leaves out mismatch, the
    calibration factor and noise."""


class KeysightU2000(ScpiInstrument):
    Settings: ClassVar[type[Table]] = SensorSettings

    def __init__(self, settings: SensorSettings, site: DriverContext) -> None:
        super().__init__(settings, site)
        self.model = settings.model
        self.range_dbm = LEVELS_DBM[self.model[-1]]
        stated_db = 10 * math.log10(1 + PERCENT[self.model[-1]] / 100)
        self.accuracy_db = Accuracy(
            offset=stated_db if settings.accuracy_db is None else settings.accuracy_db
        )

    def zero(self) -> None:
        self.send(f"CAL:ZERO:TYPE {self.settings.zeroing[:3].upper()}")
        if self.scpi.query_as(to_float, "CAL?", timeout_s=ZEROING_S, repeatable=False):
            raise RackError(f"{self.device}: zeroing failed. Switch off what feeds it, and try again.")

    def measure_power(self, frequency_hz: float) -> float:
        self.require("the frequency", frequency_hz, *BANDS_HZ[self.model[-2]], "Hz")
        self.reset_modes(*OPTIONAL_RESETS, optional=True)
        self.reset_modes("SENS:CORR:DCYC:STAT OFF", "FORM ASC")
        settings = (  # each time: the sensor goes back to its defaults when its USB power blinks
            "INIT:CONT OFF",
            "TRIG:SOUR IMM",
            "UNIT:POW DBM",
            "SENS:CORR:GAIN2:STAT OFF",
            f"SENS:AVER:COUN {self.settings.averages}",  # left to itself it takes a minute over a weak signal
            f"SENS:FREQ {number(frequency_hz)}",
        )
        if not self.send_in_one_line(*settings):
            self.send(*settings)
        self.settle()
        busy_s = 2 * READING_S * self.settings.averages
        power_dbm = self.scpi.query_float("READ?", timeout_s=self.settings.timeout_s + busy_s)
        low, high = self.range_dbm
        if not low <= power_dbm <= high:
            advice = "Put a pad before it." if power_dbm > high else "Check that a signal reaches it."
            raise RackError(
                f"{self.device}: the level is outside its range of {low:g} to {high:g} dBm. {advice}"
            )
        return power_dbm
