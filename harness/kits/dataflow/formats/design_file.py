"""Reads a graph's file into a design that is ready to run."""

from dataclasses import replace
from pathlib import Path

from harness.kits.dataflow.formats.reader import read_graph
from harness.kits.dataflow.model.design import Design, make_design


def load_design(path: Path, bits: int | None = None) -> Design:
    graph = read_graph(path)
    return make_design(replace(graph, bits=bits or graph.bits))
