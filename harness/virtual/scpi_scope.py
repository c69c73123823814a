"""What the emulators of scopes share: channels, an edge trigger, and a noisy 8-bit converter."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from harness.config.usual_times import SCOPE_ARMING_S
from harness.virtual.scpi import Knob, ScpiEmulator
from harness.virtual.signals import Samples, Signal, delayed
from harness.virtual.world import World

CHANNELS = "CHANnel1|CHANnel2|CHANnel3|CHANnel4"
NOISE_COUNTS = 0.4
BANDWIDTH_LIMIT_HZ = 20e6
HF_REJECT_HZ = 50e3
NOISE_REJECT_DIVISIONS = 1.0  # how far a signal must swing about the level


@dataclass(frozen=True)
class Record:
    """One channel of an acquisition, in counts from the middle of the screen, before clipping."""

    counts: NDArray[np.int16]
    start_s: float
    interval_s: float
    step_v: float
    centre_v: float


class ScopeEmulator(ScpiEmulator):
    """Each signal is a function of time, and each capture begins at a random time. A channel left out is grounded."""

    channel_count = 4
    counts_per_division: float
    skew_s: Knob[float]  # that the scope takes off a channel
    left_by_hand: ClassVar[dict[str, str]] = {
        "a probe ratio": ":CHAN1:PROB 100",
        "AC coupling": ":CHAN1:COUP AC",
        "an inverted channel": ":CHAN1:INV 1",
        "a trigger on pulses": ":TRIG:MODE PULS",
        "a rolling time base": ":TIM:MODE ROLL",
        "noise rejection": ":TRIG:NREJ 1",
    }

    def __init__(self, world: World, name: str, part: dict[int, Signal]) -> None:
        super().__init__(world, name)
        self.inputs = part
        self.cables: dict[int, float] = {}  # the ratio of the probe that is really on a channel
        self.records: dict[int, Record] = {}
        skew_us = world.fault(
            "scope-skew",
            "the scope's channels after the first lag by this many µs",
            default=5,
            low=-1e3,
            high=1e3,
        )
        self._skew_s = (skew_us or 0) * 1e-6
        self.shown = self.flag("CHANnel#:DISPlay")
        self.probe = self.number("CHANnel#:PROBe", 10, 0.01, 1000)
        self.scale = self.number("CHANnel#:SCALe", 1, 1e-5, 1e4)
        self.offset = self.number("CHANnel#:OFFSet", 0, -1e5, 1e5)
        self.coupling = self.choice("CHANnel#:COUPling", "DC|AC")
        self.inverted = self.flag("CHANnel#:INVert")
        self.choice("ACQuire:TYPE", "NORMal")
        self.time_mode = self.choice("TIMebase:MODE", "MAIN|ROLL")
        self.trigger_mode = self.choice("TRIGger:MODE", "EDGE|PULSe")
        self.rejects_noise = self.flag("TRIGger:NREJect")
        self.sweep = self.choice("TRIGger:SWEep", "AUTO|NORMal")
        self.trigger_source = self.choice("TRIGger:EDGe:SOURce", CHANNELS)
        self.slope = self.choice("TRIGger:EDGe:SLOPe", "POSitive|NEGative")
        self.level = self.number("TRIGger:EDGe:LEVel", 0, -1e5, 1e5)
        self.source = self.choice("WAVeform:SOURce", CHANNELS)

    def centre_v(self, channel: int) -> float:
        raise NotImplementedError

    def is_band_limited(self, channel: int) -> bool:
        raise NotImplementedError

    def trigger_filter(self) -> str:
        """DC, AC, or HFR for the filter that rejects high frequencies."""
        raise NotImplementedError

    def loading(self, channel: int) -> float:
        """The share of a signal from 50 ohms that the input leaves."""
        return 1.0

    def offset_v(self, channel: int) -> float:
        """The fine ranges reach only 2 V."""
        most_v = self.probe[channel] * (2 if self.scale[channel] < 0.5 * self.probe[channel] else 100)
        return min(max(self.offset[channel], -most_v), most_v)

    def is_shown(self, channel: int) -> bool:
        return self.shown.values.get(channel, channel == 1)

    @property
    def record(self) -> Record | None:
        return self.records.get(int(self.source.value[-1]))

    def reset(self) -> None:
        super().reset()
        self.records = {}

    def acquire(self, start_s: float, screen_s: float, points: int, *, forced: bool = False) -> bool:
        """Fills the records from `start_s` after the next trigger. False if none comes."""
        self.world.clock.count(SCOPE_ARMING_S + screen_s)
        now_s = float(self.rng.uniform(1, 100))
        trigger_s = now_s if forced else self._find_trigger(now_s, screen_s)
        if trigger_s is None:
            return False
        interval_s = screen_s / points
        times_s = trigger_s + start_s + interval_s * np.arange(points, dtype=np.float64)
        self.records = {}
        for channel in filter(self.is_shown, range(1, 5)):
            volts = self._seen(channel)(times_s)
            volts = volts - volts.mean() * (self.coupling[channel] == "AC")
            step_v, centre_v = self.scale[channel] / self.counts_per_division, self.centre_v(channel)
            counts = np.rint((volts - centre_v) / step_v + self.rng.normal(0, NOISE_COUNTS, points))
            self.records[channel] = Record(
                counts.clip(-999, 999).astype(np.int16), start_s, interval_s, step_v, centre_v
            )
        return True

    def _seen(self, channel: int) -> Signal:
        gain = self.probe[channel] / self.cables.get(channel, 1) * (-1 if self.inverted[channel] else 1)
        lag_s = self._skew_s * (channel > 1) - self.skew_s[channel]
        signal = delayed(self.inputs.get(channel, np.zeros_like), lag_s, gain * self.loading(channel))
        return _low_passed(signal, BANDWIDTH_LIMIT_HZ) if self.is_band_limited(channel) else signal

    def _seen_by_trigger(self, start_s: float, screen_s: float) -> Signal:
        channel = int(self.trigger_source.value[-1])
        signal = self._seen(channel)
        if self.trigger_filter() == "DC" and not self.rejects_noise.value:
            return signal
        volts = signal(np.linspace(start_s, start_s + 10.0137 * screen_s, 20_000))
        if self.rejects_noise.value and np.ptp(volts) < NOISE_REJECT_DIVISIONS * self.scale[channel]:
            return np.zeros_like
        if self.trigger_filter() == "AC":
            return lambda times_s: signal(times_s) - volts.mean()
        return _low_passed(signal, HF_REJECT_HZ) if self.trigger_filter() == "HFR" else signal

    def _find_trigger(self, start_s: float, screen_s: float) -> float | None:
        """Looks finely through the first hundred screens, then ever more coarsely."""
        if (self.time_mode.value, self.trigger_mode.value) != ("MAIN", "EDGE"):
            return None
        signal = self._seen_by_trigger(start_s, screen_s)
        sign = 1 if self.slope.value == "POS" else -1

        def crossing(times_s: Samples) -> tuple[float, float] | None:
            beyond = sign * (signal(times_s) - self.level.value) > 0
            found = np.flatnonzero(beyond[1:] & ~beyond[:-1])
            return (times_s[found[0]], times_s[found[0] + 1]) if len(found) else None

        for stretch in range(16):
            end_s = start_s + 10.0137 * screen_s * 3 ** max(0, stretch - 9)
            if between := crossing(np.linspace(start_s, end_s, 20_000)):
                for _ in range(3):
                    between = crossing(np.linspace(*between, 100)) or between
                return float(between[1])
            start_s = end_s
        return None


def _low_passed(signal: Signal, corner_hz: float) -> Signal:
    """One pole, as the mean of copies whose delays are spread as its impulse response is."""
    delays_s = -np.log((np.arange(8) + 0.5) / 8) / (2 * np.pi * corner_hz)
    return lambda times_s: np.mean([signal(times_s - delay_s) for delay_s in delays_s], axis=0)
