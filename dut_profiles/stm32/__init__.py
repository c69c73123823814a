"""The STM32L4-Discovery AM receiver."""

LABEL = "STM32"
REPORT_ORDER = 3
