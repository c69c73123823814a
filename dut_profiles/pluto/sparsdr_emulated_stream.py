"""The compressed stream of a virtual Pluto: the air's samples through the model's FPGA, and over USB."""

import errno
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from dut_profiles.pluto.emulated_adc import DC_COUNTS
from dut_profiles.pluto.emulated_board import TURN_NS
from harness.capabilities.iq import Samples
from harness.kits.sparsdr.formats.codec import FORMATS
from harness.kits.sparsdr.model.compress import Compressor
from harness.kits.sparsdr.model.fifo import PLUTO_DEPTH, Fifo
from harness.kits.sparsdr.model.settings import FULL_SCALE, MAX_THRESHOLD, Settings, to_counts
from harness.kits.sparsdr.model.traffic import noise_bins
from harness.virtual.iiod_context import Buffer, IioRefusal, Opening
from harness.virtual.iq_air import Emission, Scene

if TYPE_CHECKING:
    from dut_profiles.pluto.sparsdr_emulator import SparSdrImage

STEP_SAMPLES = 2**12  # silence is skipped in steps of this
MOST_STEPS = 32  # that are computed at once
MARGIN_SAMPLES = 2048  # around a step: for a window, an echo and the filters' ringing
PATIENCE_NS = 2_500_000_000  # iiod's, for a buffer to fill: half of libiio's usual timeout
RARE = 1e-6  # bins a tick
HISTORY_TICKS = 32  # that a set of averages remembers


