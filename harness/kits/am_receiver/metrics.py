"""The metrics of an AM receiver."""

from harness.results.metric import Metric

METRICS = [
    Metric("sinad", "dB", label="SINAD", better="higher"),
    Metric("am_sensitivity", "dBm", label="AM sensitivity", better="lower"),
    Metric("tuning_error", "Hz", label="Tuning error"),
    Metric("sample_rate", "Hz", label="Sample rate"),
    Metric("dropped_samples", "1", label="Dropped samples", better="lower"),
    Metric("gain", "dB", label="Gain"),
    Metric("linearity", "dB", label="Linearity"),
    Metric("passband", "dB", label="Passband"),
    Metric("selectivity", "dB", label="Selectivity", better="lower"),
    Metric("alias_gain", "dB", label="Alias gain"),
    Metric("retune_latency", "s", label="Retune latency", better="lower"),
]
