"""The Keysight 34465A as an ammeter: in the rail, or across a shunt in it."""

import math
import time
from functools import partial
from typing import ClassVar, Literal, NamedTuple

from pydantic import Field

from harness.capabilities.accuracy import Accuracy
from harness.capabilities.device import DriverContext
from harness.capabilities.waveforms import Trace
from harness.contracts.revisions import added_in
from harness.errors import InputError, RackError
from harness.formats.quantities import Ohms
from harness.formats.toml import Table
from harness.transport.port import NoReply
from harness.transport.scpi import NoValue
from harness.transport.scpi_values import number, to_floats
from instruments.accuracy_tables import CurrentAccuracy
from instruments.scpi_instrument import ScpiInstrument, ScpiSettings

MEMORY = 50_000  # readings, without the MEM option
FASTEST_S = 20e-6  # with firmware A.03, or the DIG option
GAP_S = 2e-6  # from one aperture to the next, and the finest step of an aperture
APERTURE_TRIES = 8  # each is shorter by twice as much as the last


class Range(NamedTuple):
    full_scale: float
    reading_percent: float
    range_percent: float
    burden_v: float = 0.0  # at full scale


# One-year figures, recalled from the data sheet and not checked against it: hence the `accuracy` key.
AMPERES = (
    Range(1e-6, 0.05, 0.005, 0.0011),
    Range(1e-5, 0.05, 0.002, 0.011),
    Range(1e-4, 0.05, 0.001, 0.11),
    Range(1e-3, 0.05, 0.005, 0.11),
    Range(1e-2, 0.05, 0.020, 0.027),
    Range(0.1, 0.05, 0.005, 0.27),
    Range(1.0, 0.08, 0.010, 0.7),
    Range(3.0, 0.20, 0.020, 2.0),
)
TEN_AMPERES = (Range(10.0, 0.12, 0.010, 0.5),)
VOLTS = (Range(0.1, 0.005, 0.0035), Range(1.0, 0.0035, 0.0004), Range(10.0, 0.003, 0.0004))


class MeterSettings(ScpiSettings):
    shunt_ohm: Ohms | None = Field(None, gt=0)
    """The resistance of a shunt in the rail. With this key, the meter measures the voltage across the shunt,
    and its current jacks are not used."""
    shunt_percent: float = Field(1.0, ge=0, le=100)
    """The shunt's tolerance, which adds to the uncertainty."""
    jack: Literal[3, 10] = 3
    """The current jack that the rail goes through, in amperes."""
    nplc: Literal[1, 10, 100] = 10
    """How many mains cycles a reading integrates over."""
    accuracy: CurrentAccuracy | None = None
    """The accuracy of every reading, in place of the driver's own figures."""


