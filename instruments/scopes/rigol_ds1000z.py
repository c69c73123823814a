"""The four-channel Rigol DS1000Z scopes."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from harness.transport.scpi_values import number
from instruments.scopes.scpi_scope import Preamble, ScpiScope

DEPTHS = (12_000, 120_000, 1_200_000, 12_000_000)  # with one channel; they share it
CHUNK = 250_000  # the most bytes that it gives in one block


class RigolDs1000z(ScpiScope):
    model, model_pattern = "DS1000Z", r"(DS|MSO)1\d\d4Z"
    socket_port = 5555
    pace_s = 0.02  # firmware 00.04.02 serves only the first of two commands that arrive together
    divisions = 12
    offset_sign = -1
    most_v_per_division = 10.0
    lowest_code = 0

    def reset_inputs(self, channels: Iterable[int]) -> None:
        """Resets all four channels, since the scope accepts a channel's delay only on a fast time base."""
        self.reset_modes(":TIM:MODE MAIN", ":TIM:MAIN:SCAL 1e-6", ":TRIG:MODE EDGE")
        self.reset_modes(":TRIG:COUP DC", ":TRIG:NREJ 0", optional=True)
        for channel in range(1, 5):
            self.reset_modes(f":CHAN{channel}:BWL OFF", f":CHAN{channel}:TCAL 0", optional=True)

    def acquire(self, scale_s: float, centre_s: float, interval_s: float, channels: set[int]) -> None:
        screen_s = scale_s * self.divisions
        depths = [depth // (len(channels) if len(channels) < 3 else 4) for depth in DEPTHS]
        depth = next((n for n in depths if screen_s / n <= interval_s * (1 + 1e-9)), depths[-1])
        self.show_channels(channels, {1, 2, 3, 4} - channels)
        self.send(f":TIM:MAIN:SCAL {number(scale_s)}", f":TIM:MAIN:OFFS {number(centre_s)}")
        self.send(":RUN", f":ACQ:MDEP {depth}")  # it takes a depth only while running
        self._take_one(screen_s)

    def acquire_again(self, screen_s: float) -> bool:
        self.send(":RUN")
        self._take_one(screen_s)
        return True

    def prepare_transfer(self, interval_s: float, screen_s: float) -> None:
        self.send(":WAV:MODE RAW")

    def read_codes(self, first: int, count: int) -> bytes:
        data = bytearray()
        while len(data) < count:
            start, stop = first + len(data) + 1, first + min(count, len(data) + CHUNK)
            self.send(f":WAV:STAR {start}", f":WAV:STOP {stop}")
            if not (block := self.scpi.query_block(":WAV:DATA?")):
                break
            data += block  # which may be shorter than was asked
        return bytes(data)

    def to_volts(self, codes: NDArray[np.float64], preamble: Preamble) -> NDArray[np.float64]:
        return (codes - preamble.y_origin - preamble.y_reference) * preamble.step_v

    def _take_one(self, screen_s: float) -> None:
        # An old STOP lingers and a fast capture hides the change, so see it running before :SING.
        self.await_trigger(lambda: not self._is_stopped(), 0)
        self.send(":SING")
        self.await_trigger(self._is_stopped, screen_s)

    def _is_stopped(self) -> bool:
        return self.scpi.query_as(_is_stop, ":TRIG:STAT?")


def _is_stop(reply: str) -> bool:
    if reply not in ("RUN", "WAIT", "TD", "AUTO", "STOP"):
        raise ValueError("is not a trigger state")
    return reply == "STOP"
