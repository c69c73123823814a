"""The ADALM-Pluto, stock or with the SparSDR image."""

LABEL = "Pluto"
REPORT_ORDER = 2
