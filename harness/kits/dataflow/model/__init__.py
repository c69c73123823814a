"""Dataflow graphs, their schedules, and their fixed-point and floating-point arithmetic."""
