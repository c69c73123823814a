"""An invented sensor on a coin cell: the example of sleep, events and battery life."""

LABEL = "Coin-cell sensor"
REPORT_ORDER = 9
