"""Ammeters: a multimeter, and a power profiler that is a supply too."""
