"""The steps that measure any radio. Each returns values, and the campaign records them."""

from typing import TYPE_CHECKING

from harness.lazy_names import lazy_names

if TYPE_CHECKING:
    from harness.measure.acquisition import acquisition_threshold, relock_time
    from harness.measure.battery_life import measure_battery_life
    from harness.measure.event_energy import measure_event
    from harness.measure.humps import hump_rates
    from harness.measure.iq.rate import measure_sustained_rate
    from harness.measure.iq.signal_quality import measure_signal_quality
    from harness.measure.latency import measure_latency
    from harness.measure.meter_resolution import coarse_meters
    from harness.measure.per_curve import compare_shape, sweep_per
    from harness.measure.power_draw import RailDraw, measure_draw, measured_states, scope_note, total_power
    from harness.measure.power_states import needs_link
    from harness.measure.rack_checks import (
        count_leaked,
        drift_note,
        measure_drift,
        measure_sections,
        reference_level,
        require_sound,
        require_steady,
        require_tight,
        unchecked_bits,
    )
    from harness.measure.rx.front_end import sweep_front_end
    from harness.measure.rx.interferer import check_interferers
    from harness.measure.rx.max_input import find_max_input
    from harness.measure.rx.points import plot_rx_points
    from harness.measure.rx.rejection import rejection_searches, sweep_rejection
    from harness.measure.rx.rssi import sweep_rssi_error
    from harness.measure.scenario_model import place_model
    from harness.measure.sources.lookup import signal_source
    from harness.measure.sources.waveforms import load_waveform
    from harness.measure.survey.figures import BandFigures, plot_spectrum
    from harness.measure.survey.steps import SpectrumSurvey
    from harness.measure.tx.carrier import measure_carrier_offset
    from harness.measure.tx.harmonics import measure_harmonic
    from harness.measure.tx.mask import measure_mask
    from harness.measure.tx.power import measure_channel_power, measure_occupied_bandwidth
    from harness.measure.tx.sweep_plan import check_tx_sweeps, power_settings
else:
    __getattr__ = lazy_names(__name__)

__all__ = [
    "BandFigures",
    "RailDraw",
    "SpectrumSurvey",
    "acquisition_threshold",
    "check_interferers",
    "check_tx_sweeps",
    "coarse_meters",
    "compare_shape",
    "count_leaked",
    "drift_note",
    "find_max_input",
    "hump_rates",
    "load_waveform",
    "measure_battery_life",
    "measure_carrier_offset",
    "measure_channel_power",
    "measure_draw",
    "measure_drift",
    "measure_event",
    "measure_harmonic",
    "measure_latency",
    "measure_mask",
    "measure_occupied_bandwidth",
    "measure_sections",
    "measure_signal_quality",
    "measure_sustained_rate",
    "measured_states",
    "needs_link",
    "place_model",
    "plot_rx_points",
    "plot_spectrum",
    "power_settings",
    "reference_level",
    "rejection_searches",
    "relock_time",
    "require_sound",
    "require_steady",
    "require_tight",
    "scope_note",
    "signal_source",
    "sweep_front_end",
    "sweep_per",
    "sweep_rejection",
    "sweep_rssi_error",
    "total_power",
    "unchecked_bits",
]
