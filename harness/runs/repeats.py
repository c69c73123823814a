"""A series that one run records twice: each later value gets a condition of its own, so that none is lost."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from harness.results.measurement import Measurement
from harness.results.series import Series

REPEAT = "repeat"


class Repeats:
    def __init__(self) -> None:
        self._last: dict[int, int] = {}  # the number last given in each series, which keeps a long loop quick

    def place(self, measurement: Measurement, is_taken: Callable[[int], bool]) -> Measurement:
        """The first value keeps its series, and so its history. Later ones have repeat=2, 3 and so on."""
        first, placed, name = Series.of(measurement).id, measurement, REPEAT
        while name in measurement.conditions:
            name += "_"
        number = self._last.get(first, 1)
        while is_taken(Series.of(placed).id):
            number += 1
            placed = replace(measurement, conditions={**measurement.conditions, name: number})
        self._last[first] = number
        return placed


def advice(
    measurement: Measurement, test: str | None, first_test: str | None, parameters: Mapping[str, Any]
) -> str:
    """Says which condition would tell the values apart. `first_test` recorded the first of them."""
    (file, _, name), (first_file, _, first_name) = (
        (each or "").partition("::") for each in (test, first_test)
    )
    known = {"dut", "dut_plan", *measurement.conditions}
    varied = [key for key in parameters if key not in known and not key.startswith("_")]
    if file != first_file:
        cure = (
            f"{first_file} and {file} are both the campaign {measurement.campaign}. Rename one file, or add"
        )
        example = 'variant="mine"'
    elif name.partition("[")[0] != first_name.partition("[")[0]:
        cure, example = "Two tests record it. Add", f'test="{name.partition("[")[0]}"'
    elif name != first_name and varied:
        cure, example = "Add", ", ".join(f"{key}={key}" for key in varied)
    else:
        cure, example = "Add", "trial=number"
    return (
        f"{measurement.metric} was recorded more than once under the same conditions. Every value is kept, the "
        f"later ones with {REPEAT}=2, 3 and so on. {cure} a condition that tells them apart: "
        f'record("{measurement.metric}", ..., {example}).'
    )
