"""Finds the limit set that a DUT names, and lays it under the profile and the bench file."""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache, reduce
from pathlib import Path
from typing import Any

from harness.config.axis_names import PHY, AxisValues
from harness.config.dut_spec import DutSpec
from harness.config.limit_set_spec import LimitSetSpec, SourcedLimit, read_limit_set
from harness.config.limits import Criteria, criteria_for
from harness.config.overlays import overlay, table_at
from harness.errors import InputError, suggest
from harness.formats.quantities import parse_quantity
from harness.formats.toml import Steps, validate
from harness.results.measurement import Conditions

KEY = "limit_set"
SHIPPED = Path(__file__).with_name("standards")


@dataclass(frozen=True)
class LimitSet:
    """A set as it applies to one link, at one frequency and PHY."""

    path: Path
    spec: LimitSetSpec
    link_hz: float
    phy: str | None
    has_own_mask: bool  # the DUT has, so the set does not judge its margin

    def under(self, table: dict[str, Any]) -> dict[str, Any]:
        """The DUT's table, with the set's test conditions wherever it states none."""
        entries = (entry for entry in self.spec.conditions if entry.is_for(self.phy))
        stated: dict[str, Any] = reduce(
            overlay, (entry.model_dump(exclude={"phys"}) for entry in entries), {}
        )
        validate(DutSpec, {"platform": "-", **stated}, self.path, "conditions")
        if self.has_own_mask:
            stated.get("rf_tx", {}).pop("mask", None)
        if self.spec.target_per:
            stated["link"] = {"target_per": self.spec.target_per}
        return overlay(stated, table)

    def fill(self, own: Criteria, metric: str, conditions: Conditions, unit: str) -> Criteria:
        """Adds a limit on each side that the profile and the bench file leave open, and says where it is from."""
        if own.tolerance is not None or (metric == "mask_margin" and self.has_own_mask):
            return own
        sides: dict[str, tuple[float, SourcedLimit]] = {}
        for entry, found in self._matching(metric, conditions, unit):
            for side in ("min", "max"):
                if getattr(own, side) is None and (bound := getattr(found, side)) is not None:
                    sides[side] = bound, entry
        low, high = (sides[side][0] if side in sides else getattr(own, side) for side in ("min", "max"))
        if not sides or (low is not None and high is not None and low > high):
            return own
        notes = dict.fromkeys(self._note(entry) for _, entry in sides.values())
        rule = own.rule or next((entry.rule for _, entry in sides.values() if entry.rule), None)
        return replace(own, min=low, max=high, rule=rule, note=" ".join(notes))

    def _matching(
        self, metric: str, conditions: Conditions, unit: str
    ) -> list[tuple[SourcedLimit, Criteria]]:
        """The one with most conditions comes last."""
        conditions = {**conditions, **({PHY: self.phy} if self.phy else {})}
        entries = [entry for entry in self.spec.limits.get(metric, []) if entry.is_for(self.phy)]
        entries.sort(key=lambda e: len(e.when) + bool(e.phys) + bool(e.apart or e.interferer_at))
        try:
            return [
                (entry, criteria_for([{metric: entry.as_limits(self.link_hz)}], metric, conditions, unit))
                for entry in entries
            ]
        except InputError as error:
            raise InputError(f"in the limit set {self.path}, {error}") from None

    def _note(self, entry: SourcedLimit) -> str:
        if entry.source is None:
            return f"A pre-check for {self.spec.title}, by a limit that was checked against no source."
        return f"A pre-check for {self.spec.title}, by a limit from {self.spec.sources[entry.source]}."


def shipped_limit_sets() -> dict[str, Path]:
    return {path.stem: path for path in sorted(SHIPPED.glob("*.toml"))}


def choose_limit_set(
    table: Mapping[str, Any],
    tuned: AxisValues,
    folder: Path,
    is_the_users: bool,
    blame: Callable[[Steps], str],
) -> LimitSet | None:
    """For a DUT's merged table at these settings. A path begins at `folder`.

    A link that the set is not for is refused if the bench file itself named the set, and else goes without.
    """
    name = table.get(KEY)
    if not (name and isinstance(name, str)):
        return None
    shipped = shipped_limit_sets()
    path = shipped.get(name, folder / name.replace("\\", "/"))
    if not os.path.isfile(path):  # noqa: PTH113 (never raises)
        advice = suggest(name, shipped)
        raise InputError(
            f"{blame([KEY])}: {name!r} is neither a shipped set nor a file in {folder}. {advice}"
        )
    spec = _shipped(path) if name in shipped else read_limit_set(path)
    link_hz, phy = _link_hz(table), tuned.get(PHY, spec.phys[0] if spec.phys else None)
    if link_hz is None:
        cause = "a link, and this DUT has no valid link.frequency"
    elif not spec.frequencies.min_hz <= link_hz <= spec.frequencies.max_hz:
        band = spec.frequencies
        cause = (
            f"{band.min_hz / 1e6:g} to {band.max_hz / 1e6:g} MHz, and the link is at {link_hz / 1e6:g} MHz"
        )
    elif spec.phys and str(phy) not in spec.phys:
        cause = f"the PHYs {', '.join(spec.phys)}, and the link has {phy}"
    else:
        has_own_mask = "points" in table_at(table, "rf_tx", "mask")
        return LimitSet(path, spec, link_hz, None if phy is None else str(phy), has_own_mask)
    if is_the_users:
        raise InputError(f"{blame([KEY])}: the set {spec.title} is for {cause}.")
    return None


def _link_hz(table: Mapping[str, Any]) -> float | None:
    try:
        return parse_quantity(table_at(table, "link").get("frequency", ""), "Hz")
    except ValueError:
        return None


_shipped = lru_cache(read_limit_set)
