"""The samples that one IQ radio hears of another, over a leg of the virtual RF path."""

import math
from dataclasses import dataclass, replace

import numpy as np

from harness.capabilities.iq import Samples
from harness.reference.channel import Echo
from harness.virtual.conditions import RadioConditions
from harness.virtual.foreign import ForeignSignal
from harness.virtual.packet_radio import Shifts, total_shift
from harness.virtual.rf import Leg
from harness.virtual.world import World

THERMAL_DBM_PER_HZ = -174.0
NEAR = 0.1  # of the sample rate: a larger difference of tuning is put through the receiver's filter
PACKET_SAMPLES = 548  # the path drifts by the packet, and this many samples count as one
MAX_RESAMPLED = 2**24
AMPLIFIER_W_PER_MW = 0.02  # that a board takes for its output. Our assumption


@dataclass(frozen=True)
class FrontEnd:
    """A transmitter or a receiver as it is set. Its clock is `clock_ppm` fast, and so are rate and frequency."""

    rate_hz: float
    frequency_hz: float
    full_scale_dbm: float
    clock_ppm: float


@dataclass(frozen=True)
class Emission:
    samples: Samples  # of full scale 1
    front_end: FrontEnd
    start_ns: int
    cyclic: bool = True


@dataclass(frozen=True)
class Scene:
    """All that decides a receiver's samples."""

    emission: Emission | None
    loss_db: float
    echo: Echo | None
    receiver: FrontEnd
    noise_power: float  # of a sample, at a full scale of 1
    foreign: tuple[ForeignSignal, ...] = ()

    @property
    def gain(self) -> float:
        """The amplitude gain from the transmitter's samples to the receiver's."""
        sent_dbm = self.emission.front_end.full_scale_dbm if self.emission else -math.inf
        return float(10 ** ((sent_dbm - self.loss_db - self.receiver.full_scale_dbm) / 20))


@dataclass
class Cable:
    """A fixed loss that takes the place of a leg, on a bench with no switch and no attenuator."""

    name: str
    loss_db: float
    echo: None = None

    def key(self, on: bool) -> None:
        """There is no other link to disturb."""


