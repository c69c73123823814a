"""What the drivers of SCPI scopes share: the steps of a capture, and refusing a bad one."""

import math
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Annotated, ClassVar, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from harness.capabilities.waveforms import Edge, Trace, Window
from harness.errors import InputError, RackError
from harness.formats.quantities import Seconds
from harness.formats.toml import Table
from harness.transport.scpi_values import number, to_floats
from instruments.scpi_instrument import ScpiInstrument, ScpiSettings

POLL_S = 0.02
SMALL_OFFSET_V = 2.0  # the most that either make can offset below 0.5 V a division


class ScopeSettings(ScpiSettings):
    probes: dict[Annotated[int, Field(ge=1, le=4)], Annotated[float, Field(gt=0, le=1000)]] = Field({})
    """Each channel's probe ratio, such as { 1 = 10 }. A channel left out has a plain cable."""
    trigger_timeout_s: Seconds = Field(2.0, gt=0, le=600)
    """How long to wait for a trigger."""


@dataclass(frozen=True)
class Preamble:
    points: int
    interval_s: float
    start_s: float
    step_v: float
    y_origin: float  # counts on a Rigol, volts on a Keysight
    y_reference: float

    @classmethod
    def parse(cls, reply: str) -> Self:
        form, _, points, _, x_step, x_origin, x_reference, *vertical = to_floats(reply, 10)
        if form != 0 or points < 0 or x_step < 1e-15 or vertical[0] <= 0:
            raise ValueError("does not describe a waveform of bytes")
        return cls(int(points), x_step, x_origin - x_reference * x_step, *vertical)


def one_two_five(least: float) -> float:
    """The first of 1, 2, 5, 10 and so on that is large enough."""
    decade = math.floor(math.log10(least))
    return next(value for m in (1, 2, 5, 10) if (value := float(f"{m}e{decade}")) >= least * (1 - 1e-9))


