"""A receiver's lines of a data sheet: RSSI error, maximum input, rejection, noise figure and compression."""
