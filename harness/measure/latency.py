"""A link's delay between its reference points, its jitter, and its stages."""

import math
import statistics
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field

import numpy as np
from scipy.special import chdtri

from harness.bench.dut import Dut
from harness.capabilities.latency import SelfTimed
from harness.config.calibration_file import AudioCalibration
from harness.config.latency_spec import LatencySpec
from harness.errors import InputError, RackError, Unavailable
from harness.measure.current_trace import thinned_curve
from harness.measure.link import Link
from harness.measure.probes import Probes, Shot, rising_edges
from harness.results.run import Plot
from harness.stats import arguments
from harness.stats.estimates import Estimate
from harness.stats.uncertainty import Reading

TIME_BASE = 50e-6  # the clock error of a bench scope, at worst
CODEC_ACCURACY = 0.05  # a data sheet gives only a typical delay: about a sample out in each converter
STRETCH = 1.37  # of the stimulus's period, for the second half of the shots


@dataclass(frozen=True)
class Latency:
    delays_s: Sequence[float]  # raw, one for each repeat
    subtracted_s: dict[str, Reading] = field(default_factory=dict)
    shots: Sequence[Shot] = ()
    note: str | None = None

    @property
    def raw_s(self) -> Reading:
        return Reading.from_samples(self.delays_s, accuracy=TIME_BASE * abs(statistics.fmean(self.delays_s)))

    @property
    def total_s(self) -> Reading:
        return self.raw_s - sum(self.subtracted_s.values(), Reading(0.0))

    def jitter_s(self, confidence: float) -> Estimate:
        """The delays' standard deviation. It includes the measurement's own noise."""
        deviation_s, dof = statistics.stdev(self.delays_s), len(self.delays_s) - 1
        low_s, high_s = (
            deviation_s * math.sqrt(dof / chdtri(dof, (1 + s * confidence) / 2)) for s in (-1, 1)
        )
        details = {"peak_to_peak_s": max(self.delays_s) - min(self.delays_s)}
        return Estimate(deviation_s, low_s, high_s, deviation_s / math.sqrt(2 * dof), details=details)

    @property
    def details(self) -> dict[str, float]:
        parts = {f"{name}_s": part.value for name, part in self.subtracted_s.items()}
        return {"raw_s": self.raw_s.value, **parts, "repeats": len(self.delays_s)}


@dataclass(frozen=True)
class LinkLatency:
    """A DUT's delays, with what its profile says about them."""

    dut: Dut
    spec: LatencySpec
    delays: Latency

    @property
    def total_s(self) -> Reading:
        return self.delays.total_s

    @property
    def note(self) -> str | None:
        return self.delays.note

    @property
    def details(self) -> dict[str, str | float]:
        return {"reference": self.spec.reference, **self.delays.details}

    def jitter_s(self, confidence: float) -> Estimate:
        return self.delays.jitter_s(confidence)

    def stages_s(self) -> dict[str, Reading]:
        """Each stage's duration, by its name. Raises RackError if the scope does not show every mark."""
        return stages(self.dut, self.spec, self.delays.shots)

    def plot(self) -> Plot | None:
        """The input and output traces. None if no scope was used."""
        if not self.delays.shots:
            return None
        traces = self.delays.shots[0].traces
        curves = [
            thinned_curve("input", traces[self.spec.input_channel]),
            thinned_curve("output", traces[self.spec.output_channel]),
        ]
        return Plot(
            title="Input and output at the probes", x_label="Time (ms)", y_label="Voltage (V)", curves=curves
        )


def measure_latency(dut: Dut, repeats: int, link: Link | None = None) -> LinkLatency:
    """The delay between the profile's reference points. With `link`, that runs at its least attenuation."""
    if (spec := dut.spec.latency) is None:
        raise Unavailable(f"Name the points to measure between: duts.{dut.name}.latency.reference.")
    repeats = arguments.whole("repeats", repeats, 2)
    if link and link.attenuator:
        link.attenuator.set(link.attenuator.levels[0])
    repeats = min(repeats, spec.repeats or repeats)
    if spec.reference == "host":
        return LinkLatency(dut, spec, time_on_host(dut, repeats))
    return LinkLatency(
        dut, spec, time_on_scope(dut, spec, repeats, link.transmitting if link else nullcontext)
    )


