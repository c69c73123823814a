"""A user's campaign, as the soak test runs it: parametrized with no conditions, and deaf to signals."""

import os
import time
from pathlib import Path

import pytest

from harness import measure_error_rate

LEVELS_DB = (7.5, 20.5, 21.5)  # between them they use every bit of the attenuator


@pytest.mark.parametrize("level_db", LEVELS_DB)
def test_loss(link, attenuator, record, level_db):
    attenuator.set(level_db)
    rate = measure_error_rate(link.count_errors, max_packets=2000)
    record("loss", rate, unit="1", limits=(None, 0.5), details={"level_db": level_db})
    record("level", link.measure_level(), unit="dBm", details={"level_db": level_db})


def test_swallows(link):
    """The soak test stops the run while it waits. It swallows that once, or for ever, and transmits again."""
    marker, habit = Path(os.environ["SOAK_MARKER"]), os.environ["SOAK_SWALLOWS"]
    if not habit or marker.exists():
        return
    while True:
        try:
            with link.dut.driver.transmitting():
                marker.touch()
                time.sleep(600)
        except:  # noqa: E722 (the habit under test)
            if habit == "once":
                return
