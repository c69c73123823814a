"""A transmitter's power, and the bandwidth that it occupies."""

import math
from dataclasses import replace

from harness.measure.link import Link
from harness.measure.tx.spectrum import in_dbm
from harness.measure.tx.view import TxView
from harness.stats.estimates import Estimate
from harness.stats.uncertainty import Reading

OCCUPIED = 0.99
FILLS_SPAN = 0.8  # a band that is wider may go on beyond the span


def measure_channel_power(link: Link, sweeps: int = 5, confidence: float = 0.95) -> Estimate:
    """The power in dBm at the transmitter's connector, during its bursts, in twice `rf_tx.bandwidth`."""
    view = TxView(link)
    spectra = [view.sweep_signal() for _ in range(sweeps)]
    powers_dbm = [
        float(in_dbm(each.signal_in(view.centre_hz, 2 * view.plan.bandwidth_hz))) for each in spectra
    ]
    budget_db = view.level_budget_db(view.signal)
    return view.figure(Reading.from_samples(powers_dbm), budget_db, "db", confidence, view.signal)


def measure_occupied_bandwidth(link: Link, sweeps: int = 5, confidence: float = 0.95) -> Estimate:
    """The width in Hz of the band that holds 99 % of the power."""
    view = TxView(link)
    span_hz, rbw_hz = view.plan.signal_band
    bands_hz = [view.sweep_signal().enclosing_hz(OCCUPIED) for _ in range(sweeps)]
    width_hz = Reading.from_samples(high - low for low, high in bands_hz)
    found = view.figure(width_hz, {"resolution": rbw_hz / math.sqrt(3)}, "hz", confidence, view.signal)
    if width_hz.value > FILLS_SPAN * span_hz:
        note = "The signal fills the span, so this is only a lower bound. Raise rf_tx.bandwidth."
        return replace(found, value=None, high=None, note=note)
    return found
