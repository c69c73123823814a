"""A platform's FPGA designs: where their reports come from, their budgets, and what they would fit."""

from typing import TYPE_CHECKING

from harness.lazy_names import lazy_names

if TYPE_CHECKING:
    from harness.kits.fpga.platform import design_names, find_design, published_figures
    from harness.kits.fpga.reading import read_design
    from harness.kits.fpga.resources import figures
else:
    __getattr__ = lazy_names(__name__)

__all__ = ["design_names", "figures", "find_design", "published_figures", "read_design"]
