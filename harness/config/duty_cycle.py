"""A duty cycle: how one period divides among a board's states, and the events in it."""

import math
from typing import Annotated, Self

from pydantic import Field, model_validator

from harness.formats.quantities import Seconds, parse_quantity
from harness.formats.toml import Table

REMAINDER = "remainder"
ROUNDING = 1e-6  # of the period. A share that is left out could be the one that drains the battery


class DutyCycle(Table):
    period_s: Seconds = Field(gt=0)
    """The length of one cycle."""
    states: dict[str, str] = Field(min_length=1)
    """Each state's time ("20 ms") or share ("1 %") of the period. One may take the "remainder"."""
    events: dict[str, Annotated[float, Field(gt=0, strict=True)]] = Field(default_factory=dict)
    """How many times each event happens in a period. An event's time counts as time in the state that it
    rests in."""

    @property
    def shares(self) -> dict[str, float]:
        """Of the period, by state. They add up to 1."""
        stated = {name: self._share(name) for name, text in self.states.items() if text != REMAINDER}
        return {name: stated.get(name, max(0.0, 1 - math.fsum(stated.values()))) for name in self.states}

    def _share(self, state: str) -> float:
        text = self.states[state].strip()
        try:
            if not text.endswith("%") and not text[-1:].isalpha():
                raise ValueError(f'{text!r} needs a unit, as in "20 ms" or "1 %"')
            unit, whole = ("%", 100) if text.endswith("%") else ("s", self.period_s)
            if (share := parse_quantity(text, unit) / whole) < 0:
                raise ValueError("it cannot be negative")
        except ValueError as error:
            raise ValueError(f"in states.{state}, {error}") from None
        return min(share, 1e9)

    @model_validator(mode="after")
    def _fills_its_period(self) -> Self:
        if list(self.states.values()).count(REMAINDER) > 1:
            raise ValueError(f'only one state can take the "{REMAINDER}"')
        if abs((total := math.fsum(self.shares.values())) - 1) > ROUNDING:
            advice = f'. Give one of them the "{REMAINDER}"' if total < 1 else ""
            raise ValueError(f"its states add up to {100 * total:.7g} % of the period, and not 100 %{advice}")
        return self
