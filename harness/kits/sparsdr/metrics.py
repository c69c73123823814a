"""The metrics of a SparSDR receiver."""

from harness.results.metric import Metric

METRICS = [
    Metric("ble_per", "1", label="BLE packet error rate", better="lower"),
    Metric("reconstruction_error", "dB", label="Reconstruction error", better="lower"),
    Metric("reconstruction_latency", "s", label="Reconstruction latency", better="lower"),
    Metric("backhaul", "bit/s", label="Backhaul", better="lower"),
    Metric("overflow_load", "bit/s", label="Overflow load", better="higher"),
]
