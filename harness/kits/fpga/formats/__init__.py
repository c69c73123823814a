"""FPGA utilization reports, one module per tool. `reader.read_report` tells them apart."""
