"""LOLA: a low-latency OFDM audio link, with a serial console on each end."""

LABEL = "LOLA"
REPORT_ORDER = 0
