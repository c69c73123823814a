"""The Rohde & Schwarz SMBV100A: an SMB100A's commands for the carrier, and an ARB that plays IQ samples."""

import time
from numbers import Integral
from typing import ClassVar

from pydantic import Field

from harness.capabilities.device import Identity
from harness.capabilities.vector import IqWaveform
from harness.capabilities.waveforms import Tone
from harness.errors import InputError, RackError
from harness.formats.quantities import Hertz
from harness.formats.toml import Table
from harness.transport.scpi_values import number
from instruments.generators.rs_smb100a import RsSmb100a, Smb100aSettings
from instruments.generators.scpi_generator import matched_level_dbm
from instruments.generators.wv_file import WvFile, wv_file

ARB = "SOUR:BB:ARB"
LEAST_IQ_HZ = 1e6  # of the carrier
LEAST_RATE_HZ = 400.0
MOST_SINGLE_SAMPLES = 2**32 - 1  # for one trigger. Counted in periods, the limit would be 1000.
LOAD_S = 60.0  # to read a long file into the ARB's memory
POLL_S = 0.005


class Smbv100aSettings(Smb100aSettings):
    max_frequency_hz: Hertz = Field(3.2e9, gt=9e3, le=6e9)
    """The top of its range, which depends on its frequency option."""
    max_sample_rate_hz: Hertz = Field(90e6, ge=LEAST_RATE_HZ)
    """The ARB's highest clock, which depends on its baseband option."""
    max_samples: int = Field(32 * 2**20, ge=1, le=200_000_000)
    """The ARB's memory."""
    waveform_folder: str = Field("/var/user", pattern=r"^(/[A-Za-z0-9_-]+)+$")
    """Where on the generator the waveforms are put."""


