"""The metrics of an FPGA design."""

from harness.results.metric import Display, Metric

RESOURCE = Display(topic="FPGA", capacity=True)
METRICS = [
    Metric(
        "fpga.lut",
        "1",
        label="FPGA LUTs",
        better="lower",
        display=Display(topic="FPGA", capacity=True, charted=True),
    ),
    Metric("fpga.register", "1", label="FPGA registers", better="lower", display=RESOURCE),
    Metric("fpga.slice", "1", label="FPGA slices", better="lower", display=RESOURCE),
    Metric("fpga.bram", "1", label="FPGA block RAM", better="lower", display=RESOURCE),
    Metric("fpga.dsp", "1", label="FPGA DSP blocks", better="lower", display=RESOURCE),
    Metric("fpga.alm", "1", label="FPGA ALMs", better="lower", display=RESOURCE),
    Metric("clock_rate", "Hz", label="Clock rate", better="higher"),
]
