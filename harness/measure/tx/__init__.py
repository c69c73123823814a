"""A transmitter's data sheet, through the analyser on its route."""
