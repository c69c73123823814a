"""Measuring a direct-sampling receiver with a signal generator."""
