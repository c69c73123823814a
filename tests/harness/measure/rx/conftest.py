import pytest

from harness.measure.link import Link


@pytest.fixture
def lola(powered_lola):
    """A link whose searches are quick: it has a target PER of 5 %. `rf_rx` is laid over the profile's table."""

    def start(*faults, rf_rx=None, edit=lambda rack: None):
        def change(rack):
            rack.bench["duts"]["lola"] |= {"link": {"target_per": 0.05}, "rf_rx": rf_rx or {}}
            edit(rack)

        dut, rack = powered_lola(*faults, edit=change)
        return Link(dut), rack

    return start