class ScpiScope(ScpiInstrument):
    Settings: ClassVar[type[Table]] = ScopeSettings
    divisions: ClassVar[int]  # across the screen
    offset_sign: ClassVar[int]  # of the offset that brings a positive voltage to the centre
    most_v_per_division: ClassVar[float]
    lowest_code: ClassVar[int]  # this one and 255 mean that the signal left the converter's range
    _set_up_for: tuple[object, ...] = ()  # the last capture's arguments, and the connection that it used

    def acquire(self, scale_s: float, centre_s: float, interval_s: float, channels: set[int]) -> None:
        """Sets the time base, shows these channels, and returns with one triggered acquisition stopped."""
        raise NotImplementedError

    def acquire_again(self, screen_s: float) -> bool:
        """As `acquire`, with the settings that it left. False if the model's driver cannot."""
        return False

    def reset_inputs(self, channels: Iterable[int]) -> None:
        """Undoes, through `reset_modes`, the model's own modes that act on these channels or on the trigger."""

    def prepare_transfer(self, interval_s: float, screen_s: float) -> None:
        raise NotImplementedError

    def read_codes(self, first: int, count: int) -> bytes:
        raise NotImplementedError

    def to_volts(self, codes: NDArray[np.float64], preamble: Preamble) -> NDArray[np.float64]:
        raise NotImplementedError

    def capture(
        self, windows: dict[int, Window], trigger: Edge, *, before_s: float, after_s: float, interval_s: float
    ) -> dict[int, Trace]:
        self.require("the time before the trigger", before_s, 0, 100, "s")
        self.require("the time after the trigger", after_s, 1e-8, 100, "s")
        self.require("the interval", interval_s, max(1e-9, (before_s + after_s) / 2.4e7), 100, "s")
        if not windows:
            raise InputError(f"{self.device}: a capture needs at least one channel.")
        reach_v = 2 * abs(trigger.level_v) + 1
        shown = {trigger.channel: Window(-reach_v, reach_v)} | windows
        commands = [command for item in shown.items() for command in self._vertical(*item)]
        held = shown[trigger.channel]
        self.require("the trigger level", trigger.level_v, held.low_v, held.high_v, "V")
        self._set_up_for = ()
        self.reset_inputs(sorted(shown))
        connection = self.scpi.connections
        self.send(
            *commands,
            ":ACQ:TYPE NORM",
            ":TIM:MODE MAIN",
            ":TRIG:MODE EDGE",
            ":TRIG:SWE NORM",  # in AUTO it would trigger on nothing
            f":TRIG:EDGE:SOUR CHAN{trigger.channel}",
            f":TRIG:EDGE:SLOP {'POS' if trigger.rising else 'NEG'}",
            f":TRIG:EDGE:LEV {number(trigger.level_v)}",
        )
        scale_s = self._scale_s(before_s + after_s)
        self.acquire(scale_s, (after_s - before_s) / 2, interval_s, set(shown))
        traces = {}
        for channel in windows:
            self.send(f":WAV:SOUR CHAN{channel}", ":WAV:FORM BYTE")
            self.prepare_transfer(interval_s, scale_s * self.divisions)
            traces[channel] = self._read(channel, before_s, after_s, interval_s)
        self._set_up_for = (dict(windows), trigger, before_s, after_s, interval_s, connection)
        return traces

    def capture_again(
        self, windows: dict[int, Window], trigger: Edge, *, before_s: float, after_s: float, interval_s: float
    ) -> dict[int, Trace]:
        """As `capture`, for the later shots of a series: settings that it has just sent are not sent again."""
        connection = self.scpi.connections
        if self._set_up_for == (windows, trigger, before_s, after_s, interval_s, connection):
            try:
                traces = self._shoot(windows, before_s, after_s, interval_s)
                if traces and self.scpi.connections == connection:
                    return traces
            except RackError:
                if self.scpi.connections == connection:  # or else it may have lost its settings
                    raise
        return self.capture(windows, trigger, before_s=before_s, after_s=after_s, interval_s=interval_s)

    def show_channels(self, shown: Iterable[int], hidden: Iterable[int] = ()) -> None:
        self.send(*(f":CHAN{n}:DISP 1" for n in sorted(shown)), *(f":CHAN{n}:DISP 0" for n in sorted(hidden)))

    def await_trigger(self, done: Callable[[], bool], screen_s: float) -> None:
        """It counts polls and not time, so that a transcript replays."""
        for _ in range(math.ceil((self.settings.trigger_timeout_s + 2 * screen_s) / POLL_S)):
            if done():
                return
            time.sleep(POLL_S)
        self.send(":STOP")
        raise self.untriggered()

    def untriggered(self) -> RackError:
        return RackError(
            f"{self.device}: it did not trigger in {self.settings.trigger_timeout_s:g} s. "
            "Check that the signal reaches the trigger's channel."
        )

    def _scale_s(self, span_s: float) -> float:
        return one_two_five(1.02 * span_s / self.divisions)

    def _shoot(
        self, channels: Iterable[int], before_s: float, after_s: float, interval_s: float
    ) -> dict[int, Trace]:
        traces = {}
        with self.scpi.errors_read_once():
            if self.acquire_again(self._scale_s(before_s + after_s) * self.divisions):
                for channel in channels:
                    self.send(f":WAV:SOUR CHAN{channel}")
                    traces[channel] = self._read(channel, before_s, after_s, interval_s)
        return traces

    def _vertical(self, channel: int, window: Window) -> list[str]:
        if channel not in range(1, 5):
            raise InputError(f"{self.device}: there is no channel {channel}.")
        probe = self.settings.probes.get(channel, 1)
        span_v, centre_v = window.high_v - window.low_v, (window.high_v + window.low_v) / 2
        self.require(f"channel {channel}'s span", span_v, 1e-9, 7.5 * self.most_v_per_division * probe, "V")
        least_v = 0.5 if abs(centre_v) > SMALL_OFFSET_V * probe else 0.001
        scale_v = round(probe * one_two_five(max(span_v / 7.5 / probe, least_v)), 9)
        settings = (f"PROB {number(probe)}", "COUP DC", "INV 0", f"SCAL {number(scale_v)}")  # the probe first
        return [f":CHAN{channel}:{s}" for s in (*settings, f"OFFS {number(self.offset_sign * centre_v)}")]

    def _read(self, channel: int, before_s: float, after_s: float, interval_s: float) -> Trace:
        said = f"{self.device}: channel {channel}'s capture"
        preamble = self.scpi.query_as(Preamble.parse, ":WAV:PRE?")
        if not preamble.points:
            raise RackError(f"{said} is empty.")
        if preamble.interval_s > interval_s * (1 + 1e-6):
            raise RackError(
                f"{said} has a sample every {preamble.interval_s:.3g} s, not every {interval_s:.3g} s. "
                "Its memory is too small for so long a capture."
            )
        first = math.floor((-before_s - preamble.start_s) / preamble.interval_s)
        count = math.ceil((after_s - preamble.start_s) / preamble.interval_s) + 1 - first
        if first < 0 or len(data := self.read_codes(first, count)) != count:
            raise RackError(f"{said} is empty, or does not cover the time asked for.")
        codes = np.frombuffer(data, np.uint8)
        if codes.min() <= self.lowest_code or codes.max() == 255:
            raise RackError(f"{said} is clipped. Check the signal's level, and `probes` in the bench file.")
        volts = self.to_volts(codes.astype(np.float64), preamble)
        return Trace(volts, preamble.interval_s, preamble.start_s + first * preamble.interval_s)
