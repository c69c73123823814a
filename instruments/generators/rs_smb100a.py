"""The Rohde & Schwarz SMB100A."""

from typing import ClassVar

from pydantic import Field

from harness.capabilities.waveforms import Tone
from harness.contracts.revisions import added_in
from harness.errors import InputError, RackError
from harness.formats.quantities import Dbm, Decibels, Hertz
from harness.formats.toml import Table
from harness.transport.scpi_values import number
from instruments.generators.scpi_generator import GeneratorSettings, ScpiGenerator, matched_level_dbm

STEP = 0.011  # just over its finest step, in hertz and in dB


class Smb100aSettings(GeneratorSettings):
    max_frequency_hz: Hertz = Field(1.1e9, gt=9e3, le=40e9)
    """The top of its range, which depends on its frequency option."""
    max_power_dbm: Dbm = Field(18.0, ge=-145, le=30)
    """A higher level is refused. If you state this key, the peaks of AM count too."""
    pulse_options: bool = True
    """Whether it has the pulse modulator and generator (K22 and K23), which bursts need."""
    level_accuracy_db: Decibels = Field(0.9, ge=0, le=10)
    """The limit of its level's error, from its data sheet or its calibration certificate."""


class RsSmb100a(ScpiGenerator):
    Settings: ClassVar[type[Table]] = Smb100aSettings
    model = "SMB100A"
    socket_port = 5025
    output = "OUTP:STAT"
    am_depth = "SOUR:AM:DEPT:LIN"

    @property
    def level_accuracy_db(self) -> float:
        return float(self.settings.level_accuracy_db)

    @property
    def frequency_range_hz(self) -> tuple[float, float]:
        return 9e3, self.settings.max_frequency_hz

    def check_tone(self, tone: Tone) -> None:
        self.require("the frequency", tone.frequency_hz, *self.frequency_range_hz, "Hz")
        self.require("the level", matched_level_dbm(tone), -145, self.settings.max_power_dbm, "dBm")
        if tone.offset_v:
            raise InputError(f"{self.device}: the {self.model} has no DC offset. Add one with a bias tee.")
        if tone.am_depth:
            self.require("the AM rate", tone.am_rate_hz, 0.1, 50e3, "Hz")
        if tone.burst_cycles:
            if not self.settings.pulse_options:
                raise InputError(f"{self.device}: bursts need the options K22 and K23.")
            self.require("a burst's length", tone.burst_cycles / tone.frequency_hz, 20e-9, 100, "s")
            self.require("the burst period", tone.burst_period_s, 40e-9, 100, "s")

    def set_up(self, tone: Tone) -> None:
        self.reset_modes("UNIT:POW DBM", "SOUR:FREQ:OFFS 0", "SOUR:CORR:STAT 0")
        self.reset_modes("SOUR:FREQ:MULT 1", "OUTP:AMOD AUTO", "SOUR:ROSC:INT:ADJ:STAT 0", optional=True)
        self.send(
            "SOUR:MOD:ALL:STAT 0",
            "SOUR:FREQ:MODE CW",
            "SOUR:POW:MODE CW",
            "SOUR:POW:OFFS 0",  # one left by hand would move the level at the connector
            f"SOUR:FREQ {number(tone.frequency_hz)}",
            f"SOUR:POW {number(matched_level_dbm(tone))}",
        )
        self._read_back(tone)
        if tone.am_depth:
            self.reset_modes("SOUR:LFO:FREQ:MODE CW")
            self.reset_modes("SOUR:LFO:SHAP SINE", "SOUR:AM:TYPE LIN", optional=True)
            self.send(
                "SOUR:AM:SOUR INT",
                f"SOUR:LFO:FREQ {number(tone.am_rate_hz)}",
                f"{self.am_depth} {number(round(100 * tone.am_depth, 9))}",
                "SOUR:AM:STAT 1",
            )
        if tone.burst_cycles:
            self.send(
                "SOUR:PULM:SOUR INT",
                "SOUR:PULM:TRIG:MODE AUTO",
                "SOUR:PULM:MODE SING",
                f"SOUR:PULM:PER {number(tone.burst_period_s)}",
                f"SOUR:PULM:WIDT {number(tone.burst_cycles / tone.frequency_hz)}",
                "SOUR:PULM:STAT 1",
            )

    @added_in(2)
    def _read_back(self, tone: Tone) -> None:
        """Confirms unit, frequency and level. The level limit is never raised: it may protect a receiver."""
        level_dbm = matched_level_dbm(tone)
        if (unit := self.scpi.query("UNIT:POW?")).upper() != "DBM":
            raise RackError(f"{self.device}: its level's unit was set to DBM but is now {unit[:20]!r}.")
        self.confirm("the frequency", self.scpi.query_float("SOUR:FREQ?"), tone.frequency_hz, STEP)
        self.confirm("the level", self.scpi.query_float("SOUR:POW?"), level_dbm, STEP)
        if level_dbm > (limit_dbm := self.scpi.query_float("SOUR:POW:LIM?")) + STEP:
            raise RackError(
                f"{self.device}: its level limit of {limit_dbm:g} dBm would hold back a tone of "
                f"{level_dbm:.2f} dBm. If that is safe, raise the limit at the generator."
            )
