"""The SparSDR image on a virtual Pluto: its IIO device, and the registers behind that."""

from collections.abc import Callable

import numpy as np

from dut_profiles.pluto.emulated_adc import AdcStream
from dut_profiles.pluto.emulated_board import VirtualPluto
from harness.virtual.iiod_context import Attribute, Buffer, IioDevice, IioRefusal, Opening, number
from harness.virtual.planted import TrueCorner
from harness.virtual.world import World

BINS = 1024
CLOCK = "virtual_time"  # the rack counts time and does not wait, so the host's clock says nothing of it
# Each with its least and greatest value, and its value at boot. The real image boots with compression on,
# where this one serves plain IQ to a client that knows nothing of it.
REGISTERS = {
    "enable_compression": (0, 1, 0),
    "run_fft": (0, 1, 1),
    "send_fft_samples": (0, 1, 1),
    "send_average_samples": (0, 1, 1),
    "fft_size": (3, 10, 10),
    "shift_amount": (0, 8, 8),
    "average_weight": (0, 255, 224),
    "average_interval": (3, 31, 16),
}


class SparSdrImage:
    def __init__(self, pluto: VirtualPluto, world: World, corner: Callable[[], TrueCorner] = dict) -> None:
        self.pluto, self.world = pluto, world
        self.threshold_gain = 1.0
        meaning = "SparSDR's thresholds act so many dB too high"
        self.threshold_error_db = world.corner_fault(
            "sparsdr-threshold", meaning, corner, default=3, low=-60, high=60
        )
        meaning = "SparSDR's FIFO overflows above so many Mbit/s"
        self._choked = world.corner_fault("sparsdr-overflow", meaning, corner, default=60, low=0, high=1e4)
        tables = {
            "threshold_value": self._hold_threshold,
            "threshold_bin_number": self._latch_threshold,
            "bin_mask": self._set_mask,
            "window_value": self._set_window,
        }
        attributes = {name: self._register(name) for name in REGISTERS}
        attributes |= {name: _write_only(write) for name, write in tables.items()}
        first = world.fault("sparsdr-image-1", "the Pluto carries SparSDR's image 1, which has no plain IQ")
        pluto.context.attributes["sparsdr_format_version"] = "1" if first else "2"
        pluto.context.devices.append(IioDevice("sparsdr", attributes=attributes))
        pluto.adc.open = self._open
        pluto.shows_overflow = False  # the image ties adc_dovf to ground
        pluto.adc.debug[CLOCK] = Attribute(lambda: f"{pluto.air.now_ns / 1e9:.9f}")
        pluto.board.on_boot.append(self._reset)
        self._reset()

    @property
    def most_bytes_per_s(self) -> float:
        choked = self._choked.value()
        return np.inf if choked is None else choked * 1e6 / 8

    def _reset(self) -> None:
        self.registers = {name: at_boot for name, (_, _, at_boot) in REGISTERS.items()}
        # What really runs: after an overflow the registers still read 1.
        self.enabled = {"run_fft", "send_fft_samples", "send_average_samples"}
        self.thresholds, self.masked = np.full(BINS, 2000), np.ones(BINS, bool)
        self.window = np.rint(65535 * np.hanning(BINS))
        self._held = 0
        if self.pluto.as_found:  # running, as another program's capture left it
            self.registers |= {"enable_compression": 1, "fft_size": 6, "shift_amount": 0, "average_weight": 1}
            self.thresholds[:], self.masked[:], self.window[:] = 0, False, 65535

    def _open(self, opening: Opening) -> Buffer:
        # Image 1 wires the compressor straight to the DMA, whatever enable_compression says.
        has_bypass = self.pluto.context.attributes.get("sparsdr_format_version") != "1"
        if has_bypass and not self.registers["enable_compression"]:
            return AdcStream(self.pluto, opening)
        self.world.lock.release()  # the import is slow
        try:
            from dut_profiles.pluto.sparsdr_emulated_stream import CompressedStream
        finally:
            self.world.lock.acquire()
        return CompressedStream(self, opening)

    def _register(self, name: str) -> Attribute:
        def write(text: str) -> None:
            value = self.registers[name] = _integer(text, *REGISTERS[name][:2])
            if name.startswith(("run_", "send_")):
                on = value and self.registers["enable_compression"]
                self.enabled = self.enabled | {name} if on else self.enabled - {name}

        return Attribute(lambda: self.registers[name], write)

    def _hold_threshold(self, value: int) -> None:
        self._held = value

    def _latch_threshold(self, value: int) -> None:
        self.thresholds[value % BINS] = self._held

    def _set_mask(self, value: int) -> None:
        self.masked[value // 2 % BINS] = value % 2

    def _set_window(self, value: int) -> None:
        if "run_fft" not in self.enabled:
            self.window[value // 65536 % BINS] = value % 65536


def _write_only(write: Callable[[int], None]) -> Attribute:
    return Attribute(lambda: 0, lambda text: write(_integer(text, 0, 2**32 - 1)))


def _integer(text: str, low: int, high: int) -> int:
    if not text.isdigit():
        raise IioRefusal
    return int(number(text, low, high))
