"""Writes the pages in docs/reference from the code. Run it as `python -m docs.generator`."""