class IqAir:
    """Time is counted, never waited for: `now_ns` moves on as the radios work, and the rack's clock with it.

    `emission` is as the transmitter was set. `emitted` adds the shifts, which are live as in a PacketRadio.
    """

    def __init__(self, world: World, leg: Leg | Cable) -> None:
        self.world = world
        self.leg = leg
        self._now_ns = 0
        self.emission: Emission | None = None
        self.rng = world.rng(f"{leg.name}.air")
        self.tx_power_shifts_db: Shifts = []
        self.noise_shifts_db: Shifts = []
        self.crystal_shifts_ppm: Shifts = []  # the transmitter's
        self.rx_crystal_shifts_ppm: Shifts = []
        self._setting_dbm: float | None = None  # the mean power while keyed, to the nearest dB
        self._filtered: tuple[Samples, tuple[int, int], Samples] | None = None

    @property
    def now_ns(self) -> int:
        return self._now_ns

    @now_ns.setter
    def now_ns(self, later_ns: int) -> None:
        self.world.clock.count(1e-9 * (later_ns - self._now_ns))
        self._now_ns = later_ns

    def follow(self, conditions: RadioConditions, nominal_dbm: float) -> None:
        """Makes power, noise and clocks follow the conditions. The boards' loads hold at a mean of `nominal_dbm`."""

        def amplifier_shift_a() -> float:
            if self._setting_dbm is None:
                return 0.0
            more_mw = 10 ** (self._setting_dbm / 10) - 10 ** (nominal_dbm / 10)
            return float(AMPLIFIER_W_PER_MW * more_mw / conditions.tx.loads[conditions.rail][0])

        self.tx_power_shifts_db.append(conditions.output_db)
        self.noise_shifts_db.append(conditions.noise_db)
        self.crystal_shifts_ppm.append(conditions.tx_crystal_ppm)
        self.rx_crystal_shifts_ppm.append(conditions.rx_crystal_ppm)
        conditions.tx.shifts_a[conditions.rail].append(amplifier_shift_a)
        if isinstance(self.leg, Leg):
            conditions.enter_in(self.leg)
            self.leg.axes["tx_setting"] = lambda: self._setting_dbm

    def key(self, on: bool) -> None:
        """A radio calls this once it has set `emission`."""
        self.leg.key(on)
        self._setting_dbm = None
        if on and self.emission:
            samples, sender = self.emission.samples, self.emission.front_end
            if power := float(np.vdot(samples, samples).real):
                self._setting_dbm = round(sender.full_scale_dbm + 10 * math.log10(power / len(samples)))
            if isinstance(self.leg, Leg):
                self.leg.frequency_hz = _to_khz(sender.frequency_hz)

    @property
    def emitted(self) -> Emission | None:
        if self.emission is None:
            return None
        sender = self.emission.front_end
        sender = replace(
            sender,
            full_scale_dbm=sender.full_scale_dbm + total_shift(self.tx_power_shifts_db),
            clock_ppm=sender.clock_ppm + total_shift(self.crystal_shifts_ppm),
        )
        return replace(self.emission, front_end=sender)

    def note(self, kind: str) -> None:
        if isinstance(self.leg, Leg):
            self.leg.note(kind)

    def scene(self, receiver: FrontEnd, noise_figure_db: float, converter_noise_dbfs: float) -> Scene:
        """The path's loss is taken at the middle of the receiver's band."""
        if isinstance(self.leg, Leg):
            self.leg.rx_frequency_hz = _to_khz(receiver.frequency_hz)
            if not self.leg.keyed:  # a transmitter is tuned only as it starts
                self.leg.frequency_hz = self.leg.rx_frequency_hz
            loss_db = sum(self.leg.part_losses_at(self.leg.rx_frequency_hz))
        else:
            loss_db = self.leg.loss_db
        receiver = replace(receiver, clock_ppm=receiver.clock_ppm + total_shift(self.rx_crystal_shifts_ppm))
        noise_figure_db += total_shift(self.noise_shifts_db)
        noise_dbm = THERMAL_DBM_PER_HZ + 10 * math.log10(receiver.rate_hz) + noise_figure_db
        noise_power = 10 ** ((noise_dbm - receiver.full_scale_dbm) / 10) + 10 ** (converter_noise_dbfs / 10)
        return Scene(self.emitted, loss_db, self.leg.echo, receiver, noise_power)

    def hear(self, scene: Scene, start_ns: int, count: int) -> Samples:
        """The receiver's samples, before its converter rounds and clips them. Hold the world's lock to call it.

        It lets go of the lock while it computes, which may take long the first time.
        """
        seed = int(self.rng.integers(2**62))
        self.note("capture")
        if scene.gain and isinstance(self.leg, Leg):
            self.leg.path.count(count // PACKET_SAMPLES)  # the path drifts with use
        self.world.lock.release()
        try:
            samples, receiver = self._sample(scene, start_ns, count, seed), scene.receiver
            for signal in scene.foreign:
                arriving = signal.samples(receiver.frequency_hz, receiver.rate_hz, start_ns * 1e-9, count)
                samples += arriving * np.float32(10 ** (-receiver.full_scale_dbm / 20))
            return samples
        finally:
            self.world.lock.acquire()

    def _sample(self, scene: Scene, start_ns: int, count: int, seed: int) -> Samples:
        from harness.reference.impairments import Channel

        receiver, emission = scene.receiver, scene.emission
        channel = Channel(sample_rate_hz=receiver.rate_hz, noise_power=scene.noise_power, seed=seed)
        if emission is None or not scene.gain:
            return channel.receive([], count)
        sender = emission.front_end
        samples, shifted_hz = self._in_band(emission, receiver)
        clock_ppm = sender.clock_ppm - receiver.clock_ppm
        offset_hz = sender.frequency_hz * (1 + 1e-6 * clock_ppm) - receiver.frequency_hz - shifted_hz
        channel = replace(channel, echo=scene.echo, clock_ppm=clock_ppm, gain=scene.gain, cfo_hz=offset_hz)
        first = round((start_ns - emission.start_ns) * 1e-9 * receiver.rate_hz)
        if first < 0:
            return replace(channel, delay_samples=-first).receive(samples, count, cyclic=emission.cyclic)
        return channel.receive(samples, count, first=first, cyclic=emission.cyclic)

    def _in_band(self, emission: Emission, receiver: FrontEnd) -> tuple[Samples, float]:
        """The emission at the receiver's rate, and how much of the difference in tuning it already holds."""
        sender, sent = emission.front_end, emission.samples
        offset_hz, bin_hz = sender.frequency_hz - receiver.frequency_hz, sender.rate_hz / len(sent)
        if (
            math.isclose(sender.rate_hz, receiver.rate_hz, abs_tol=4)
            and abs(offset_hz) < NEAR * sender.rate_hz
        ):
            return sent, 0.0
        size, shift = min(max(1, round(receiver.rate_hz / bin_hz)), MAX_RESAMPLED), round(offset_hz / bin_hz)
        if not (self._filtered and self._filtered[0] is sent and self._filtered[1] == (size, shift)):
            bins = np.rint(np.fft.fftfreq(len(sent)) * len(sent)).astype(int) + shift
            inside = np.abs(bins) < size / 2
            spectrum = np.zeros(size, np.complex64)
            spectrum[bins[inside]] = np.fft.fft(sent, norm="forward")[inside]
            self._filtered = sent, (size, shift), np.fft.ifft(spectrum, norm="forward").astype(np.complex64)
        return self._filtered[2], shift * bin_hz


def _to_khz(frequency_hz: float) -> float:
    """A synthesiser misses the frequency that it was asked for by a few hertz."""
    return float(round(frequency_hz, -3))


def to_counts(samples: Samples, offset: complex) -> np.ndarray[tuple[int, ...], np.dtype[np.int16]]:
    """I and Q from a 12-bit converter, which adds `offset` counts. The samples are overwritten."""
    samples *= np.float32(2048)
    samples += np.complex64(offset)
    parts = samples.view(np.float32)
    return np.asarray(np.rint(parts, out=parts).clip(-2048, 2047, out=parts), "<i2")


def from_counts(data: bytes, leakage: complex) -> Samples:
    """What a 12-bit DAC makes of 16-bit I and Q, with its LO's leakage."""
    parts = (np.frombuffer(data, "<i2", len(data) // 4 * 2) >> 4).astype(np.float32) / np.float32(2048)
    return np.asarray(parts.view(np.complex64) + np.complex64(leakage))