class Keysight34465a(ScpiInstrument):
    Settings: ClassVar[type[Table]] = MeterSettings
    model = "34465A"
    socket_port = 5025

    def __init__(self, settings: MeterSettings, site: DriverContext) -> None:
        super().__init__(settings, site)
        self._function = "VOLT" if settings.shunt_ohm else "CURR"
        self._per_ampere = settings.shunt_ohm or 1.0
        self._ranges = VOLTS if settings.shunt_ohm else TEN_AMPERES if settings.jack == 10 else AMPERES
        self._range = self._ranges[-1]
        self._ready = False  # set up for single readings
        self._shortest_aperture_s = FASTEST_S
        self._armed: tuple[int, float] | None = None  # the count and the interval of a capture under way

    def range_for(self, peak_a: float) -> float:
        return self._range_holding(peak_a).full_scale / self._per_ampere

    def burden_ohm(self, peak_a: float) -> float:
        found = self._range_holding(peak_a)
        return self.settings.shunt_ohm or found.burden_v / found.full_scale

    def accuracy(self, peak_a: float) -> Accuracy:
        found, range_a = self._range_holding(peak_a), self.range_for(peak_a)
        stated: CurrentAccuracy | None = self.settings.accuracy
        if stated:
            return stated.stated()
        percent = found.reading_percent + (self.settings.shunt_percent if self.settings.shunt_ohm else 0)
        return Accuracy(percent / 100, range_a * found.range_percent / 100, range_a * 1e-6)

    def fix_range(self, peak_a: float) -> None:
        self._range = self._range_holding(peak_a)
        self._set_up_readings()
        self._confirm_range()

    def measure_current(self) -> float:
        # After a dip in the mains it measures volts, and those would pass for amperes.
        if not self._ready or self.scpi.query("FUNC?").strip('"') != self._function:
            self._set_up_readings()
        return self._readings("READ?", 1, 2 * self.settings.nplc / 50)[0]

    def capture_current(self, duration_s: float, interval_s: float) -> Trace:
        """A meter that cannot sample so fast samples as fast as it can, and the trace has that interval."""
        self._initiate(duration_s, interval_s)
        return self.fetch_capture()

    @added_in(2)
    def start_capture(self, before_s: float, after_s: float, interval_s: float) -> None:
        """It samples more slowly than asked if its memory would not last."""
        duration_s = before_s + after_s
        interval_s = max(interval_s, FASTEST_S, math.ceil(1e6 * duration_s / MEMORY) / 1e6)
        interval_s = self._initiate(duration_s, interval_s)
        deadline = time.monotonic() + before_s + self.settings.timeout_s
        while self.scpi.query_float("DATA:POIN?") * interval_s < before_s - 1e-9:
            if time.monotonic() > deadline:
                raise NoReply(f"{self.device}: its capture does not begin.")

    def fetch_capture(self) -> Trace:
        import numpy as np

        if not self._armed:
            raise RackError(f"{self.device}: no capture is under way.")
        (count, interval_s), self._armed = self._armed, None
        return Trace(np.array(self._readings("FETC?", count, count * interval_s)), interval_s)

    def _initiate(self, duration_s: float, interval_s: float) -> float:
        """Starts a capture, and gives the interval that it has."""
        self.require("the interval", interval_s, FASTEST_S, 1, "s")
        interval_s = math.floor(interval_s * 1e6 + 1e-6) / 1e6  # its timer counts microseconds
        self.require("a capture at that interval", duration_s, interval_s, MEMORY * interval_s, "s")
        count = min(math.ceil(duration_s / interval_s - 1e-9), MEMORY)
        self._ask_shortest_aperture()
        # As long as it may be, so that no pulse falls between samples.
        aperture_s = round(interval_s - GAP_S, 6)
        if self._shortest_aperture_s > FASTEST_S + 1e-9:
            aperture_s = max(aperture_s, self._shortest_aperture_s)
        self._configure(
            f"APER {number(aperture_s)}" if aperture_s >= FASTEST_S else "NPLC 0.001", "ZERO:AUTO OFF"
        )
        if aperture_s >= FASTEST_S:
            self._fit_aperture(aperture_s)
        self.send("TRIG:SOUR IMM", "TRIG:COUN 1", "TRIG:DEL 0", "SAMP:SOUR TIM", f"SAMP:COUN {count}")
        if (least_s := self.scpi.query_float("SAMP:TIM? MIN")) > interval_s + 1e-9:
            self.scpi.wire.note(f"it cannot sample every {interval_s:g} s, so it does every {least_s:g} s")
            interval_s = math.ceil(least_s * 1e6 - 1e-3) / 1e6
            count = math.ceil(duration_s / interval_s - 1e-9)
            self.send(f"SAMP:COUN {count}")
        self.send(f"SAMP:TIM {number(interval_s)}")
        self.confirm("the sample timer", self.scpi.query_float("SAMP:TIM?"), interval_s, 1e-9)
        self.send("INIT")
        self._armed = count, interval_s
        return interval_s

    @added_in(2)
    def _ask_shortest_aperture(self) -> None:
        self._shortest_aperture_s = self.scpi.query_float(f"{self._function}:DC:APER? MIN")

    @added_in(2)
    def _fit_aperture(self, most_s: float) -> None:
        """It rounds an aperture to the nearest step, which may be upwards, and long ones have coarse steps."""
        header = f"{self._function}:DC:APER"
        for attempt in range(APERTURE_TRIES):
            if self.scpi.query_float(f"{header}?") <= most_s + 1e-7:
                return
            shorter_s = max(round(most_s - GAP_S * 2**attempt, 6), self._shortest_aperture_s)
            self.send(f"{header} {number(shorter_s)}")

    @added_in(2)
    def _confirm_range(self) -> None:
        if self._ranges is not TEN_AMPERES:
            held, wanted = self.scpi.query_float(f"{self._function}:DC:RANG?"), self._range.full_scale
            self.confirm("the range", held, wanted, 1e-3 * wanted)

    def _range_holding(self, peak_a: float) -> Range:
        for candidate in self._ranges:
            if abs(peak_a) * self._per_ampere <= candidate.full_scale * (1 + 1e-12):
                return candidate
        most_a = self._ranges[-1].full_scale / self._per_ampere
        raise InputError(f"{self.device}: as it is wired it measures up to {most_a:g} A, not {peak_a:g} A.")

    def _set_up_readings(self) -> None:
        self._configure(f"NPLC {self.settings.nplc}")
        self._ready = True

    def _configure(self, *options: str) -> None:
        """CONF resets most else, so it goes first. The 10 A range comes from the jack, and not from a range."""
        self._ready, self._armed = False, None
        full_scale = 3 if self._ranges is TEN_AMPERES else self._range.full_scale
        self.send("ABOR", f"CONF:{self._function}:DC {number(full_scale)}", "FORM:DATA ASC")
        self.reset_modes(f"{self._function}:DC:NULL:STAT OFF", "CALC:SCAL:STAT OFF")
        if self._function == "CURR":
            self.send(f"CURR:DC:TERM {self.settings.jack}")
        self.send(*(f"{self._function}:DC:{option}" for option in options))

    def _readings(self, query: str, count: int, busy_s: float) -> list[float]:
        try:
            values = self.scpi.query_as(
                partial(to_floats, count=count), query, timeout_s=self.settings.timeout_s + busy_s
            )
        except NoValue:
            range_a = self._range.full_scale / self._per_ampere
            raise NoValue(
                f"{self.device}: overloaded on its {range_a:g} A range. The peak current is higher than stated."
            ) from None
        return [value / self._per_ampere for value in values]
