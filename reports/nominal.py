"""Which of a figure's conditions are axes of a matrix, and which corner is the nominal one."""

import re
from collections.abc import Iterable, Sequence
from itertools import count

from harness.capabilities.climate import AMBIENT_C
from harness.config.axis_names import IMAGE, KNOWN_AXES, SCENARIO, TEMPERATURE
from harness.results.measurement import Conditions, Measurement
from harness.results.run import Run

Value = str | float | bool


def by_name(value: Value) -> list[str | int]:
    """Sorts SN-2 before SN-10."""
    return [
        int(part) if place % 2 else part for place, part in enumerate(re.split(r"([0-9]{1,30})", str(value)))
    ]


class Nominal:
    """The newest run's word holds. For runs that give none, as imported ones do, the middle value stands in."""

    def __init__(self, runs: Iterable[Run] = ()) -> None:
        """`runs` come oldest first."""
        self.axes = set(KNOWN_AXES) - {SCENARIO}  # each scenario is compared, and has a row of its own
        self.stated: dict[str, dict[str, str | float]] = {}  # by DUT and axis
        self._turns: dict[Value, int] = {}  # by image
        turn = count()
        for run in runs:
            self._turns.update(zip(run.varied.get(IMAGE, ()), turn, strict=False))
            self.axes.update(run.varied.keys() - {SCENARIO})
            for dut, values in run.nominal.items():
                self.axes.update(values)
                self.stated.setdefault(dut, {}).update(values)

    def corner(self, conditions: Conditions) -> Conditions:
        return {name: value for name, value in conditions.items() if name in self.axes}

    def own(self, conditions: Conditions) -> Conditions:
        """The conditions that the test itself gave."""
        return {name: value for name, value in conditions.items() if name not in self.axes}

    def turn_of(self, image: Value) -> tuple[int, str]:
        """Sorts images by when they were last flashed. Imported ones come first, by name."""
        return self._turns.get(image, -1), str(image)

    def value(self, dut: str, axis: str, among: Sequence[Value]) -> Value:
        """The one nearest to nominal. Of images, the last flashed. Of other texts with none, the first."""
        wanted = self._stated(dut).get(axis)
        numbers = sorted({value for value in among if not isinstance(value, str)})
        if wanted is not None and wanted in among:
            return wanted
        if not numbers:
            return max(among, key=self.turn_of) if axis == IMAGE else min(among, key=by_name)
        if wanted is None or isinstance(wanted, str):
            return numbers[(len(numbers) - 1) // 2]
        return min(numbers, key=lambda number: abs(number - wanted))

    def departures(self, m: Measurement) -> Conditions:
        """The part of its corner that is known not to be nominal."""
        stated = self._stated(m.dut)
        return {axis: value for axis, value in m.conditions.items() if stated.get(axis, value) != value}

    def nearest(self, figures: Sequence[Measurement]) -> Measurement:
        """Of one DUT's figures that differ only in their corner, the first with the fewest axes off nominal."""
        values: dict[str, list[Value]] = {}
        for m in figures:
            for axis, value in self.corner(m.conditions).items():
                values.setdefault(axis, []).append(value)
        middle = {axis: self.value(figures[0].dut, axis, among) for axis, among in values.items()}

        def distance(m: Measurement) -> tuple[int, int]:
            return len(self.departures(m)), sum(m.conditions.get(a, v) != v for a, v in middle.items())

        return min(figures, key=distance)

    def only(self, figures: Sequence[Measurement]) -> list[Measurement]:
        """Each figure once, in its nominal corner or the nearest to it. Of two as near, the newer."""
        groups: dict[tuple[object, ...], list[Measurement]] = {}
        for m in sorted(figures, key=lambda m: m.started, reverse=True):
            own = sorted(self.own(m.conditions).items())
            groups.setdefault(
                (m.bench, m.simulated, m.dut, m.platform, m.campaign, m.metric, *own), []
            ).append(m)
        chosen = {id(self.nearest(group)) for group in groups.values()}
        return [m for m in figures if id(m) in chosen]

    def _stated(self, dut: str) -> dict[str, str | float]:
        return {TEMPERATURE: AMBIENT_C, **self.stated.get(dut, {})}
