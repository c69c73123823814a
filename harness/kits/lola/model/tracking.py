"""Keeps the receiver on its packets: what the pilots say about timing, sample clock, carrier offset and echoes."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from harness.kits.lola.model.demodulator import Demodulator
from harness.kits.lola.model.waveform import (
    FFT_SIZE,
    MAX_CLOCK_ERROR,
    PACKET_RATE_HZ,
    PACKET_SAMPLES,
    PILOT_CARRIERS,
    PILOT_SPACING,
    PREFIX_SAMPLES,
    SAMPLE_RATE_HZ,
)

Mask = NDArray[np.bool_]

MIN_COHERENCE = 0.45  # of neighbouring pilots: noise passes once in 10⁹ packets, a signal from about 0 dB
MAX_SLIP_SAMPLES = 8  # a packet further than this from its place needs a new lock
# A slope's weight is the sum of squares of its packets' numbers about their middle.
CLOCK_PRIOR_WEIGHT = 200.0  # as of 13 packets: fewer say less than that crystals are good to 40 ppm
CLOCK_MEMORY_WEIGHT = 50_000.0  # as of 84 packets
WEAKEST_RAY = 10 ** (-25 / 10)  # of the strongest: a weaker one does no harm outside the window
# The pilots' pulse lies where the prefix ends, so a late window costs more than an early one.
PULSE_SAMPLES = 1.5

_PROFILE_POINTS = 512
_PROFILE_STEP = FFT_SIZE / PILOT_SPACING / _PROFILE_POINTS
_REACH = round((PREFIX_SAMPLES + MAX_SLIP_SAMPLES) / _PROFILE_STEP)
_NEAR = np.arange(-_REACH, _REACH + 1)
_TAPER = np.hanning(len(PILOT_CARRIERS)).astype(np.float32)


@dataclass(frozen=True)
class Lock:
    """Where packets are expected. Times are in samples from the start of the capture."""

    start: float
    """Of one packet's prefix, by the rays' centre of power."""
    cfo_hz: float
    scale: float
    """Brings the samples to about unit power."""
    period: float = PACKET_SAMPLES
    first_ray: float = 0
    last_ray: float = 0
    """Both relative to `start`."""
    clock_weight: float = CLOCK_PRIOR_WEIGHT

    @property
    def window(self) -> float:
        """From `start` to the FFT window, which leaves equal room before the first ray and after the last."""
        middle = (self.first_ray + self.last_ray + PREFIX_SAMPLES) / 2
        return min(middle, self.first_ray + PREFIX_SAMPLES - PULSE_SAMPLES)


class PacketBatch:
    """Up to `count` packets from the lock's on, demodulated, with what their pilots show.

    `samples` starts at sample `offset` of the capture. Packets whose window lies outside it are left out.
    """

    def __init__(
        self,
        demodulator: Demodulator,
        samples: NDArray[np.complex64],
        offset: int,
        lock: Lock,
        count: int,
        plotted: int = 0,
    ) -> None:
        starts = lock.start + lock.period * np.arange(count)
        windows = np.rint(starts + lock.window).astype(np.int64)
        inside = (windows >= offset) & (windows + FFT_SIZE <= offset + len(samples))
        self.lock, self.starts, windows = lock, starts[inside], windows[inside]
        early = self.starts + PREFIX_SAMPLES - windows
        self.result = demodulator(
            samples, windows - offset, early, cfo_hz=lock.cfo_hz, scale=lock.scale, plotted=plotted
        )
        pilots = self.result.pilots
        across = np.vecdot(pilots[:, :-1], pilots[:, 1:])
        self.pilot_power = np.vecdot(pilots, pilots).real
        self.late = np.angle(across) * (-FFT_SIZE / PILOT_SPACING / math.tau)
        """How many samples after its expected place each packet came."""
        self.coherent = np.abs(across) > MIN_COHERENCE * self.pilot_power
        self.heard = self.coherent & (np.abs(self.late) < MAX_SLIP_SAMPLES)
        self.good = self.heard & self.result.crc_ok
        expected_turn = np.exp(-1j * math.tau * lock.cfo_hz / SAMPLE_RATE_HZ * np.diff(windows))
        self.advance = np.vecdot(pilots[:-1], pilots[1:]) * expected_turn
        """From each packet's pilots to the next one's: its angle is what remains of the carrier offset."""

    def __len__(self) -> int:
        return len(self.starts)

    def corrected(self, trusted: Mask, index: int) -> Lock:
        """The lock on packet `index`, corrected by what the trusted packets show. There must be one."""
        lock = self.lock
        numbers = np.flatnonzero(trusted)
        late, middle = self.late[numbers], numbers.mean()
        weight = lock.clock_weight + float(np.dot(numbers - middle, numbers - middle))
        slack = PACKET_SAMPLES * MAX_CLOCK_ERROR
        period = lock.period + np.dot(numbers - middle, late) / weight
        period = min(max(period, PACKET_SAMPLES - slack), PACKET_SAMPLES + slack)
        turn = np.angle(self.advance[trusted[:-1] & trusted[1:]].sum())
        sampled = numbers[-8:]
        first_ray, last_ray = _rays(self.result.pilots[sampled]) - self.late[sampled].mean()
        return replace(
            lock,
            start=float(self.starts[0] + lock.period * middle + late.mean() + period * (index - middle)),
            cfo_hz=float(lock.cfo_hz + turn / math.tau * PACKET_RATE_HZ),
            period=float(period),
            first_ray=float(first_ray),
            last_ray=float(last_ray),
            clock_weight=min(weight, CLOCK_MEMORY_WEIGHT),
        )


def _rays(pilots: NDArray[np.complex64]) -> NDArray[np.float64]:
    """The delays of the first and the last ray that stand out of the noise."""
    profile = (np.abs(np.fft.ifft(pilots * _TAPER, _PROFILE_POINTS)) ** 2).sum(axis=0)
    noise = np.partition(profile, _PROFILE_POINTS // 2)[_PROFILE_POINTS // 2]
    near = profile[_NEAR]
    before, level, after = near[:-2], near[1:-1], near[2:]
    floor = max(WEAKEST_RAY * level.max(), (3 + 30 / len(pilots)) * noise)
    is_ray = (level >= floor) & (level >= before) & (level >= after)
    is_ray[level.argmax()] = True
    delays, levels = _NEAR[1:-1][is_ray] * _PROFILE_STEP, level[is_ray]
    # An early window catches the pilots' pulse at the end of the packet before, a prefix ahead of its ray.
    is_ghost = (delays < delays[-1] - PREFIX_SAMPLES + PULSE_SAMPLES) & (levels < levels[-1] / 2)
    return np.array([delays[~is_ghost][0], delays[-1]])
