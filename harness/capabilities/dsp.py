"""A processor that runs the C which `radiorack dataflow emit-c` writes."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Protocol, runtime_checkable

if TYPE_CHECKING:
    from harness.kits.dataflow.formats.printout import Printout
    from harness.kits.dataflow.model.design import Design


@runtime_checkable
class DataflowTarget(Protocol):
    @property
    def graphs(self) -> Sequence[str]:
        """The names of the graphs that its firmware should hold."""

    def design(self, graph: str) -> "Design":
        """The graph as its XML file describes it. The firmware may have been built from another version."""

    def run(self, design: "Design", periods: int) -> "Printout":
        """Runs the firmware's copy of the design from its start."""
