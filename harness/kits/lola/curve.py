"""LOLA's PER against SNR, which a profile names as `curve = "lola"`."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from harness.kits.lola.model.coding import Coding
from harness.kits.lola.model.theory import expected_per


def per_curve(coding: Mapping[str, Any]) -> Callable[[float], float]:
    """`coding` is the profile's table `link.model.coding`."""
    return partial(expected_per, coding=Coding(**coding))
