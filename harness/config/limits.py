"""The limits on each metric. A profile states them, and a bench file may override them."""

import math
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from harness.config.axis_names import KNOWN_AXES, SCENARIOS
from harness.config.axis_values import parse_value
from harness.errors import InputError, suggest
from harness.formats.quantities import parse_quantity
from harness.formats.toml import Table
from harness.results.catalogue import installed_metrics
from harness.results.measurement import Conditions
from harness.stats.verdict import Rule

Quantity = float | str  # its unit is known only when the metric is recorded

# The metrics whose conditions are all listed below, so that their limits can be checked before a run starts.
CHECKED = ("per", "per_shape", "sensitivity", "sensitivity_dbm", "tx_power", "current", "power", "latency")
CONDITIONS: dict[str, tuple[str, ...]] = {  # with their values, where those are fixed
    "scenario": SCENARIOS,
    **dict.fromkeys(["state", "attenuation_db", "target_per", "rail", "stage"], ()),
}


class Between(Table):
    """A range of a condition, with its ends. Either may be left out."""

    min: Quantity | None = None
    """The lowest value that matches."""
    max: Quantity | None = None
    """The highest value that matches."""


class Limit(Table):
    when: dict[str, str | int | float | bool | Between] = Field(default_factory=dict)
    """The conditions or axes that this limit applies to, such as `{ phy = "2M" }`. Each is a value or a
    range. If several limits match, the one with the most conditions wins."""
    expected: Quantity | None = None
    """The value that `tolerance` is centred on. By default the model's value, or else the pinned baseline."""
    origin: Literal["model", "published"] | None = None
    """Where `expected` comes from."""
    tolerance: Quantity | None = None
    """The allowed distance on each side of the expected value, such as "1 dB" or "10 %"."""
    min: Quantity | None = None
    """The lowest value that passes. It replaces `tolerance` on that side."""
    max: Quantity | None = None
    """The highest value that passes. It replaces `tolerance` on that side."""
    published: Quantity | None = None
    """A paper's figure. It is shown beside yours, and never judged."""
    rule: Rule | None = None
    """The decision rule for this limit. It wins over the bench file's, and over `--rule`."""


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
    rule: Rule | None = None
    note: str | None = None  # where a limit set's min or max is from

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
            if all(_matches(name, wanted, conditions.get(name)) for name, wanted in limit.when.items()):
                if limit.expected is not None:
                    stated.pop("origin", None)
                stated |= limit.model_dump(exclude={"when"}, exclude_none=True)
    try:
        return _parse(stated, unit)
    except ValueError as error:
        raise InputError(f"limits.{metric}: {error}.") from None


def check_limit(metric: str, limit: Limit) -> None:
    """Refuses a misspelt metric or value, since such a limit would apply to nothing."""
    for key, value in limit.when.items():
        try:
            if isinstance(value, Between):
                _ends(key, value)
            elif metric in CHECKED and key in KNOWN_AXES:
                parse_value(key, value)
        except InputError as error:
            raise InputError(f"limits.{metric}.when.{key}: {error}") from None
    if metric not in CHECKED:
        alike = [name for name in CHECKED if name[0] == metric[:1] and not metric.startswith(name)]
        for name in get_close_matches(metric, alike, n=1, cutoff=0.8):
            raise InputError(f"limits.{metric}: nothing measures that. Did you mean {name!r}?")
        return
    for key, value in limit.when.items():
        if (known := CONDITIONS.get(key)) and value not in known:
            advice = suggest(str(value), known)
            raise InputError(f"limits.{metric}.when.{key}: there is no {key} {value!r}. {advice}")
    unconditional = limit.model_copy(update={"when": {}})
    criteria_for([{metric: [unconditional]}], metric, {}, installed_metrics()[metric].unit)


def unknown_conditions(
    limits: Mapping[str, list[Limit]], own_axes: Iterable[str], states: Collection[str]
) -> Iterator[str]:
    """A sentence for each misspelt condition or state, since its limit would apply to nothing."""
    known = {*CONDITIONS, *KNOWN_AXES, *own_axes}
    for metric in filter(CHECKED.__contains__, limits):
        for key, value in (item for limit in limits[metric] for item in limit.when.items()):
            if key not in known:
                likely = get_close_matches(key, CONDITIONS, cutoff=0.7) or known
                yield f"limits.{metric}.when.{key}: unknown condition. {suggest(key, likely)}"
            elif key == "state" and value not in states:
                advice = suggest(str(value), states)
                yield f"limits.{metric}.when.state: there is no state {value!r}. {advice}"


def _matches(name: str, wanted: object, actual: object) -> bool:
    if not isinstance(wanted, Between):
        with suppress(InputError):  # a campaign's own condition may have an axis's name, and any value
            return actual == wanted or (name in KNOWN_AXES and actual == parse_value(name, wanted))
        return False
    low, high = _ends(name, wanted)
    return isinstance(actual, int | float) and low <= actual <= high


def _ends(name: str, span: Between) -> tuple[float, float]:
    low = -math.inf if span.min is None else parse_value(name, span.min)
    high = math.inf if span.max is None else parse_value(name, span.max)
    if isinstance(low, str) or isinstance(high, str) or low > high:
        raise InputError("a range needs numbers, with min no higher than max.")
    return low, high


def _parse(stated: dict[str, Any], unit: str) -> Criteria:
    origin, rule = stated.pop("origin", None), stated.pop("rule", None)
    relative = str(stated.get("tolerance")).rstrip().endswith("%")
    units = {"tolerance": "%" if relative else "dB" if unit == "dBm" else unit}
    values: dict[str, Any] = {
        key: parse_quantity(written, units.get(key, unit)) for key, written in stated.items()
    }
    if relative:
        values["tolerance"] /= 100
    if values.get("tolerance", 0) < 0:
        raise ValueError("a tolerance cannot be negative")
    if "min" in values and "max" in values and values["min"] > values["max"]:
        raise ValueError("min is above max, so nothing could pass")
    return Criteria(origin=origin, rule=rule, relative=relative, **values)
