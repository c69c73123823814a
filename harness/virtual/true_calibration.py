"""The calibration that the virtual rack comes with: the truth about a route before any fault was planted."""

from collections.abc import Callable
from typing import Any

COVERED_HZ = (30e6, 8e9)  # a little more than any virtual radio can be tuned to
GRID_HZ, GRID_POINTS = 100e6, 5  # on each side of the nominal frequency
ROUTE_VSWR = 1.1  # at most, as with a good pad at the receiver. The virtual connectors reflect nothing


def true_calibration(nominal_hz: float, loss_db: Callable[[float], float], **keys: Any) -> dict[str, Any]:
    """A route's table for the calibration file. Each of its points has the same further `keys`."""

    def point(frequency_hz: float) -> dict[str, Any]:
        return {"frequency": frequency_hz, "loss": loss_db(frequency_hz), "uncertainty": 0.05, **keys}

    grid_hz = (nominal_hz + step * GRID_HZ for step in range(-GRID_POINTS, GRID_POINTS + 1))
    others_hz = {*COVERED_HZ, *(hz for hz in grid_hz if COVERED_HZ[0] < hz < COVERED_HZ[1])} - {nominal_hz}
    return point(nominal_hz) | {"points": [point(hz) for hz in sorted(others_hz)]}
