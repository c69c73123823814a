"""A receiver and its generator as a campaign uses them. The generator is on only while the board answers."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from harness.bench.dut import Dut
from harness.capabilities.instruments import Generator
from harness.capabilities.receiver import IqCapture, IqReceiver
from harness.capabilities.waveforms import Tone
from harness.errors import DutError, InputError, RackError, Unavailable
from harness.kits.am_receiver import analysis
from harness.kits.am_receiver.model import theory
from harness.kits.am_receiver.model.tuning import ADC_RATE_HZ, IQ_RATE_HZ
from harness.kits.am_receiver.spec import AM_DEPTH, ReceiverSpec
from harness.stats.uncertainty import Reading

AUDIO_HZ = 1000.0
CHANNEL_SETTLING = 32  # samples
AUDIO_SETTLING = 1280  # for the 20 Hz high-pass to forget the carrier's start
RETUNE_SAMPLES = 512


@dataclass(frozen=True, eq=False)
class Programme:
    """An AM tone as it was received."""

    iq: NDArray[np.complex64]
    audio: NDArray[np.float32]

    @cached_property
    def sinad_db(self) -> Reading:
        return analysis.sinad_db(self.audio, IQ_RATE_HZ, AUDIO_HZ)


class Station:
    """Tones are given as the pin sees them, without its bias."""

    def __init__(self, dut: Dut) -> None:
        self.spec: ReceiverSpec = dut.plan.settings
        advice = f"Name one in [duts.{dut.name}.receiver], with its coupling, bias and termination."
        self._generator = dut.bench.instrument(self.spec.generator, Generator, advice)
        self._receiver: IqReceiver = dut.driver
        self._dut = dut

    @property
    def clock_tolerance(self) -> float:
        """How far the board's clock and the generator's may differ, as a fraction."""
        return self.spec.clock_tolerance_ppm * 1e-6 + self._generator.clock_tolerance

    def carrier(self, frequency_hz: float, relative_db: float = 0.0) -> Tone:
        return Tone(frequency_hz, self.spec.level_v * 10 ** (relative_db / 20))

    def modulated(self, frequency_hz: float, peak_v: float) -> Tone:
        return Tone(frequency_hz, peak_v, am_depth=AM_DEPTH, am_rate_hz=AUDIO_HZ)

    def expected_sinad_db(self, frequency_hz: float, peak_v: float) -> float:
        """What theory gives for `modulated` with these arguments, from the ADC's own SNR."""
        tuned_hz, spec = theory.nearest_step_hz(frequency_hz), self.spec
        return theory.sinad_db(peak_v / spec.reference_v, AM_DEPTH, AUDIO_HZ, tuned_hz, spec.adc_snr_db)

    def refusal(self, tone: Tone) -> str | None:
        """Why the pin may not be given this, or the generator cannot give it."""
        try:
            self._generator.check_tone(self.spec.drive(tone))
        except InputError as error:
            return str(error)
        return None

    def alias_pair_hz(self, frequency_hz: float, multiple: int) -> tuple[float, float]:
        """Either side of that multiple of the ADC's rate, or of the highest that the generator reaches."""
        top_hz = self._generator.frequency_range_hz[1]
        centre_hz = ADC_RATE_HZ * min(multiple, math.floor((top_hz - frequency_hz) / ADC_RATE_HZ))
        if centre_hz <= 0:
            raise Unavailable(
                f"Aliases need a generator that reaches {(ADC_RATE_HZ + frequency_hz) / 1e6:g} MHz."
            )
        return centre_hz + frequency_hz, centre_hz - frequency_hz

    def require_signal(self, frequency_hz: float) -> None:
        """Raises RackError if the generator is not heard, so that a loose cable does not read as a deaf receiver."""
        if self.gain_db(frequency_hz, self.carrier(frequency_hz), 256).value < -40:
            raise RackError(
                f"duts.{self._dut.name}: the receiver hears next to nothing of {self.spec.generator}. "
                "Check the cable to the ADC pin, and the pin's bias."
            )

    def stream(self, tune_hz: float, tone: Tone, samples: int) -> IqCapture:
        whole = self._while_playing(tune_hz, tone, lambda: self._receiver.capture(CHANNEL_SETTLING + samples))
        return IqCapture(whole.samples[CHANNEL_SETTLING:], whole.missing)

    def listen(self, tune_hz: float, tone: Tone, samples: int) -> NDArray[np.complex64]:
        """Like `stream`, for a measurement that lost samples would spoil."""
        capture = self.stream(tune_hz, tone, samples)
        if capture.missing:
            raise DutError(f"duts.{self._dut.name}: it dropped at least {capture.missing} samples.")
        return capture.samples

    def offset_hz(self, tune_hz: float, samples: int) -> Reading:
        """Tunes to a carrier, and gives the baseband frequency at which that carrier comes out."""
        return analysis.fit_tone(
            self.listen(tune_hz, self.carrier(tune_hz), samples), IQ_RATE_HZ
        ).frequency_hz

    def gain_db(self, tune_hz: float, tone: Tone, samples: int, near_hz: float | None = None) -> Reading:
        """The tone's gain. At 0 dB, a full-scale sine has a magnitude of 0.5. `near_hz` says where to look."""
        band = () if near_hz is None else (near_hz, 100 + self.clock_tolerance * tone.frequency_hz)
        found = analysis.fit_tone(self.listen(tune_hz, tone, samples), IQ_RATE_HZ, *band)
        return analysis.decibels(found.magnitude * (self.spec.reference_v / tone.peak_v))

    def demodulate(self, tone: Tone, samples: int) -> Programme:
        """Receives an AM tone. The host runs the detector, because the board's audio goes only to its headphones."""
        from harness.kits.am_receiver.model.chain import AmDemodulator

        iq = self.listen(tone.frequency_hz, tone, AUDIO_SETTLING + samples)
        return Programme(iq, AmDemodulator().demodulate(iq)[AUDIO_SETTLING:])

    def retune_s(self, away_hz: float, frequency_hz: float) -> float:
        """Stream time from the acknowledgement until a carrier on the new frequency has settled."""
        tone = self.carrier(frequency_hz)
        capture = self._while_playing(
            away_hz, tone, lambda: self._receiver.capture_retune(frequency_hz, RETUNE_SAMPLES)
        )
        final = float(np.median(np.abs(capture.samples[-CHANNEL_SETTLING:])))
        return analysis.settling_samples(capture.samples, final) / IQ_RATE_HZ

    def _while_playing(self, tune_hz: float, tone: Tone, take: Callable[[], IqCapture]) -> IqCapture:
        setting = self.spec.drive(tone)

        def reading() -> IqCapture:
            self._receiver.tune(tune_hz)  # its answer shows that the pin has power
            try:
                self._generator.play(setting)
                return take()
            finally:
                self._generator.mute()

        return self._dut.attempt(reading)