class RsSmbv100a(RsSmb100a):
    Settings: ClassVar[type[Table]] = Smbv100aSettings
    model = "SMBV100A"
    am_depth = "SOUR:AM:DEPT"
    _uploaded: frozenset[str] = frozenset()  # since it was last opened
    _ready: tuple[str, float, str] | None = None  # the file, frequency and trigger mode that it is set up for

    def open(self) -> Identity:
        self._uploaded, self._ready = frozenset(), None
        return super().open()

    def set_up(self, tone: Tone) -> None:
        self._ready = None
        self.send(f"{ARB}:STAT 0", "SOUR:IQ:STAT 0")
        self.reset_modes("SOUR:POW:ALC AUTO")  # held on, it would level the mean of packets and gaps
        super().set_up(tone)

    def check_waveform(self, waveform: IqWaveform, frequency_hz: float, level_dbm: float) -> None:
        name, settings = waveform.name, self.settings
        self.require("the frequency", frequency_hz, LEAST_IQ_HZ, settings.max_frequency_hz, "Hz")
        rate_hz = waveform.sample_rate_hz
        self.require(f"the sample rate of {name}", rate_hz, LEAST_RATE_HZ, settings.max_sample_rate_hz, "Hz")
        self.require(f"the length of {name}", len(waveform.samples), 1, settings.max_samples, "samples")
        crest_db = round(waveform.crest_db, 2)
        what = f"the level of {name}, whose peaks are {crest_db:g} dB higher,"
        self.require(what, level_dbm, -145, settings.max_power_dbm - crest_db, "dBm")

    def play_waveform(self, waveform: IqWaveform, frequency_hz: float, level_dbm: float) -> None:
        self.check_waveform(waveform, frequency_hz, level_dbm)
        self._start(waveform, Tone.at_dbm(frequency_hz, level_dbm), "AUTO")
        if not self._is_running():
            self.mute()
            raise RackError(f"{self.device}: its ARB does not start. Check its baseband clock and trigger.")

    def send_waveform(
        self, waveform: IqWaveform, frequency_hz: float, level_dbm: float, periods: int
    ) -> None:
        self.check_waveform(waveform, frequency_hz, level_dbm)
        if not (isinstance(periods, Integral) and periods >= 1):
            raise InputError(f"{self.device}: the count must be a whole number from 1 up, not {periods!r}.")
        length = len(waveform.samples)
        most = MOST_SINGLE_SAMPLES // length
        try:
            self._start(waveform, Tone.at_dbm(frequency_hz, level_dbm), "SING")
            for left in range(periods, 0, -most):
                self._trigger(min(left, most) * length, waveform.sample_rate_hz)
            if not self.is_transmitting():
                raise RackError(f"{self.device}: its output went off while it sent, so the count is unknown.")
        finally:
            self.mute()

    def _start(self, waveform: IqWaveform, carrier: Tone, mode: str) -> None:
        """Ends with the output on. Loading the ARB takes long, so it is not done for a change of level."""
        file = wv_file(waveform)
        wanted = (file.name, carrier.frequency_hz, mode)
        ready, self._ready = self._ready, None
        if ready == wanted and self._holds(file) and self._is_running() == (mode == "AUTO"):
            self.send(f"SOUR:POW {number(matched_level_dbm(carrier))}")
            self._read_back(carrier)
        else:
            self.mute()
            self.set_up(carrier)
            self._load(file, waveform.sample_rate_hz, mode)
        self.send(f"{self._output} ON")
        self.scpi.query("*OPC?")
        self.settle()
        self._ready = wanted

    def _load(self, file: WvFile, rate_hz: float, mode: str) -> None:
        path = f"{self.settings.waveform_folder}/{file.name}"
        self.reset_modes("SOUR:IQ:SOUR BAS", "SOUR:IQ:SWAP 0", "SOUR:IQ:IMP 0", "SOUR:BB:FOFF 0")
        self.reset_modes("SOUR:BB:IMP:STAT 0", "SOUR:AWGN:STAT 0", f"{ARB}:CLOC:SOUR INT", optional=True)
        if file.name not in self._uploaded:
            self.scpi.set_block(f"{ARB}:WAV:DATA '{path}',", file.data)
            self._uploaded |= {file.name}
        self.send(f"{ARB}:SEQ {mode}", f"{ARB}:TRIG:SOUR INT")
        if mode == "SING":
            self.send(f"{ARB}:TRIG:SLUN SAMP")
        for slow in (f"{ARB}:WAV:SEL '{path}'", f"{ARB}:STAT 1"):
            self.scpi.query(f"{slow};*OPC?", timeout_s=LOAD_S)
        self.send("SOUR:IQ:STAT 1")  # this also reads the errors of the two before it
        if not self._holds(file):
            raise RackError(f"{self.device}: its ARB did not take {path}.")
        self.confirm("the waveform's length", self.scpi.query_float(f"{ARB}:WAV:POIN?"), file.samples, 0)
        self.confirm("the sample rate", self.scpi.query_float(f"{ARB}:CLOC?"), rate_hz, 0.01)

    def _holds(self, file: WvFile) -> bool:
        selected = self.scpi.query(f"{ARB}:WAV:SEL?")  # some firmware leaves out the ending
        return file.name.removesuffix(".wv") in selected and self.scpi.query_bool(f"{ARB}:STAT?")

    def _is_running(self) -> bool:
        return self.scpi.query(f"{ARB}:TRIG:RMOD?").upper() == "RUN"

    def _trigger(self, samples: int, rate_hz: float) -> None:
        """Returns when the last sample is out, which *OPC? does not wait for."""
        self.send(f"{ARB}:TRIG:SLEN {samples}")
        self.confirm("the count of samples", self.scpi.query_float(f"{ARB}:TRIG:SLEN?"), samples, 0)
        self.send(f"{ARB}:TRIG:EXEC")
        due = time.monotonic() + samples / rate_hz
        if not self._is_running():  # it has ended, or has not yet begun
            time.sleep(max(0.0, due - time.monotonic()))
        while self._is_running():
            if time.monotonic() > due + self.settings.timeout_s:
                raise RackError(f"{self.device}: its ARB still runs, long after the last packet was due.")
            time.sleep(POLL_S)
