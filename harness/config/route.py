"""The RF path between a link's two ends, and the check that it cannot overdrive any part of itself."""

import math
from collections.abc import Iterator, Sequence
from copy import deepcopy
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from harness.capabilities.analyser import SpectrumAnalyser
from harness.capabilities.instruments import Attenuator, PowerMeter, Switch
from harness.config.references import Names
from harness.errors import InputError
from harness.formats.quantities import Dbm, Decibels, Metres
from harness.formats.toml import Table
from harness.formats.touchstone import Transmission, read_touchstone

LIGHT_M_PER_S = 299_792_458.0
PLATE_GAIN_DB = 6.0  # the most that one reflection can add


class Part(Table):
    name: str
    loss_db: Decibels | None = None
    """Negative for an amplifier or an antenna's gain. For the attenuator, its insertion loss."""
    distance_m: Metres | None = Field(None, gt=0)
    """In place of a loss: free space, at the link's frequency."""
    touchstone: str | None = Field(None, min_length=1)
    """In place of a loss: a .s2p file, whose S21 is taken at the link's frequency."""
    max_input_dbm: Dbm | None = None

    @model_validator(mode="after")
    def _has_one_loss(self) -> Self:
        if [self.loss_db, self.distance_m, self.touchstone].count(None) != 2:
            raise ValueError("a part needs one of loss, distance and touchstone")
        return self

    def loss_at(self, frequency_hz: float) -> float:
        if self.touchstone:
            return -self._transmission.gain_db(frequency_hz)
        if self.distance_m is None:
            return self.loss_db or 0.0
        return max(0.0, 20 * math.log10(4 * math.pi * self.distance_m * frequency_hz / LIGHT_M_PER_S))

    @cached_property
    def _transmission(self) -> Transmission:
        return read_touchstone(Path(self.touchstone or ""))


class MonitorSpec(Table):
    """A power sensor that stays on a coupler at the transmitter."""

    meter: Annotated[str, Names(PowerMeter)]
    coupling_db: Decibels = Field(ge=0)
    """Nominally, from the transmitter's connector to the sensor. Calibration measures it."""


class RouteBranch(Table):
    """A side path that leaves the route or joins it."""

    parts: list[Part] = Field(default_factory=list)
    """In the order in which the signal meets them, the coupler's or the combiner's own loss included."""
    uncertainty_db: Decibels = Field(0.5, ge=0)
    """The standard uncertainty of the loss between the instrument and the radio's connector."""


class AnalyserBranch(RouteBranch):
    instrument: Annotated[str, Names(SpectrumAnalyser)]
    after: str | None = None
    """The route's part after which it leaves. By default, it leaves at the transmitter's connector."""


class InterfererBranch(RouteBranch):
    source: str
    """A generator, or a DUT that is an IQ radio."""
    max_level_dbm: Dbm
    """The most that the source may put out. The route is checked for it."""
    before: str | None = None
    """The route's part before which it joins. By default, it joins at the receiver's connector."""


class Route(Table):
    path: Literal["chamber", "cable"]
    """Your word that the signal stays in a shielded chamber, or in a cable."""
    tx_peak_power_dbm: Dbm
    """The most that the transmitter can put out."""
    rx_max_input_dbm: Dbm
    attenuator: Annotated[str | None, Names(Attenuator)] = None
    switches: Annotated[dict[str, str], Names(Switch)] = Field(default_factory=dict)
    """The state that each switch must be in."""
    open: Annotated[dict[str, str], Names(Switch)] = Field(default_factory=dict)
    """The states that break the route and leave the transmitter on a load, for the leakage test."""
    parts: list[Part] = Field(default_factory=list)
    """In order, from the transmitter. The attenuator's part has the attenuator's name."""
    monitor: MonitorSpec | None = None
    analyser: AnalyserBranch | None = None
    interferer: InterfererBranch | None = None
    max_drift_db: Decibels = Field(0.5, gt=0)
    """How far the level may move between the start and the end of a run."""

    def loss_at(self, frequency_hz: float) -> float:
        """The parts' stated losses added up, in dB, with the attenuator at its minimum."""
        return math.fsum(part.loss_at(frequency_hz) for part in self.parts)

    def analyser_loss_at(self, frequency_hz: float) -> float:
        """From the transmitter's connector to the analyser's input, with the attenuator at its minimum."""
        assert self.analyser
        shared = self.parts[: self._index(self.analyser.after) + 1] if self.analyser.after else []
        return math.fsum(part.loss_at(frequency_hz) for part in [*shared, *self.analyser.parts])

    def interferer_loss_at(self, frequency_hz: float) -> float:
        """From the interferer's output to the receiver's connector."""
        assert self.interferer
        shared = self.parts[self._index(self.interferer.before) :] if self.interferer.before else []
        return math.fsum(part.loss_at(frequency_hz) for part in [*self.interferer.parts, *shared])

    def _index(self, name: str) -> int:
        return [part.name for part in self.parts].index(name)

    def attenuator_index(self) -> int | None:
        """Which of the parts is the attenuator, if one is named so."""
        names = (self.attenuator, "attenuator") if self.attenuator else ()
        return next((at for at, part in enumerate(self.parts) if part.name in names), None)

    def overdriven(self, frequency_hz: float) -> Iterator[str]:
        """A sentence for each part that could get more than its maximum input, with the attenuator at its minimum."""
        receiver = Part.model_validate({"name": "receiver", "loss": 0, "max_input": self.rx_max_input_dbm})
        try:
            yield from overdriven([*self.parts, receiver], self.tx_peak_power_dbm, frequency_hz)
        except InputError as error:
            yield str(error)


def overdriven(parts: Sequence[Part], level_dbm: float, frequency_hz: float) -> Iterator[str]:
    for part in parts:
        if part.max_input_dbm is not None and level_dbm > part.max_input_dbm + 1e-9:
            yield (
                f"at least attenuation the {part.name} could get {level_dbm:.1f} dBm, and its maximum input is "
                f"{part.max_input_dbm:g} dBm. Add a pad of {math.ceil(level_dbm - part.max_input_dbm)} dB or "
                "more before it."
            )
        level_dbm += (PLATE_GAIN_DB if part.distance_m else 0.0) - part.loss_at(frequency_hz)


def with_paths_from(dut_table: dict[str, Any], folder: Path) -> dict[str, Any]:
    """A copy of the table in which the route's Touchstone paths begin at `folder`."""
    table = deepcopy(dut_table)
    route = table.get("route")
    parts = route.get("parts") if isinstance(route, dict) else None
    for part in parts if isinstance(parts, list) else []:
        if isinstance(part, dict) and isinstance(file := part.get("touchstone"), str) and file:
            part["touchstone"] = str(folder / file.replace("\\", "/"))
    return table
