"""The virtual rack's audio: one generator, teed to each link's input, and a scope on each link."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from harness.virtual.board import VirtualBoard
from harness.virtual.hookups import Hookups
from harness.virtual.packet_radio import PacketRadio
from harness.virtual.rack import VirtualRack
from harness.virtual.signals import Samples, Signal, SignalSource

INPUT, OUTPUT = 1, 2
LOGIC_V = 3.3
MARK_S, RISE_S = 3e-6, 0.2e-6
GAIN = 0.9
MAX_INPUT = "3.3 V"  # what a transmitter's analogue input takes
CLEAN_SNR_DB = 10.0  # below this, the audio is muted


@dataclass(frozen=True)
class AudioLink:
    """The audio path from the transmitter's analogue input to the receiver's analogue output."""

    receiver: VirtualBoard
    radio: PacketRadio
    codec_s: float  # half of it at each end
    delay_s: float  # between the I2S ports
    jitter_s: float = 0.0
    boundaries_s: Sequence[Sequence[float]] = ()  # for each mark pin, its pulses' times after the first port
    extra_s: Callable[[], float] = lambda: 0.0  # that one stage takes now, beyond its usual time
    extra_after_s: float = 0.0  # when that stage begins

    def is_up(self) -> bool:
        is_heard = self.radio.leg.keyed and self.radio.level_dbm > self.radio.noise_floor_dbm + CLEAN_SNR_DB
        return bool(is_heard) and self.receiver.running and self.receiver.state == "rx"


class AudioPath:
    """Get it with `rack.shared(AudioPath)`."""

    def __init__(self, rack: VirtualRack) -> None:
        self._rack = rack
        self._hookups = rack.shared(Hookups)
        self._source = SignalSource(load_ohm=math.inf)
        meaning = "the audio cables and their isolators delay by this many µs"
        self._cables_s = 1e-6 * (rack.world.fault("audio-delay", meaning, default=12, low=0, high=1000) or 0)
        rack.add_instrument("audio-generator", "rigol-dg1022z", self._source, settle=0, max_level=MAX_INPUT)

    def add_link(self, name: str, link: AudioLink, scope: str, driver: str) -> dict[str, Any]:
        """Puts a new scope on the DUT `name`, and gives the DUT's `latency` table."""
        marks = dict(enumerate(link.boundaries_s, start=OUTPUT + 1))
        jitters_s = link.jitter_s * np.random.default_rng(1).normal(size=1021)
        signals = {OUTPUT: partial(self._output, link, jitters_s)}
        signals |= {channel: partial(self._marks, link, times_s) for channel, times_s in marks.items()}
        inputs = {INPUT: self._source.volts} | {
            channel: partial(self._probe, name, channel, signal) for channel, signal in signals.items()
        }
        self._rack.add_instrument(scope, driver, inputs, settle=0, pace=0)
        ideal = {"skew": dict.fromkeys(map(str, inputs), 0), "loopback": 0, "uncertainty": "10 ns"}
        self._rack.calibration.setdefault("audio", {})[name] = ideal
        return {
            "scope": scope,
            "generator": "audio-generator",
            "mark_channels": list(marks),
            "codec_delay": link.codec_s,
            "codec_uncertainty": "1 us",  # as if measured: the virtual converters keep their delay exactly
        }

    def _probe(self, name: str, channel: int, usual: Signal, times_s: Samples) -> Samples:
        hookup = self._hookups.of(name)
        if hookup == "skew":
            return self._source.volts(times_s)
        if hookup == "loopback" and channel == OUTPUT:
            return self._source.volts(times_s - self._cables_s)
        return usual(times_s - self._cables_s)

    def _output(self, link: AudioLink, jitters_s: Samples, times_s: Samples) -> Samples:
        sent_s = times_s - link.codec_s - link.delay_s - link.extra_s()
        burst = np.rint(sent_s / self._source.burst_period_s).astype(np.int64)
        return GAIN * link.is_up() * self._source.volts(sent_s - jitters_s[burst % len(jitters_s)])

    def _marks(self, link: AudioLink, boundaries_s: Sequence[float], times_s: Samples) -> Samples:
        """The firmware pulses its pin as the burst's first sample passes each boundary."""
        high = np.zeros_like(times_s)
        if self._source.on and self._source.burst_s and link.is_up():
            for usual_s in boundaries_s:
                boundary_s = usual_s + link.extra_s() * (usual_s > link.extra_after_s)
                since_s = (times_s - link.codec_s / 2 - boundary_s + RISE_S / 2) % self._source.burst_period_s
                high += np.clip(np.minimum(since_s, MARK_S - since_s) / RISE_S, 0, 1)
        return LOGIC_V * high
