"""The Nordic Power Profiler Kit II: a supply that measures its current, or an ammeter in another's rail.

It has no current limit, no protection and no voltmeter, and it cannot say whether its output is on.
"""

import math
from collections.abc import Sequence
from typing import ClassVar, Literal, NamedTuple

from pydantic import Field

from harness.capabilities.accuracy import Accuracy
from harness.capabilities.device import Connection, DriverContext, Identity
from harness.capabilities.instruments import OutputState
from harness.capabilities.waveforms import Trace
from harness.errors import InputError, RackError
from harness.formats.quantities import Seconds
from harness.formats.toml import Table
from harness.transport.pauses import pause
from harness.transport.port import Garbled, NoReply
from instruments.accuracy_tables import CurrentAccuracy, VoltageAccuracy
from instruments.meters.ppk2_samples import DEFAULTS, INTERVAL_S, SAMPLE_BYTES, to_amperes
from instruments.meters.ppk2_stream import LONGEST_S, Ppk2Stream

SET_OUTPUT, SET_VOLTAGE, SET_MODE = 0x0C, 0x0D, 0x11
MODES = {"ammeter": 1, "source": 2}
LEAST_V, MOST_V = 0.8, 5.0
MOST_A = {"ammeter": 1.0, "source": 0.6}
OVERLOAD_A = 1.15  # the top range's end, and its tolerance
READING_S = 0.02  # a whole cycle of 50 Hz mains
GLANCE_S = 0.005
FLOWING_A = 2e-6  # with less, nothing on the output can be awake
TRIES = 3


class Ppk2Range(NamedTuple):
    top_a: float
    percent: float
    resolution_a: float


# Recalled from the user guide and not checked against it: hence the accuracy keys.
RANGES = (
    Ppk2Range(50e-6, 10, 0.2e-6),
    Ppk2Range(500e-6, 10, 0.5e-6),
    Ppk2Range(5e-3, 10, 5e-6),
    Ppk2Range(50e-3, 10, 50e-6),
    Ppk2Range(1.0, 15, 1e-3),
)
SETTING = Accuracy(0.0, 0.05, 0.001)


class Ppk2Settings(Connection):
    mode: Literal["source", "ammeter"] = "source"
    """As a source it feeds the rail from VOUT. As an ammeter it passes another supply from VIN to VOUT."""
    settle_s: Seconds = Field(0.2, ge=0, le=600)
    """How long a change takes to settle."""
    read_back: bool = True
    """Asks for the kit's metadata after each setting and each capture. Write `false` if your kit gives them
    only on connecting."""
    user_gains: bool = False
    """Apply the gains that someone has stored in the kit through Nordic's app."""
    current_accuracy: CurrentAccuracy | None = None
    """The accuracy of every reading, in place of the driver's own figures."""
    voltage_accuracy: VoltageAccuracy | None = None
    """The accuracy of its output voltage, in place of the driver's own figures."""


