"""A rail's current over time: its peak, its mean and the charge."""

import math
from dataclasses import dataclass

import numpy as np

from harness.capabilities.accuracy import Accuracy
from harness.capabilities.waveforms import Trace
from harness.results.run import Curve
from harness.stats.uncertainty import Reading

BLOCKS = 8
PLOTTED = 400


@dataclass(frozen=True)
class CurrentFigures:
    peak_a: Reading  # of the means over one sample's aperture: a shorter spike is higher
    mean_a: Reading
    charge_c: Reading
    interval_s: float
    duration_s: float


def current_figures(trace: Trace, accuracy: Accuracy) -> CurrentFigures:
    """The peak, mean and charge. The scatter is taken between blocks, since neighbouring samples are correlated."""
    stretches = np.array_split(trace.values, min(BLOCKS, len(trace.values)))
    peak_a, mean_a = float(trace.values.max()), float(trace.values.mean())
    u_peak_a = float(np.std([stretch.max() for stretch in stretches]))
    u_mean_a = float(np.std([stretch.mean() for stretch in stretches])) / math.sqrt(
        max(1, len(stretches) - 1)
    )
    mean = Reading(mean_a, u_mean_a, accuracy.standard_uncertainty(mean_a), BLOCKS - 1)
    peak = Reading(peak_a, u_peak_a, accuracy.standard_uncertainty(peak_a), BLOCKS - 1)
    duration_s = len(trace.values) * trace.interval_s
    return CurrentFigures(peak, mean, mean * duration_s, trace.interval_s, round(duration_s, 9))


def thinned_curve(name: str, trace: Trace) -> Curve:
    """The trace against milliseconds. It keeps each stretch's lowest and highest sample, so no peak is lost."""
    stretches = np.array_split(np.arange(len(trace.values)), min(PLOTTED // 2, len(trace.values)))
    kept = np.unique([at[pick(trace.values[at])] for at in stretches for pick in (np.argmin, np.argmax)])
    return Curve(name, (1e3 * trace.times_s[kept]).round(6).tolist(), trace.values[kept].round(9).tolist())
