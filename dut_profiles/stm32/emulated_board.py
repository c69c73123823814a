"""The Discovery board: a rail, an ADC on a generator's output, and a serial port.

The stream runs as fast as the host reads it, and has caught up with real time whenever a command is obeyed.
Each stream has a seed of its own, so a run repeats whatever the machine's timing.
"""

import os
import select
import time
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from dut_profiles.stm32.emulated_firmware import RING, Firmware
from harness.config.usual_times import BOOT_S, UART
from harness.virtual.board import VirtualBoard
from harness.virtual.planted import TrueCorner
from harness.virtual.servers import Peer
from harness.virtual.signals import SignalSource
from harness.virtual.uart import is_set_to
from harness.virtual.world import World

BAUD = 1_500_000
ADC_RATE_HZ = 2.5e6
CODES_PER_SAMPLE = 256
REFERENCE_V, BIAS_V = 3.3, 1.65
NOISE_CODES = 0.665  # rms, before quantisation
CURRENT_A = 0.018  # our assumption
UNREAD_S = 2.0  # after this long the host's buffers are full, and the stream is lost
HICCUPS = {
    "dut-reboot": "a board resets once",
    "dut-hang": "a board hangs once, until its power is cycled",
    "serial-garbage": "a serial line is garbled once",
}
STREAMS_BEFORE_HICCUP = 2  # with the generator on, so that each strikes a reading and not a boot


class Discovery:
    def __init__(self, world: World) -> None:
        self.power = VirtualBoard({"vdd": (REFERENCE_V, {"idle": CURRENT_A})})
        self.source = SignalSource(load_ohm=50.0, watchers=[self._watch_pin])
        self.power.on_boot.append(self._boot)
        self.power.on_down += [self._stop, self._watch_pin]
        self._world = world
        self._seeds = world.rng("stm32")
        self._firmware: Firmware | None = None  # while it runs
        self._streams = 0
        self._began = 0.0  # when the stream's clock stood at zero

        fault, corner_fault = world.fault, partial(world.corner_fault, corner=self._corner)
        self._error_ppm = corner_fault(
            "clock-error", "the STM32's clock is off by so many ppm", default=100, low=-1e4, high=1e4
        )
        self._rate_hz = ADC_RATE_HZ  # as each stream finds it
        self._drop_every = corner_fault(
            "dropped-samples", "the STM32 drops 4 samples in so many", default=8000, low=RING
        )
        self._slow_adapter = fault("slow-adapter", "the STM32's serial adapter loses bytes of the stream")
        self._release = 2 if fault("stm32-firmware-2", "the STM32 runs release 2, with no serial IQ") else 1
        self._hiccups = {name: corner_fault(name, meaning) for name, meaning in HICCUPS.items()}

    def serve(self, peer: Peer) -> None:
        while True:
            peer.waiting(0 if self._firmware and self._firmware.streaming else 0.05)
            burst = b""
            while peer.waiting(0):
                burst += peer.read(1)
            if firmware := self._firmware:
                if burst:
                    self._obey(peer, firmware, burst)
                elif firmware.streaming:
                    self._run_on(firmware)
                    # Not where it catches up with real time, since that depends on the computer's speed.
                    self._world.clock.count(RING * CODES_PER_SAMPLE / ADC_RATE_HZ)
                self._flush(peer, firmware)

    def _corner(self) -> TrueCorner:
        return {"temperature_c": self._world.temperature_c, "supply_v": self.power.rails["vdd"].set_v}

    def _boot(self) -> None:
        self._world.clock.count(BOOT_S)
        self._firmware = Firmware(self._release)

    def _stop(self) -> None:
        self._firmware = None

    def _watch_pin(self) -> None:
        if self.source.on and not self.power.powered:
            self._world.mishaps.append(
                "The generator drove the STM32's ADC pin while the board had no power."
            )
        elif self.source.peak_v * (1 + self.source.am_depth) > min(BIAS_V, REFERENCE_V - BIAS_V):
            self._world.mishaps.append("The generator drove the STM32's ADC pin out of its range.")

    def _obey(self, peer: Peer, firmware: Firmware, burst: bytes) -> None:
        arrived = time.monotonic()
        while firmware is self._firmware and firmware.streaming and self._began + self._clock_s < arrived:
            self._run_on(firmware)
            self._flush(peer, firmware)
        if firmware is not self._firmware:
            return
        self._world.clock.count(UART.turn_s)
        was_streaming = firmware.streaming
        firmware.receive(burst if is_set_to(peer, BAUD) else b"\xfe\n")
        if firmware.streaming and not was_streaming:
            self._streams += self.source.on
            self._noise = np.random.default_rng(self._seeds.integers(2**62))
            self._codes = 0
            self._rate_hz = ADC_RATE_HZ * (1 + 1e-6 * self._error_ppm())
            firmware.start_stream(self._sample(RING // 4))
            self._began = time.monotonic() - self._clock_s

    @property
    def _clock_s(self) -> float:
        return self._codes / self._rate_hz

    def _run_on(self, firmware: Firmware) -> None:
        """One turn of the firmware's ring."""
        made, every = self._codes // CODES_PER_SAMPLE, self._drop_every()
        firmware.sample(
            self._sample(RING), lose_a_block=bool(every and made // every < (made + RING) // every)
        )
        if self._slow_adapter:
            del firmware.output[-300:-237]
        due = [name for name, fault in self._hiccups.items() if fault.value() is not None]
        if due and self._streams >= STREAMS_BEFORE_HICCUP:
            hiccup, self._streams = due[-1], 0
            del self._hiccups[hiccup]
            if hiccup == "serial-garbage":
                firmware.output[-90:-80] = self._noise.bytes(7) + b"\xfe"
            elif hiccup == "dut-reboot":
                del firmware.output[-90:]
                firmware.boot(failed_assertion="dac initialization error")
            else:
                self._stop()

    def _sample(self, iq_samples: int) -> NDArray[np.int16]:
        """The pin is AC coupled, and the sampler ideal: it takes in every alias at full strength."""
        with self._world.lock:
            source = replace(self.source, emf_offset_v=0.0)
        count = iq_samples * CODES_PER_SAMPLE
        times_s = np.arange(self._codes, self._codes + count, dtype=np.float64) / self._rate_hz
        self._codes += count
        codes = (BIAS_V + source.volts(times_s)) * (4096 / REFERENCE_V)
        codes += NOISE_CODES * self._noise.standard_normal(count, np.float32)
        return np.clip(np.rint(codes), 0, 4095).astype(np.int16)

    def _flush(self, peer: Peer, firmware: Firmware) -> None:
        if not is_set_to(peer, BAUD):
            firmware.output[:] = bytes(byte | 0x80 for byte in firmware.output[::2])
        while firmware.output and select.select([], [peer.descriptor], [], UNREAD_S)[1]:
            del firmware.output[: os.write(peer.descriptor, firmware.output)]
        if firmware.output and firmware.streaming:
            self._began = time.monotonic() - self._clock_s
        firmware.output.clear()
