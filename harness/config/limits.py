"""The limits on each metric. A profile states them, and a bench file may override them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from harness.errors import InputError, suggest
from harness.formats.quantities import parse_quantity
from harness.formats.toml import Table
from harness.results.catalogue import installed_metrics
from harness.results.measurement import Conditions

Quantity = float | str  # its unit is known only when the metric is recorded

# The metrics whose conditions are all listed below, so that their limits can be checked before a run starts.
CHECKED = ("per", "per_shape", "sensitivity", "sensitivity_dbm", "tx_power", "current", "power", "latency")
CONDITIONS: dict[str, tuple[str, ...]] = {  # with their values, where those are fixed
    "scenario": ("los", "plate-1", "plate-2"),
    "state": ("idle", "rx", "tx"),
    **dict.fromkeys(["attenuation_db", "target_per", "rail", "stage"], ()),
}


class Limit(Table):
    when: dict[str, str | float | bool] = Field(default_factory=dict)
    """The conditions that this applies to. If several limits match, the one with the most conditions wins."""
    expected: Quantity | None = None
    """The value to hold to. Without it: the campaign's model, or else the pinned baseline."""
    origin: Literal["model", "published"] | None = None
    """Where `expected` comes from."""
    tolerance: Quantity | None = None
    """Either side of the expected value: "1 dB", or "10 %" of it."""
    min: Quantity | None = None
    max: Quantity | None = None
    published: Quantity | None = None
    """A paper's figure, shown for comparison."""


def listed(value: object) -> Any:
    return value if isinstance(value, list) else [value]


Limits = dict[
    str, Annotated[list[Limit], BeforeValidator(listed, json_schema_input_type=Limit | list[Limit])]
]


@dataclass(frozen=True)
class Criteria:
    """The limits that apply to one measurement, in its unit."""

    expected: float | None = None
    origin: Literal["model", "published"] | None = None
    tolerance: float | None = None
    relative: bool = False
    min: float | None = None
    max: float | None = None
    published: float | None = None

    @property
    def absolute_tolerance(self) -> float | None:
        """None if there is no tolerance, or if it is a share of the expected value."""
        return None if self.relative else self.tolerance

    def bounds(self, expected: float | None) -> tuple[float | None, float | None]:
        """A stated min or max takes the place of the tolerance on its side."""
        if self.tolerance is None or expected is None:
            return self.min, self.max
        margin = self.tolerance * abs(expected) if self.relative else self.tolerance
        return (
            expected - margin if self.min is None else self.min,
            expected + margin if self.max is None else self.max,
        )


def criteria_for(
    layers: Sequence[Mapping[str, list[Limit]]], metric: str, conditions: Conditions, unit: str
) -> Criteria:
    """Key by key, a later layer wins over an earlier, and within a layer the more specific limit wins."""
    stated: dict[str, Any] = {}
    for layer in layers:
        for limit in sorted(layer.get(metric, []), key=lambda limit: len(limit.when)):
            if all(conditions.get(name) == value for name, value in limit.when.items()):
                if limit.expected is not None:
                    stated.pop("origin", None)
                stated |= limit.model_dump(exclude={"when"}, exclude_none=True)
    try:
        return _parse(stated, unit)
    except ValueError as error:
        raise InputError(f"limits.{metric}: {error}.") from None


def check_limit(metric: str, limit: Limit) -> None:
    """Refuses a misspelt metric or condition, since such a limit would apply to nothing."""
    if metric not in CHECKED:
        alike = [name for name in CHECKED if name[0] == metric[:1] and not metric.startswith(name)]
        for name in get_close_matches(metric, alike, n=1, cutoff=0.8):
            raise InputError(f"limits.{metric}: nothing measures that. Did you mean {name!r}?")
        return
    for key, value in limit.when.items():
        if key not in CONDITIONS:
            raise InputError(f"limits.{metric}.when.{key}: unknown condition. {suggest(key, CONDITIONS)}")
        if (known := CONDITIONS[key]) and value not in known:
            advice = suggest(str(value).lower(), known)
            raise InputError(f"limits.{metric}.when.{key}: there is no {key} {value!r}. {advice}")
    criteria_for([{metric: [limit]}], metric, limit.when, installed_metrics()[metric].unit)


def _parse(stated: dict[str, Any], unit: str) -> Criteria:
    origin = stated.pop("origin", None)
    relative = str(stated.get("tolerance")).rstrip().endswith("%")
    units = {"tolerance": "%" if relative else "dB" if unit == "dBm" else unit}
    values = {key: parse_quantity(written, units.get(key, unit)) for key, written in stated.items()}
    if relative:
        values["tolerance"] /= 100
    if values.get("tolerance", 0) < 0:
        raise ValueError("a tolerance cannot be negative")
    if "min" in values and "max" in values and values["min"] > values["max"]:
        raise ValueError("min is above max, so nothing could pass")
    return Criteria(origin=origin, relative=relative, **values)
