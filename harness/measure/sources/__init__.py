"""Signals of a known level, from a generator or an IQ radio: an interferer, or the transmitter of a link."""
