"""Listening to the spectrum with every transmitter of the bench off."""
