"""The tinySA Ultra. It has no detector, no dwell and no overload flag, and its input can be an output."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, ClassVar

from pydantic import Field

from harness.capabilities.accuracy import Accuracy
from harness.capabilities.analyser import AnalyserTrace, SweepSettings
from harness.capabilities.device import Connection, DriverContext, Identity
from harness.errors import InputError, RackError
from harness.formats.quantities import Dbm, Decibels, Hertz
from harness.formats.toml import Table
from harness.transport.port import QUIET_S, Garbled, Port, shown
from harness.transport.serial_line import SerialStream
from instruments.analysers.sweep_limits import points_for, refuse_beyond

if TYPE_CHECKING:
    from numpy import float64
    from numpy.typing import NDArray

PROMPT = b"ch> "
LINE_LENGTH = 47
SILENCE = ("output off", "mode input", "caloutput off")
# `mode input` resets nothing if it is in that mode already. The LNA takes the attenuator away.
RESETS = (*SILENCE, "ultra on", "lna off", "ext_gain 0", "repeat 1", "spur auto", "trigger auto")
MIXER_DBM = -20.0  # for a signal at the reference level
LEAST_POINTS, TIME_POINTS, MOST_POINTS = 101, 2001, 100_000
PIECE_POINTS = 200
STEPS_PER_DB = 32


class TinySaSettings(Connection):
    max_frequency_hz: Hertz = Field(6e9, ge=1e6, le=12e9)
    """The highest frequency to use. It tunes higher than 6 GHz, but is not calibrated there."""
    max_input_dbm: Dbm = Field(0, le=20)
    """The highest power that its input may get with no attenuation. The default is cautious: see your data
    sheet."""
    accuracy_db: Decibels = Field(2, gt=0)
    """The accuracy of a level."""
    reference_ppm: float = Field(5.0, ge=0, le=1000)
    """The largest error of its frequency reference, including ageing."""
    scans: int = Field(8, ge=1, le=1000)
    """It has no detector, so a trace is the mean power of this many scans, or their highest."""


class TinySaUltra:
    Settings: ClassVar[type[Table]] = TinySaSettings
    resolution_bandwidths_hz = (200.0, 1e3, 3e3, 10e3, 30e3, 100e3, 300e3, 600e3, 850e3)
    max_attenuation_db = 31.0
    max_sweep_s = 0.0

    def __init__(self, settings: TinySaSettings, site: DriverContext) -> None:
        self.settings, self.device = settings, site.wire.device
        self.frequency_range_hz = (100e3, settings.max_frequency_hz)
        self.max_input_dbm = settings.max_input_dbm
        self.level_accuracy_db = Accuracy(offset=settings.accuracy_db)
        self.reference_accuracy_ppm = settings.reference_ppm
        self._port = Port(SerialStream(settings.address, 115_200), site.wire)

    def open(self) -> Identity:
        self._port.open()
        with self._exchange():
            self._port.write(b"\b" * LINE_LENGTH + b"\r")  # half a line is rubbed out, and not run
            self._port.read_line(self.settings.timeout_s, end=PROMPT)
            self._port.drain(QUIET_S)
            lines = self._ask("version").splitlines()
            if not (lines and lines[0].startswith("tinySA4_")):
                raise RackError(
                    f"{self.device}: expected a tinySA Ultra at {self.settings.address}, but it answers as "
                    f"{' '.join(lines)[:80]!r}. Check the address and the driver."
                )
        return Identity(" ".join(line.strip() for line in lines), lines[0].removeprefix("tinySA4_"))

    def close(self) -> None:
        self._port.close()

    def make_safe(self) -> None:
        """Ends its output mode, in which it would transmit into the route."""
        with self._exchange():
            self._tell(*SILENCE)

    def check_sweep(self, settings: SweepSettings) -> None:
        refuse_beyond(self.device, self, settings, 1)
        if _points(settings) == MOST_POINTS:
            raise InputError(
                f"{self.device}: a span can be at most {MOST_POINTS // 2 - 1:,} resolution bandwidths. "
                "Narrow the span, or widen the bandwidth."
            )

    def sweep(self, settings: SweepSettings) -> AnalyserTrace:
        import numpy as np  # reading a bench file must not load it

        self.check_sweep(settings)
        needed_db = settings.reference_dbm - MIXER_DBM
        wanted_db = needed_db if settings.attenuation_db is None else settings.attenuation_db
        attenuation_db = int(min(max(0, np.ceil(wanted_db)), self.max_attenuation_db))
        start_hz, points = round(settings.start_hz), _points(settings)
        step_hz = round((settings.stop_hz - start_hz) / (points - 1))
        if step_hz:
            points = round((settings.stop_hz - start_hz) / step_hz) + 1
        command = f"scanraw {start_hz} {start_hz + points * step_hz} {points}"  # it leaves out its stop
        with self._exchange():
            self._tell(*RESETS, f"rbw {settings.rbw_hz / 1e3:g}", f"attenuate {attenuation_db}")
            if (held_db := self._read_setting("attenuate")) != attenuation_db:
                raise RackError(
                    f"{self.device}: the attenuation was set to {attenuation_db} but holds {held_db:g}."
                )
            zero_db = self._read_setting("zero")
            count = self.settings.scans if step_hz else 1
            scans_dbm = (
                np.array([self._scan(command, points, settings.rbw_hz) for _ in range(count)]) - zero_db
            )
        mean_dbm = 10 * np.log10((10 ** (scans_dbm / 10)).mean(axis=0))
        levels_dbm = scans_dbm.max(axis=0) if settings.detector == "peak" else mean_dbm
        axis_hz = start_hz + step_hz * np.arange(points, dtype=np.float64)
        return AnalyserTrace(axis_hz, levels_dbm, settings.rbw_hz, float(attenuation_db), None)

    @contextmanager
    def _exchange(self) -> Iterator[None]:
        """Wraps an exchange. After one that fails, bytes may still arrive, so the next one opens the port anew."""
        if not self._port.is_open:
            self.open()
        try:
            yield
        except BaseException:
            self._port.abandon()
            raise

    def _send(self, command: str) -> None:
        self._port.write(command.encode() + b"\r")
        if (echo := self._port.read_line(self.settings.timeout_s)) != command.encode():
            raise Garbled(f"{self.device}: {command!r} was echoed as {shown(echo)[:60]!r}.")

    def _ask(self, command: str) -> str:
        self._send(command)
        return shown(self._port.read_line(self.settings.timeout_s, end=PROMPT)).strip()

    def _tell(self, *commands: str) -> None:
        for command in commands:
            if complaint := self._ask(command):
                raise RackError(f"{self.device}: {command!r} was refused: {complaint[:80]!r}.")

    def _read_setting(self, name: str) -> float:
        """Reads a setting. A command with no argument prints its usage, and then its value."""
        reply = self._ask(name)
        if not (found := re.search(r"\n *(-?\d+(?:\.\d+)?)(?:dBm)?$", reply)):
            raise Garbled(f"{self.device}: {name!r} gave {reply[:80]!r}, which ends in no number.")
        return float(found[1])

    def _scan(self, command: str, points: int, rbw_hz: float) -> "NDArray[float64]":
        """One scan in dB. `scanraw` is not affected by the display's units, hold modes or frozen traces."""
        import numpy as np

        self._send(command)
        timeout_s = self.settings.timeout_s + PIECE_POINTS * (5e-3 + 20 / rbw_hz)
        if (head := self._port.read(1, timeout_s)) != b"{":
            raise Garbled(f"{self.device}: a scan began with {head!r}.")
        pieces = range(points, 0, -PIECE_POINTS)
        data = b"".join(self._port.read(3 * min(left, PIECE_POINTS), timeout_s) for left in pieces)
        if data[::3] != b"x" * points or self._port.read_line(timeout_s, end=PROMPT) != b"}":
            raise Garbled(f"{self.device}: a scan did not hold {points} readings.")
        readings = np.frombuffer(data, [("mark", "u1"), ("level", "<i2")])  # negative below its zero
        return np.asarray(readings["level"] / STEPS_PER_DB)


def _points(sweep: SweepSettings) -> int:
    """The number of points. With fewer than two in a bandwidth, each would be the highest of several."""
    return TIME_POINTS if sweep.start_hz == sweep.stop_hz else points_for(sweep, LEAST_POINTS, MOST_POINTS)