class NordicPpk2:
    Settings: ClassVar[type[Table]] = Ppk2Settings
    can_sense_remotely = False
    measures_voltage = False

    def __init__(self, settings: Ppk2Settings, site: DriverContext) -> None:
        self.settings = settings
        self.channels: Sequence[int] = (1,) if settings.mode == "source" else ()
        self._wire, self._device = site.wire, site.wire.device
        self._stream = Ppk2Stream(settings.address, site.wire, settings.timeout_s)
        self._metadata: dict[str, str] = {}
        self._voltage_v = 0.0  # its setting, or as an ammeter the rail's
        self._limit_a = math.inf
        self._is_configured = False  # on this connection
        self._is_on: bool | None = None  # as it was last told on this connection
        self._armed: tuple[int, int, int] | None = None  # samples before, after, and in each of the trace's

    def open(self) -> Identity:
        """A kit that is found in the other mode loses its output, since it would feed the board unasked."""
        was_passing = self._is_on and not self.channels
        self._is_configured, self._is_on, self._armed = False, None, None
        self._metadata = self._stream.open()
        if not {"r0", "vdd"} <= self._metadata.keys() or not self._metadata["vdd"].isdecimal():
            raise RackError(f"{self._device}: what answers at {self.settings.address} is no PPK2.")
        self._voltage_v = int(self._metadata["vdd"]) / 1000
        if self._metadata.get("mode") != str(mode := MODES[self.settings.mode]):
            self._wire.note(f"it was not in {self.settings.mode} mode, so its output is switched off")
            self._switch(False)
            self._set("mode", mode, SET_MODE, mode)
        if was_passing:  # it may have restarted
            self._switch(True)
        unit = self._metadata.get("hw", "unknown").strip('"')
        return Identity(f"Nordic PPK2, HW {unit}")

    def close(self) -> None:
        self._stream.close()

    def make_safe(self) -> None:
        """Opening it has already ended a stream, and the output of an ammeter that was left as a source."""
        self._end_capture()

    def check_setting(self, channel: int, voltage_v: float, current_limit_a: float) -> None:
        self._require_channel(channel)
        self._require("the voltage", voltage_v, LEAST_V, MOST_V, "V")
        self._require("the current limit", current_limit_a, 0, MOST_A["source"], "A")

    def configure(self, channel: int, voltage_v: float, current_limit_a: float, max_voltage_v: float) -> None:
        """Sets the voltage, at once if the output is on. The kit enforces neither limit: only this driver does."""
        self.check_setting(channel, voltage_v, current_limit_a)
        self._require("this rail's voltage", voltage_v, LEAST_V, max_voltage_v, "V")
        millivolts, self._is_configured = round(1000 * voltage_v), False
        self._set("vdd", millivolts, SET_VOLTAGE, *divmod(millivolts, 256))
        self._voltage_v, self._limit_a, self._is_configured = millivolts / 1000, current_limit_a, True
        pause(self.settings.settle_s)

    def set_remote_sense(self, channel: int, on: bool) -> None:
        self._require_channel(channel)
        if on:
            raise InputError(f"{self._device}: it has no remote sense.")

    def set_output(self, channel: int, on: bool) -> None:
        self._require_channel(channel)
        if on and not self._is_configured:
            raise RackError(f"{self._device}: set its voltage first, since it keeps an earlier user's.")
        self._switch(on)

    def output_state(self, channel: int) -> OutputState:
        """It counts as on while a current flows, whatever it was told. A limit is noticed only here."""
        self._require_channel(channel)
        current_a = float(self._sample(GLANCE_S).values.mean())
        if current_a > self._limit_a:
            return "current-limit"
        if self._is_on is None and current_a > FLOWING_A:
            self._is_on = True
        return "regulating" if self._is_on or current_a > FLOWING_A else "off"

    def measure_voltage(self, channel: int) -> float:
        """The voltage that was set, or 0 while the output is off. The kit has no voltmeter."""
        return 0.0 if self.output_state(channel) == "off" else self._voltage_v

    def measure_current(self, channel: int | None = None) -> float:
        if channel is not None:
            self._require_channel(channel)
        return float(self._within_range(self._sample(READING_S)).values.mean())

    def voltage_accuracy(self, channel: int) -> Accuracy:
        return stated.stated() if (stated := self.settings.voltage_accuracy) else SETTING

    def current_accuracy(self, channel: int, current_a: float) -> Accuracy:
        return self.accuracy(current_a)

    def range_for(self, peak_a: float) -> float:
        self._require("the peak current", abs(peak_a), 0, MOST_A[self.settings.mode], "A")
        return RANGES[_range_of(peak_a)].top_a

    def burden_ohm(self, peak_a: float) -> float:
        return DEFAULTS["r"][_range_of(peak_a)]

    def accuracy(self, peak_a: float) -> Accuracy:
        if stated := self.settings.current_accuracy:
            return stated.stated()
        found = RANGES[_range_of(peak_a)]
        return Accuracy(found.percent / 100, found.resolution_a, found.resolution_a)

    def assume_voltage(self, voltage_v: float) -> None:
        if not self.channels:
            self._voltage_v = voltage_v

    def fix_range(self, peak_a: float) -> None:
        """It picks its own range. As an ammeter it passes nothing until its output is on."""
        self.range_for(peak_a)
        if not (self.channels or self._is_on):
            self._switch(True)

    def capture_current(self, duration_s: float, interval_s: float) -> Trace:
        """Each sample of the trace is the mean of a whole number of the kit's."""
        each = self._samples_in_each(duration_s, interval_s)
        count = each * _samples_in(duration_s / each)
        return _averaged(self._within_range(self._sample(count * INTERVAL_S)), each)

    def start_capture(self, before_s: float, after_s: float, interval_s: float) -> None:
        each = self._samples_in_each(before_s + after_s, interval_s)
        before, after = (each * _samples_in(span_s / each) for span_s in (before_s, after_s))
        self._end_capture()
        self._stream.start()
        self._stream.read_to(before)
        self._stream.read_in_background()
        self._armed = before, after, each

    def fetch_capture(self) -> Trace:
        """The time after the trigger counts from now, so a slow console cuts nothing off."""
        if not self._armed:
            raise RackError(f"{self._device}: no capture is under way.")
        (before, after, each), self._armed = self._armed, None
        self._stream.catch_up()
        try:
            self._stream.read_to(self._stream.samples + after)
        except NoReply:  # a transcript ends where its recording did
            if self._stream.samples < before + after:
                raise
        data = self._stream.stop(by_metadata=self.settings.read_back)
        return _averaged(self._within_range(self._decoded(data)), each)

    def _sample(self, duration_s: float) -> Trace:
        count = _samples_in(duration_s)
        for tries_left in reversed(range(TRIES)):
            self._end_capture()
            self._stream.start()
            self._stream.read_to(count)
            data = self._stream.stop(by_metadata=self.settings.read_back)
            try:
                return self._decoded(data[: count * SAMPLE_BYTES])
            except Garbled as error:
                if not tries_left:
                    raise
                self._wire.recovered(error.cause, "it lost samples, so the capture was taken again.")
        raise AssertionError("unreachable")

    def _decoded(self, data: bytes) -> Trace:
        try:
            amperes = to_amperes(data, self._metadata, self._voltage_v, user_gains=self.settings.user_gains)
        except ValueError as error:
            raise Garbled(f"{self._device}: {error}. Connect it without a USB hub.") from None
        return Trace(amperes, INTERVAL_S)

    def _within_range(self, trace: Trace) -> Trace:
        if (peak_a := trace.values.max()) > OVERLOAD_A:
            raise RackError(f"{self._device}: overloaded: it reads {peak_a:.3g} A, and measures up to 1 A.")
        return trace

    def _switch(self, on: bool) -> None:
        """The command goes out before a capture is ended, so that nothing delays "off"."""
        self._stream.port.write(bytes([SET_OUTPUT, on]))
        self._is_on = on
        self._end_capture()
        if self.settings.read_back:  # which has no word on the output, but shows that the command has arrived
            self._stream.metadata()
        pause(self.settings.settle_s)

    def _set(self, key: str, value: int, *command: int) -> None:
        self._end_capture()
        self._stream.port.write(bytes(command))
        if self.settings.read_back and (held := self._stream.metadata().get(key, str(value))) != str(value):
            raise RackError(
                f"{self._device}: its {key} was set to {value} but reads back as {held}. "
                "If its firmware reports only the settings that it started with, set read_back = false."
            )

    def _end_capture(self) -> None:
        self._armed = None
        if self._stream.is_running:
            self._stream.stop(by_metadata=self.settings.read_back)

    def _samples_in_each(self, duration_s: float, interval_s: float) -> int:
        self._require("a capture", duration_s, INTERVAL_S, LONGEST_S, "s")
        self._require("the interval", interval_s, 0, duration_s, "s")
        return max(1, math.floor(interval_s / INTERVAL_S + 1e-6))

    def _require_channel(self, channel: int) -> None:
        if not self.channels:
            raise InputError(f'{self._device}: with mode = "ammeter" it is no supply. Name it as the meter.')
        if channel not in self.channels:
            raise InputError(f"{self._device}: it has only channel 1, not {channel}.")

    def _require(self, what: str, value: float, low: float, high: float, unit: str) -> None:
        if not low <= value <= high:
            raise InputError(f"{self._device}: {what} must be {low:g} to {high:g} {unit}, not {value:g}.")


def _range_of(current_a: float) -> int:
    return next((at for at, found in enumerate(RANGES) if abs(current_a) <= found.top_a), len(RANGES) - 1)


def _samples_in(duration_s: float) -> int:
    return math.ceil(duration_s / INTERVAL_S - 1e-6)


def _averaged(trace: Trace, each: int) -> Trace:
    whole = trace.values[: len(trace.values) // each * each]
    return Trace(whole.reshape(-1, each).mean(axis=1), round(each * INTERVAL_S, 9))
