"""The receiver's firmware as its serial port shows it, quirks included."""

import base64
import math
import re
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from harness.kits.am_receiver.model.tuning import tuning_for

if TYPE_CHECKING:
    from harness.kits.am_receiver.model.chain import Downconverter

RING = 128
BLOCK = 4  # IQ samples from each of the ADC's interrupts
BUSY_BLOCKS = 6  # in each turn of the ring the main loop is away for this long, and a backlog builds up
RECEIVE_BUFFER = 542
UNKNOWN = "ERROR: -10, at: unknown command"
SYNTAX = "ERROR: -11, at: command syntax invalid"
FAILED = "ERROR: -12, at: command execution failed"

_MASK = re.compile(r"[-+]?(0[xX][0-9a-fA-F]+|0[bB][01]+|(\d+))")
_FLOAT = re.compile(r"[-+]?((\d+\.?\d*|\.\d+)([eE][-+]?\d+)?|nan|inf)")


class Firmware:
    """One boot's worth. What it sends collects in `output`."""

    def __init__(self, release: int = 1) -> None:
        self.release = release
        self.output = bytearray()
        self.boot()

    def boot(self, failed_assertion: str | None = None) -> None:
        self._mask = 0x1
        self._typed = b""
        self._model: Downconverter | None = None
        texts = ["", "-" * 55, "Radio 2.4.0, hw = 1.0.0, sw = 1.0.0", "-" * 55]
        if failed_assertion:
            texts += ["LAST ASSERT INFO:", f"message = {failed_assertion}", "additional info = 0x0"]
        for text in texts:
            self._debug("debug.c:30", text)
        self._tune(225_000)

    @property
    def streaming(self) -> bool:
        return self.release == 1 and bool(self._mask & 0x2)

    def receive(self, burst: bytes) -> None:
        """Of several lines that come together, the first is run once for each."""
        *lines, rest = (self._typed + burst).split(b"\n")
        self._typed = rest if len(rest) < RECEIVE_BUFFER else b""
        for _ in lines:
            first = lines[0] if len(lines[0]) < RECEIVE_BUFFER else b""
            status = self._run(re.sub(rb"[\s\xff]", b"", first).decode("latin-1"))
            self.output += f"{status}\r\n".encode()

    def start_stream(self, codes: NDArray[np.int16]) -> None:
        """The real receiver never stops. This one skips the time when nobody listens, so `codes` fill its filters."""
        from harness.kits.am_receiver.model.chain import Downconverter

        self._model = Downconverter(self._set_hz)
        self._in_flight = self._model.convert(codes)[-BLOCK:]
        self._ring = self._in_flight[:0]
        self._tail = RING - 8

    def sample(self, codes: NDArray[np.int16], *, lose_a_block: bool = False) -> None:
        assert self._model
        iq = np.concatenate([self._in_flight, self._model.convert(codes)])
        iq, self._in_flight = iq[:-BLOCK], iq[-BLOCK:]  # the CIC works one block behind the first mixer
        for index, block in enumerate(iq.reshape(-1, BLOCK)[int(lose_a_block) :]):
            self._ring = np.concatenate([self._ring, block])
            if index >= BUSY_BLOCKS and len(self._ring) >= 16:
                count = min(len(self._ring), RING - self._tail, 22)
                self.output += b"+RADIO_IQ: %s\r\n" % base64.b64encode(
                    self._ring[:count].astype("<c8").tobytes()
                )
                self._ring, self._tail = self._ring[count:], (self._tail + count) % RING

    def _run(self, line: str) -> str:
        found = re.fullmatch(r"([^=?]*(?:=\??|\?)?)(.*)", line, re.DOTALL)
        assert found
        name, argument = found[1].upper(), found[2]
        if name in ("AT+NTFY=", "AT+NTFYEN=", "AT+NTFYDIS="):
            return self._set_mask(name, argument)
        if name == "AT+RADIO_TUNE=":
            return self._set_frequency(argument)
        replies = {
            "AT": "",
            "AT+NTFY?": f"+NTFY: {self._mask:#010x}\r\n",
            "AT+RADIO_TUNE?": f"+RADIO_TUNE: {self._actual_hz:.5e}\r\n",
        }
        if name not in replies:
            return UNKNOWN
        if argument:
            return SYNTAX
        self.output += replies[name].encode()
        return "OK"

    def _set_mask(self, name: str, argument: str) -> str:
        if not (found := _MASK.fullmatch(argument)):
            return SYNTAX
        bits = int(argument, 10 if found[2] else 0) & 0xFFFF_FFFF
        self._mask = {"AT+NTFY=": bits, "AT+NTFYEN=": self._mask | bits}.get(name, self._mask & ~bits)
        return "OK"

    def _set_frequency(self, argument: str) -> str:
        if len(argument) < 3:  # its scanf looks ahead for "nan" and "inf", and loses a character
            argument = argument[1:]
        if not _FLOAT.fullmatch(argument):
            return SYNTAX
        frequency_hz = float(argument)
        if frequency_hz < 0 or frequency_hz > (1_250_000 if self.release == 1 else 1_200_000):
            return FAILED
        self._tune(0 if math.isnan(frequency_hz) else int(np.float32(frequency_hz)))
        return "OK"

    def _tune(self, frequency_hz: int) -> None:
        self._set_hz = frequency_hz
        if self.release == 2:
            self._actual_hz = int(46.875 * round(frequency_hz / 46.875))
            return
        tuning = tuning_for(frequency_hz)
        self._actual_hz = int(np.float32(tuning.frequency_hz))
        if self._model:
            self._model.tune(frequency_hz)
        self._debug(
            "radio/src/radio.c:90",
            f"set_frequency = {frequency_hz}, act_frequency = {self._actual_hz}, "
            f"lo1 = {tuning.coarse_hz:.5e}, lo2 = {tuning.fine_hz:.5e}",
        )
        self._debug("radio/src/radio.c:93", "gain = 1.000e+01")

    def _debug(self, place: str, text: str) -> None:
        if self._mask & 0x1:
            self.output += f"+D: [VIRTUAL/{place}]{text}\n".encode()
