"""A metric's declaration: what a run stores so that a report can show figures that it has never heard of."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

from harness.errors import InputError


@dataclass(frozen=True, kw_only=True)
class Display:
    """How the report lays a shipped metric out. It is not public, and may change."""

    topic: str = ""  # the heading that it stands under
    parts: str = ""  # the condition whose other values add up to its value "total"
    swept: bool = False  # an error rate, drawn as a curve against the condition attenuation_db
    against: str = ""  # the condition that it is drawn against, in a chart of its own
    masked: bool = False  # the margin of a spectrum under a mask. Its test attaches the plot of both
    capacity: bool = False  # drawn as a share of details["available"]
    derived: bool = False  # it follows from other figures, so short listings leave it out
    charted: bool | None = None  # whether its trend is among the first shown; by default, if it is a headline
    headline_when: Mapping[str, str | float] = field(default_factory=dict)  # the conditions of its headline
    compare: Literal["rank", "ratio"] | None = None  # how platforms are set against each other
    ranked_with: str = ""  # a metric that the same run must have measured, or the figure gets no rank
    follows: Sequence[str] = field(default_factory=list)  # the metrics whose fault would move it too
    caveat: str = ""  # said under its topic
    unranked_caveat: str = ""  # said too, if no figure in the topic ranks the platforms


@dataclass(frozen=True)
class Metric:
    """Declares a metric: `Metric("ripple", "V", label="Supply ripple", better="lower", headline=True)`."""

    name: str
    unit: str  # SI, dB for a ratio, or "1" for a count or a share
    label: str = field(default="", kw_only=True)  # for people; by default, the name
    better: Literal["higher", "lower"] | None = field(default=None, kw_only=True)
    headline: bool = field(default=False, kw_only=True)  # it stands in the report's table of platforms
    display: Display = field(default_factory=Display, kw_only=True, repr=False)

    def __post_init__(self) -> None:
        for key in ("name", "unit", "label"):
            if not isinstance(getattr(self, key), str):
                raise InputError(f"Metric {self.name!r}: its {key} must be text, not {getattr(self, key)!r}.")
        if self.better not in ("higher", "lower", None):
            raise InputError(
                f'Metric {self.name!r}: better must be "higher", "lower" or None, not {self.better!r}.'
            )
        if not isinstance(self.headline, bool):
            raise InputError(f"Metric {self.name!r}: headline must be True or False, not {self.headline!r}.")

    @property
    def title(self) -> str:
        return self.label or self.name


# What every run records by itself.
RECOVERIES = Metric("recoveries", "1", label="Recoveries", better="lower")
TEMPERATURE = Metric("temperature", "°C", label="Temperature")