class CompressedStream(Buffer):
    """A stretch in which nothing changes on the air, and nothing can cross a threshold, is not computed."""

    def __init__(self, image: "SparSdrImage", opening: Opening) -> None:
        self._image, self._pluto = image, image.pluto
        first_format = self._pluto.context.attributes["sparsdr_format_version"] == "1"
        self._encoder = FORMATS["v1-pluto" if first_format else "v2"].encoder()
        self._bin_bytes = 8.0 if first_format else 4.0
        self._buffer_bytes = 2 * opening.mask.bit_count() * opening.samples
        queued_bins = round(opening.kernel_buffers * self._buffer_bytes / self._bin_bytes)
        self._fifo = Fifo(0, PLUTO_DEPTH + queued_bins)
        self._compressor: Compressor | None = None
        self._sample = 0  # the next that the compressor needs
        self._pending = bytearray()
        self._changes: tuple[Samples, NDArray[np.intp]] | None = None
        self._pluto.receiving = True
        self._pluto.radiate()

    def read(self, size: int) -> bytes:
        air = self._pluto.air
        deadline_ns = air.now_ns + PATIENCE_NS
        scene, settings = self._pluto.scene(), self._settings()
        quiet = noise_bins(settings, scene.noise_power * FULL_SCALE**2) < RARE and not scene.foreign
        still_is_empty = False  # a steady carrier may be above its threshold
        while len(self._pending) < size:
            if (
                air.now_ns > deadline_ns
                or "run_fft" not in self._image.enabled
                or len(self._image.enabled) < 2
            ):
                air.now_ns, self._compressor = deadline_ns, None
                raise IioRefusal(errno.ETIMEDOUT)
            compressor = self._running(scene, settings)
            steps, still = self._next_stretch(scene, compressor) if quiet else (MOST_STEPS, False)
            if still and still_is_empty:
                compressor.skip(steps * 2 * STEP_SAMPLES // settings.fft_size)
                self._sample = compressor.time * settings.fft_size // 2
            else:
                sent = self._compute(scene, compressor, (1 if still else steps) * STEP_SAMPLES)
                still_is_empty |= still and not sent
            air.now_ns = max(air.now_ns, round(1e9 * self._sample / scene.receiver.rate_hz))
        data = bytes(self._pending[:size])
        del self._pending[:size]
        return data

    def close(self) -> None:
        self._pluto.receiving = False
        self._pluto.radiate()

    def _settings(self) -> Settings:
        image, registers = self._image, self._image.registers
        size = 1 << registers["fft_size"]
        gain = image.threshold_gain * 10 ** (image.threshold_error_db() / 10)
        return Settings(
            size,
            registers["shift_amount"],
            image.window[:size].copy(),
            np.minimum(np.rint(image.thresholds[:size] * gain), MAX_THRESHOLD),
            image.masked[:size].copy(),
            registers["average_weight"],
            registers["average_interval"],
        )

    def _running(self, scene: Scene, settings: Settings) -> Compressor:
        hop, rate_hz = settings.fft_size // 2, scene.receiver.rate_hz
        if self._compressor is None or self._compressor.settings.fft_size != settings.fft_size:
            start = int(self._pluto.air.now_ns * 1e-9 * rate_hz / hop) + 1
            self._compressor, self._sample = (
                Compressor(settings, fifo=self._fifo, start_time=start),
                start * hop,
            )
        compressor, enabled = self._compressor, self._image.enabled
        compressor.settings = settings
        compressor.send_windows = "send_fft_samples" in enabled
        compressor.send_averages = "send_average_samples" in enabled
        buffer_s = 1e-9 * TURN_NS + self._buffer_bytes / self._pluto.usb_now_bytes_per_s
        bytes_per_s = min(self._buffer_bytes / buffer_s, self._image.most_bytes_per_s)
        self._fifo.drain_per_tick = bytes_per_s * settings.tick_s(rate_hz) / self._bin_bytes
        return compressor

    def _next_stretch(self, scene: Scene, compressor: Compressor) -> tuple[int, bool]:
        """How many of the next steps are alike, and whether they are still: no change on the air, no averages."""
        size = compressor.settings.fft_size
        starts = self._sample + STEP_SAMPLES * np.arange(MOST_STEPS)
        ends = starts + STEP_SAMPLES + MARGIN_SAMPLES
        period = size << compressor.settings.average_interval
        still = (ends + HISTORY_TICKS * size // 2) // period == (starts - MARGIN_SAMPLES) // period
        if emission := scene.emission:
            sender, receiver = emission.front_end, scene.receiver
            ratio = sender.rate_hz / receiver.rate_hz * (1 + 1e-6 * (sender.clock_ppm - receiver.clock_ppm))
            edges = (np.array([starts - MARGIN_SAMPLES, ends]) - self._origin(scene)) * ratio
            before, after = self._changes_before(emission, edges.astype(np.int64))
            still &= before == after
        return int(np.argmax(np.append(still != still[0], True))), bool(still[0])

    def _changes_before(self, emission: Emission, places: NDArray[np.int64]) -> NDArray[np.int64]:
        """How often the emission has changed its value by each of these samples."""
        sent = emission.samples
        if self._changes is None or self._changes[0] is not sent:
            self._changes = sent, np.flatnonzero(sent != np.roll(sent, 1))
        if not emission.cyclic:
            return np.clip(places, 0, len(sent))
        repeats, rest = np.divmod(places, len(sent))
        return np.asarray(repeats * len(self._changes[1]) + np.searchsorted(self._changes[1], rest))

    def _origin(self, scene: Scene) -> int:
        """The sample at which the emission began."""
        return round(1e-9 * scene.emission.start_ns * scene.receiver.rate_hz) if scene.emission else 0

    def _compute(self, scene: Scene, compressor: Compressor, count: int) -> int:
        """Returns the number of bins sent."""
        start_ns = round(1e9 * (self._sample - self._origin(scene)) / scene.receiver.rate_hz)
        samples = self._pluto.hear(
            scene, start_ns + (scene.emission.start_ns if scene.emission else 0), count
        )
        with self._unlocked():
            samples += np.complex64(DC_COUNTS / FULL_SCALE)
            batch = compressor.process(to_counts(samples))
            data = self._encoder.encode(batch)
        self._sample += count
        self._pending += data
        if records := len(batch.windows.bins) + batch.averages.powers.size:
            self._bin_bytes = len(data) / records
        if compressor.overflowed:
            self._image.enabled = self._image.enabled & {"run_fft"}
            self._compressor = None
        return len(batch.windows.bins)

    @contextmanager
    def _unlocked(self) -> Iterator[None]:
        self._image.world.lock.release()
        try:
            yield
        finally:
            self._image.world.lock.acquire()
