"""Radiorack's public names. Each loads on first use, so that importing the package costs nothing."""

from typing import TYPE_CHECKING

from harness.compat import finder
from harness.lazy_names import lazy_names

if TYPE_CHECKING:
    from harness.bench.bench import Bench
    from harness.bench.dut import Dut
    from harness.config.dut_plan import DutPlan
    from harness.errors import DutError, InputError, RackError, Unavailable
    from harness.measure.link import Link
    from harness.measure.link_model import LinkModel
    from harness.measure.route_attenuator import RouteAttenuator
    from harness.results.frame import load_results
    from harness.results.measurement import Measurement
    from harness.results.metric import Metric
    from harness.results.run import Curve, Plot
    from harness.runs.rack import Rack, open_rack
    from harness.runs.recorder import Recorder
    from harness.stats.error_rate import measure_error_rate
    from harness.stats.estimates import Estimate
    from harness.stats.sensitivity import find_sensitivity
    from harness.stats.uncertainty import Reading
else:
    __getattr__ = lazy_names(__name__)

__all__ = [
    "Bench",
    "Curve",
    "Dut",
    "DutError",
    "DutPlan",
    "Estimate",
    "InputError",
    "Link",
    "LinkModel",
    "Measurement",
    "Metric",
    "Plot",
    "Rack",
    "RackError",
    "Reading",
    "Recorder",
    "RouteAttenuator",
    "Unavailable",
    "find_sensitivity",
    "load_results",
    "measure_error_rate",
    "open_rack",
]

finder.install()