def time_on_host(dut: Dut, repeats: int) -> Latency:
    if not isinstance(dut.driver, SelfTimed):
        raise InputError(f'duts.{dut.name}.latency.reference: "host" needs a driver that has time_packet().')
    return Latency([dut.attempt(dut.driver.time_packet) for _ in range(repeats)])


def time_on_scope(
    dut: Dut, spec: LatencySpec, repeats: int, running: Callable[[], AbstractContextManager[None]]
) -> Latency:
    """Measures the delay from probe to probe. `running` keeps the signal flowing through the DUT."""
    probes = Probes(dut, spec)

    def take() -> list[list[Shot]]:
        halves = []
        with running():
            for stretch, shots in ((1.0, repeats - repeats // 2), (STRETCH, repeats // 2)):
                with probes.stimulated(stretch):
                    halves.append([probes.shoot() for _ in range(shots)])
        return halves

    first, second = dut.attempt(take)
    # An output that answers an earlier burst moves by a third of the period when the period does.
    if abs(_median(first) - _median(second)) > 0.25 * spec.max_delay_s:
        raise RackError(
            f"{probes.place}: the delay changes with the stimulus's period, so it exceeds max_delay. Raise that."
        )
    calibration = dut.audio_calibration
    latency = Latency(
        [shot.delay_s for shot in first + second],
        dict(_corrections(spec, calibration)),
        first + second,
        None if calibration else "The scope's skew and the audio path's delay are not calibrated out.",
    )
    if latency.total_s.value <= 0:
        raise RackError(
            f"{probes.place}: {1e6 * latency.raw_s.value:.1f} µs from probe to probe leaves no delay for the DUT. "
            "Check which probe is where, and codec_delay."
        )
    return latency


def stages(dut: Dut, spec: LatencySpec, shots: Sequence[Shot]) -> dict[str, Reading]:
    """The time between each mark and the next. Empty where no mark pin is on the scope."""
    if not (spec.mark_channels and shots):
        return {}
    calibration = dut.audio_calibration
    durations_s = []
    for shot in shots:
        marks_s = sorted(
            edge_s - (calibration.skew_s[str(channel)] if calibration else 0.0)
            for channel in spec.mark_channels
            for edge_s in rising_edges(shot.traces[channel], spec.logic_v)
        )
        if len(marks_s) != len(spec.stages) + 1:
            raise RackError(
                f"duts.{dut.name}.latency: {len(spec.stages)} stages need {len(spec.stages) + 1} marks, and the "
                f"scope shows {len(marks_s)}. Check the probes on the mark pins."
            )
        durations_s.append(np.diff(marks_s))
    # An edge is far faster than a sample, so each end of a stage is known to one interval.
    step_s = math.sqrt(2) * shots[-1].traces[spec.mark_channels[0]].interval_s
    columns = zip(spec.stages, np.transpose(durations_s), strict=True)
    return {name: Reading.from_samples(column.tolist(), resolution=step_s) for name, column in columns}


def _median(shots: Sequence[Shot]) -> float:
    return statistics.median(shot.delay_s for shot in shots)


def _corrections(spec: LatencySpec, calibration: AudioCalibration | None) -> Iterator[tuple[str, Reading]]:
    if spec.codec_delay_s:
        usual_s = CODEC_ACCURACY * spec.codec_delay_s / math.sqrt(3)
        u_s = usual_s if spec.codec_uncertainty_s is None else spec.codec_uncertainty_s
        yield "codec_delay", Reading(spec.codec_delay_s, u_systematic=u_s)
    if calibration:
        yield (
            "skew",
            Reading(calibration.skew_s[str(spec.output_channel)], u_systematic=calibration.uncertainty_s),
        )
        yield "loopback", Reading(calibration.loopback_s)
