"""The axes that Radiorack knows by name."""

from collections.abc import Mapping

AxisValue = str | float
AxisValues = Mapping[str, AxisValue]

SCENARIO, TEMPERATURE, SUPPLY, SERIAL, IMAGE = "scenario", "temperature_c", "supply_v", "serial", "image"
FREQUENCY = "frequency_hz"
RADIO_AXES = ("phy", FREQUENCY, "channel", "tx_setting")  # what a profile can declare as settable
KNOWN_AXES = (SERIAL, TEMPERATURE, IMAGE, SCENARIO, SUPPLY, *RADIO_AXES)
