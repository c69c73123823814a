"""The axes that Radiorack knows by name."""

from collections.abc import Mapping
from typing import Literal

AxisValue = str | float
AxisValues = Mapping[str, AxisValue]

SCENARIO, TEMPERATURE, SUPPLY, SERIAL, IMAGE = "scenario", "temperature_c", "supply_v", "serial", "image"
PHY, FREQUENCY, CHANNEL, TX_SETTING = "phy", "frequency_hz", "channel", "tx_setting"
RADIO_AXES = (PHY, FREQUENCY, CHANNEL, TX_SETTING)  # what a profile can declare as settable
KNOWN_AXES = (SERIAL, TEMPERATURE, IMAGE, SCENARIO, SUPPLY, *RADIO_AXES)

Scenario = Literal["los", "plate-1", "plate-2"]
SCENARIOS: tuple[Scenario, ...] = ("los", "plate-1", "plate-2")
