"""A fixed-point target that runs a dataflow graph."""

LABEL = "DSP"
REPORT_ORDER = 4
