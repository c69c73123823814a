"""Radios as synchronous dataflow graphs: XML in; a schedule, two models and C out."""

from typing import TYPE_CHECKING

from harness.lazy_names import lazy_names

if TYPE_CHECKING:
    from harness.kits.dataflow.comparison import compare, weakest_point
else:
    __getattr__ = lazy_names(__name__)

__all__ = ["compare", "weakest_point"]
