"""A campaign of your own. Whatever it records shows in the report, with its trend."""

import pytest


def has_battery(dut):
    return "battery" in getattr(dut.settings, "commands", {})


@pytest.mark.anechoic
@pytest.mark.duts(where=has_battery)
def test_battery_voltage(dut, record):
    """Each board reads its own battery within the profile's limits."""
    for end in dut.boards:
        # `attempt` mends a hiccup and takes the reading again.
        reply = dut.attempt(lambda end=end: dut.driver.ask(end, "battery"))
        record("battery_voltage", int(reply["millivolts"]) / 1000, unit="V", end=end)
