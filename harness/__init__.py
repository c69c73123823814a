"""Radiorack's public names. Each loads on first use, so that importing the package costs nothing."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from harness.compat import finder

if TYPE_CHECKING:
    from harness.errors import DutError, InputError, RackError, Unavailable
    from harness.results.frame import load_results
    from harness.results.run import Curve, Plot
    from harness.stats.error_rate import measure_error_rate
    from harness.stats.sensitivity import find_sensitivity
    from harness.stats.uncertainty import Reading

_HOMES = {
    "Curve": "harness.results.run",
    "DutError": "harness.errors",
    "InputError": "harness.errors",
    "Plot": "harness.results.run",
    "RackError": "harness.errors",
    "Reading": "harness.stats.uncertainty",
    "Unavailable": "harness.errors",
    "find_sensitivity": "harness.stats.sensitivity",
    "load_results": "harness.results.frame",
    "measure_error_rate": "harness.stats.error_rate",
}

__all__ = [
    "Curve",
    "DutError",
    "InputError",
    "Plot",
    "RackError",
    "Reading",
    "Unavailable",
    "find_sensitivity",
    "load_results",
    "measure_error_rate",
]

finder.install()


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'harness' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)
