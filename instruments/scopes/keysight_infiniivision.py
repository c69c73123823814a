"""Keysight's and Agilent's InfiniiVision scopes."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from harness.transport.scpi_values import number, to_bool
from instruments.scopes.scpi_scope import Preamble, ScpiScope, one_two_five

RUNNING = 8  # in :OPER:COND?
TRIGGER_RESETS = (":TRIG:EDGE:COUP DC", ":TRIG:EDGE:REJ OFF", ":TRIG:HFR 0", ":TRIG:NREJ 0")
CHANNEL_RESETS = ("IMP ONEM", "PROB:SKEW 0", "BWL 0")


class KeysightInfiniiVision(ScpiScope):
    model, model_pattern = "InfiniiVision", r"(KEYSIGHT|AGILENT).*,(DSO|MSO|EDU)(-?X ?[1-6]|[567])\d{3}[A-Z],"
    socket_port = 5025
    divisions = 10
    offset_sign = 1
    most_v_per_division = 5.0
    lowest_code = 1  # and 0 is a hole in the data

    def reset_inputs(self, channels: Iterable[int]) -> None:
        """The family's models differ in which of these they have, and an active probe keeps its 50 ohms."""
        own = [f":CHAN{channel}:{reset}" for channel in channels for reset in CHANNEL_RESETS]
        self.reset_modes(":ACQ:MODE RTIM", *TRIGGER_RESETS, *own, optional=True)

    def acquire(self, scale_s: float, centre_s: float, interval_s: float, channels: set[int]) -> None:
        """:DIG would do this in one command, but with no trigger it blocks the parser for good."""
        self.show_channels(channels)
        self.send(":TIM:REF CENT", f":TIM:SCAL {number(scale_s)}", f":TIM:POS {number(centre_s)}")
        self.acquire_again(scale_s * self.divisions)

    def acquire_again(self, screen_s: float) -> bool:
        self.send(":STOP")
        self.scpi.query("*OPC?")
        for register in (":AER?", ":TER?"):
            self._take(register)
        self.send(":SING")
        self.await_trigger(lambda: self._take(":AER?"), screen_s)
        self.await_trigger(lambda: not int(self.scpi.query_float(":OPER:COND?")) & RUNNING, screen_s)
        if not self._take(":TER?"):  # someone pressed Stop
            raise self.untriggered()
        return True

    def prepare_transfer(self, interval_s: float, screen_s: float) -> None:
        points = one_two_five(max(1000, 2 * screen_s / interval_s))  # it may give as few as half
        self.send(":WAV:UNS 1", ":WAV:POIN:MODE RAW", f":WAV:POIN {int(min(points, 8e6))}")

    def read_codes(self, first: int, count: int) -> bytes:
        return self.scpi.query_block(":WAV:DATA?")[first : first + count]

    def to_volts(self, codes: NDArray[np.float64], preamble: Preamble) -> NDArray[np.float64]:
        return (codes - preamble.y_reference) * preamble.step_v + preamble.y_origin

    def _take(self, register: str) -> bool:
        """Reading an event register clears it."""
        return self.scpi.query_as(to_bool, register, repeatable=False)
