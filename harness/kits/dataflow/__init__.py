"""Radios as synchronous dataflow graphs: XML in; a schedule, two models and C out."""
