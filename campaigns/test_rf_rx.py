"""A receiver's data sheet: RSSI error, maximum input, rejection, and an IQ radio's noise and compression."""

from functools import partial
from typing import Any

import pytest

from harness import Link, Recorder
from harness.capabilities import IqLink
from harness.measure import (
    check_interferers,
    find_max_input,
    plot_rx_points,
    rejection_searches,
    sweep_front_end,
    sweep_rssi_error,
)

pytestmark = pytest.mark.rf_rx

TOLERANCE_DB = {"smoke": 0.3, "nightly": 0.2, "full": 0.1}  # how precisely a level is found


def test_rssi_error(link: Link, record: Recorder) -> None:
    """The receiver's own reading is the level at its connector."""
    levels_dbm, points = link.dut.spec.rf_rx.levels_dbm, []
    for point in sweep_rssi_error(link, record.confidence(len(levels_dbm) or 1)):
        points.append(point)
        record("rssi_error", point.found, expected=point.expected, level_dbm=point.at)
    if missed_dbm := sorted(set(levels_dbm) - {point.at for point in points}):
        listed = ", ".join(f"{dbm:g}" for dbm in missed_dbm)
        record.warn(f"{link.name}: no calibrated route gave a level reading at {listed} dBm.")
    plot = plot_rx_points("RSSI error against level", points, "Level (dBm)", "Reported minus true (dB)")
    record.plot(plot.title, plot)


def test_max_input(link: Link, depth: str, record: Recorder) -> None:
    """A strong signal does not overload the receiver."""
    record.confirmed(partial(find_max_input, link, TOLERANCE_DB[depth]), partial(record, "max_input"))


@pytest.mark.checked_by(function=check_interferers)
@pytest.mark.parametrize("interferer", ["cw", "modulated"])
def test_rejection(link: Link, interferer: str, depth: str, record: Recorder) -> None:
    """The link holds its target error rate beside an interferer."""
    spec, points = link.dut.spec.rf_rx.interferers.get(interferer), []
    checks = len(spec.offsets_from(link.spec.frequency_hz)) if spec else 0

    def enter(point: Any) -> None:
        record("rejection", point.found, expected=point.expected, interferer=interferer, offset_hz=point.at)

    for search in rejection_searches(link, interferer, TOLERANCE_DB[depth], record.confidence(checks or 1)):
        points.append(record.confirmed(search, enter, checks))
    title = f"Rejection of a {'CW' if interferer == 'cw' else interferer} interferer"
    if (plot := plot_rx_points(title, points, "Offset (MHz)", "Interferer above wanted (dB)", 1e6)).curves:
        record.plot(title, plot)


@pytest.mark.duts(having=IqLink)
def test_front_end(link: Link, record: Recorder) -> None:
    """At each gain, an IQ radio adds little noise, and stays linear up to a strong input."""
    for found in sweep_front_end(link, record.confidence(2 * len(link.dut.spec.rf_rx.gains_db) or 1)):
        record("noise_figure", found.noise_figure.found, gain_db=found.noise_figure.at)
        record("compression", found.compression.found, gain_db=found.compression.at)
