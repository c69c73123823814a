"""The metrics of a fixed-point target."""

from harness.results.metric import Metric

METRICS = [
    Metric("snr", "dB", label="SNR", better="higher"),
    Metric("mismatches", "1", label="Mismatches", better="lower"),
]
