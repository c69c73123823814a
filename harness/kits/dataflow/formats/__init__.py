"""Reads a graph's XML, its sample files, and what a target prints."""
