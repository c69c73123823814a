"""The pytest plugin: options, fixtures and outcomes, as a thin adapter over `harness.runs`."""
