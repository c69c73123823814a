"""Measures latency and the overflow load. The load is the sensor's own noise, with the thresholds at zero."""

import time
from dataclasses import dataclass, replace

import numpy as np

from harness.capabilities.spectrum import Recording
from harness.errors import DutError
from harness.kits.sparsdr.model.fidelity import all_but
from harness.kits.sparsdr.model.reconstruct import Band, Reconstructor
from harness.kits.sparsdr.model.settings import Settings
from harness.kits.sparsdr.model.stream import Batch
from harness.kits.sparsdr.model.traffic import Traffic
from harness.kits.sparsdr.steps.sensor import SpectrumSensor
from harness.stats.uncertainty import Reading

LATENCY_BINS = 16
LATENCY_BUFFERS = 16


@dataclass(frozen=True)
class StreamLatency:
    stream_s: Reading  # by the timestamps: from a sample's tick to the newest in the buffer that ends it
    expected_stream_s: float
    host_s: Reading  # processor time to reconstruct one buffer


def measure_latency(sensor: SpectrumSensor) -> StreamLatency:
    facts, settings = sensor.facts, _steady(sensor, LATENCY_BINS)
    buffer_ticks = facts.buffer_bytes / facts.format.size_bytes(Traffic(LATENCY_BINS, 1, 1))
    ticks = round(LATENCY_BUFFERS * buffer_ticks)
    pieces = sensor.dut.attempt(lambda: sensor.record_whole(settings, ticks)).pieces
    reconstructor = Reconstructor(Band(facts.rate_hz, facts.fft_size, facts.rate_hz / 4, LATENCY_BINS, 32))
    waits_s, spent_s = [], []
    for windows in (piece.windows for piece in pieces if len(piece.windows)):
        started_s = time.thread_time()
        signal = reconstructor.process(windows)
        spent_s.append(time.thread_time() - started_s)
        waits_s.append(float(np.mean(windows.times[-1] - signal.ticks)) * sensor.tick_s)
    # Averages take their share of each buffer.
    averages = sum(piece.averages.powers.size for piece in pieces) * facts.format.size_bytes(Traffic(1, 0, 0))
    expected_ticks = (buffer_ticks * (1 - averages / (len(pieces) * facts.buffer_bytes)) + 1) / 2
    return StreamLatency(
        Reading.from_samples(waits_s[1:]), expected_ticks * sensor.tick_s, Reading.from_samples(spent_s[1:])
    )


def find_overflow(sensor: SpectrumSensor, duration_s: float) -> tuple[int, float]:
    """The most bins that can be sent at every tick for that long, and the whole stream's bits a second then."""
    ticks = round(duration_s / sensor.tick_s)
    most_carried, too_many, rate_bit_s = 0, sensor.facts.fft_size // 2, 0.0
    bins = 32

    def take() -> Recording:
        return sensor.record(_steady(sensor, bins), ticks)

    while too_many - most_carried > 1:
        if (recording := sensor.dut.attempt(take)).overflows:
            too_many = bins
        else:
            most_carried, rate_bit_s = bins, _stream_bit_s(sensor, recording)
        bins = min(2 * bins, (most_carried + too_many) // 2)
    if not most_carried:
        raise DutError(f"{sensor.dut.wire.device}: the SparSDR FIFO overflows with a single bin unmasked.")
    return most_carried, rate_bit_s


def _steady(sensor: SpectrumSensor, bins: int) -> Settings:
    """Settings that send that many bins at every tick. With no shift, noise leaves no bin at zero."""
    size = sensor.facts.fft_size
    return replace(sensor.settings, shift=0, masked=all_but(size / 4, bins, size))


def _stream_bit_s(sensor: SpectrumSensor, recording: Recording) -> float:
    times = Batch.join(recording.pieces).windows.times
    span_s = float(times[-1] - times[0] + 1) * sensor.tick_s
    return 8 * len(recording.pieces) * sensor.facts.buffer_bytes / span_s
