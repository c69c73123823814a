"""A Pluto with the SparSDR image, as a Sensor."""

import weakref
from collections.abc import Generator
from contextlib import closing, suppress
from dataclasses import replace
from typing import Any, TypeVar

from dut_profiles.pluto.connection import ADC
from dut_profiles.pluto.radio import KERNEL_BUFFERS, PlutoRadio, lo_range_hz
from dut_profiles.pluto.sparsdr_controls import Controls
from dut_profiles.pluto.sparsdr_settings import SparSdrSettings
from harness.capabilities.iq import Tuning
from harness.capabilities.spectrum import Recording, SensorFacts
from harness.errors import DutError, InputError, Unavailable
from harness.kits.sparsdr.formats.codec import FORMATS, PLUTO_RATE_HZ
from harness.kits.sparsdr.model.settings import Settings
from harness.kits.sparsdr.model.stream import Averages, Batch, Windows

FORMAT_NAMES = {"1": "v1-pluto", "2": "v2"}
FFT_SIZE, BANDWIDTH_HZ = 1024, 56e6
FIFO_BINS = 2 * 8192
# Averages at this interval are 1 MB/s or more, so a quiet band fills buffers too, and silence means overflow.
HEARTBEAT_INTERVAL = 8
SETTLING_TICKS = 64  # for the averages to forget what came before
MOST_FRUITLESS_STARTS = 3
MOST_SENSELESS_BYTES = 2**20

Part = TypeVar("Part", Windows, Averages)


class SparSdr:
    def __init__(self, radio: PlutoRadio, settings: SparSdrSettings) -> None:
        self._radio, self._settings = radio, settings
        self._wire = radio.connection.wire
        self._controls: weakref.WeakKeyDictionary[Any, Controls] = weakref.WeakKeyDictionary()
        with radio.connection.using("looking for the SparSDR image") as sdr:
            version = sdr.ctx.attrs.get("sparsdr_format_version")
            if version is None:
                raise Unavailable(f"{self._wire.device} has no SparSDR image. Flash SparSDR's pluto.frm.")
            if version not in FORMAT_NAMES or not sdr.ctx.find_device("sparsdr"):
                raise DutError(
                    f"{self._wire.device}: its SparSDR image, of format {version!r}, is not of format 1 or 2 "
                    "with an IIO device called sparsdr."
                )
            low_hz, high_hz = lo_range_hz(sdr, "rx")
        self.facts = SensorFacts(
            format=FORMATS[FORMAT_NAMES[version]],
            fft_size=FFT_SIZE,
            rate_hz=PLUTO_RATE_HZ,
            bandwidth_hz=BANDWIDTH_HZ,
            buffer_bytes=settings.buffer_bytes,
            queue_bytes=FIFO_BINS * (8 if version == "1" else 4) + KERNEL_BUFFERS * settings.buffer_bytes,
            backhaul_bit_s=settings.backhaul_bit_s,
            error_floor_db=settings.error_floor_db,
            full_scale_dbm=-settings.rx_gain_db,  # about 0 dBm with no gain
            tuning_range_hz=(low_hz, high_hz),
        )

    def record(self, centre_hz: float, settings: Settings, ticks: int) -> Recording:
        if settings.fft_size > FFT_SIZE:
            raise InputError(
                f"{self._wire.device}: its FFT has up to {FFT_SIZE} bins, not {settings.fft_size}."
            )
        settings = replace(settings, average_interval=min(settings.average_interval, HEARTBEAT_INTERVAL))
        self._radio.tune_receiver(Tuning(centre_hz, PLUTO_RATE_HZ), self._settings.rx_gain_db)
        with self._radio.connection.using(f"recording {ticks} ticks of {settings.fft_size} bins") as sdr:
            controls, device = self._controls.setdefault(sdr, Controls()), sdr.ctx.find_device("sparsdr")
            controls.load(device, settings)
            try:
                return self._gather(sdr, settings.fft_size, ticks)
            except OSError:
                device = None  # nothing more is written; reconnecting turns compression off
                raise
            finally:
                if device:
                    controls.stop(device)
                    controls.release(device)

    def _gather(self, sdr: Any, fft_size: int, ticks: int) -> Recording:
        timeline, pieces = _Timeline(self.facts.format.time_bits), []
        overflows = breaks = fruitless = idle = 0
        while fruitless < MOST_FRUITLESS_STARTS:
            decoder = self.facts.format.decoder(fft_size)
            fruitless += 1
            with closing(self._buffers(sdr)) as buffers:
                for index, data in enumerate(buffers):
                    known_breaks, before = decoder.tally.errors, timeline.now
                    batch = decoder.decode(data)
                    pieces.append(Batch(timeline.place(batch.windows), timeline.place(batch.averages)))
                    if index:  # the first may open with the end of an earlier stream
                        breaks += decoder.tally.errors - known_breaks
                    if timeline.now != before:
                        fruitless = idle = 0
                    elif (idle := idle + len(data)) > MOST_SENSELESS_BYTES:
                        raise DutError(f"{self._wire.device}: its stream is not {self.facts.format.name}.")
                    start = (timeline.first or 0) + SETTLING_TICKS
                    if timeline.first is not None and timeline.now >= start + ticks:
                        return Recording(pieces, range(start, start + ticks), overflows, breaks)
            overflows += 1
            self._wire.note("the stream has gone silent, which is an overflow: restarting it")
        raise DutError(
            f"{self._wire.device}: the SparSDR stream stayed silent through {MOST_FRUITLESS_STARTS} starts."
        )

    def _buffers(self, sdr: Any) -> Generator[bytes, None, None]:
        """Starts the stream, and ends when it goes silent. The switches still read 1 then."""
        adc, device = sdr.ctx.find_device(ADC), sdr.ctx.find_device("sparsdr")
        self._controls[sdr].stop(device)
        for channel in adc.channels:
            channel.enabled = channel.id == "voltage0"
        adc.set_kernel_buffers_count(KERNEL_BUFFERS)
        with (
            self._radio.connection.rx_buffer(adc, self._settings.buffer_bytes // 2) as refill,
            suppress(TimeoutError),
        ):
            self._controls[sdr].start(device)
            while True:
                yield bytes(refill())


class _Timeline:
    """One clock for windows and averages, across wraps and restarts. The heartbeat keeps it current."""

    def __init__(self, bits: int) -> None:
        self._period = 1 << bits
        self.first: int | None = None
        self.now = 0

    def place(self, part: Part) -> Part:
        if not len(part):
            return part
        if self.first is None:
            self.first = self.now = int(part.times[0])
        times = part.times + self._period * round((self.now - int(part.times[0])) / self._period)
        self.now = max(self.now, int(times[-1]))
        return replace(part, times=times)
