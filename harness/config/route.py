"""The RF path between a link's two ends, with the branches that leave it or join it."""

import math
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal, Self

from pydantic import Field, PositiveInt, model_validator

from harness.capabilities.analyser import SpectrumAnalyser
from harness.capabilities.instruments import Attenuator, PowerMeter, Switch
from harness.config.overdrive import Interference, overdriven_parts
from harness.config.references import Names
from harness.errors import InputError, Unavailable, suggest
from harness.formats.quantities import Dbm, Decibels, Metres
from harness.formats.toml import Table

if TYPE_CHECKING:
    from harness.formats.s_parameters import Transmission

LIGHT_M_PER_S = 299_792_458.0
UNMEASURED_DB = 1.0  # the standard uncertainty of a part's stated loss
TOUCHSTONE_DB = 0.2  # and of one from a network analyser
MISMATCH = "rx mismatch"  # its name in a budget


class PartOutOfRange(InputError, Unavailable):
    """A Touchstone file does not reach a frequency. That refuses a link, and skips a test that looks beyond it."""


class Part(Table):
    name: str
    """What messages call this part."""
    loss_db: Decibels | None = None
    """The part's loss. It is negative for an amplifier or an antenna's gain. For the attenuator, give its
    insertion loss."""
    distance_m: Metres | None = Field(None, gt=0)
    """In place of `loss`: a path through free space, whose loss is worked out at the link's frequency."""
    touchstone: str | None = Field(None, min_length=1)
    """In place of `loss`: a Touchstone file, such as `cable.s2p`. Its loss in 50 Ω is taken at the link's
    frequency."""
    ports: tuple[PositiveInt, PositiveInt] | None = None
    """The input port and the output port in the Touchstone file, such as `[1, 3]`. A file with more than two
    ports needs this key. For a two-port the default is `[1, 2]`."""
    max_input_dbm: Dbm | None = None
    """The highest power that this part may get."""

    @model_validator(mode="after")
    def _has_one_loss(self) -> Self:
        if [self.loss_db, self.distance_m, self.touchstone].count(None) != 2:
            raise ValueError("a part needs one of loss, distance and touchstone")
        if self.ports and not self.touchstone:
            raise ValueError("ports names two ports of a Touchstone file, so the part needs touchstone")
        if self.ports and self.ports[0] == self.ports[1]:
            raise ValueError("ports needs two different ports: the input, then the output")
        return self

    def loss_at(self, frequency_hz: float) -> float:
        if self.touchstone:
            known_hz = self._transmission.frequencies_hz
            try:
                return -self._transmission.gain_db(frequency_hz)
            except InputError as error:
                if known_hz[0] <= frequency_hz <= known_hz[-1]:
                    raise
                raise PartOutOfRange(str(error)) from None
        if self.distance_m is None:
            return self.loss_db or 0.0
        return max(0.0, 20 * math.log10(4 * math.pi * self.distance_m * frequency_hz / LIGHT_M_PER_S))

    @cached_property
    def _transmission(self) -> "Transmission":
        from harness.formats.touchstone import read_touchstone  # it loads NumPy

        return read_touchstone(Path(self.touchstone or ""), self.ports)


def stated_uncertainty_db(parts: list[Part]) -> float:
    return math.hypot(*(TOUCHSTONE_DB if part.touchstone else UNMEASURED_DB for part in parts))


class MonitorSpec(Table):
    """A power sensor that stays on a coupler at the transmitter."""

    meter: Annotated[str, Names(PowerMeter)]
    """The power sensor."""
    coupling_db: Decibels = Field(ge=0)
    """The nominal loss from the transmitter's connector to the sensor. Calibration measures it."""


class RouteBranch(Table):
    """A side path that leaves the route or joins it."""

    parts: list[Part] = Field(default_factory=list)
    """The branch's own parts, in the order in which its signal meets them. Include its path through the
    coupler or the combiner. Their main path is a part of the route."""
    uncertainty_db: Decibels = Field(0.5, ge=0)
    """The standard uncertainty of the loss between the instrument and the radio's connector."""


class AnalyserBranch(RouteBranch):
    instrument: Annotated[str, Names(SpectrumAnalyser)]
    """The spectrum analyser."""
    after: str | None = None
    """The part of the route after which the branch leaves. By default it leaves at the transmitter's
    connector. It must leave before the attenuator."""
    max_input_dbm: Dbm | None = None
    """The highest power that the analyser may get, if that is lower than its driver says."""


class InterfererBranch(RouteBranch):
    source: str
    """A generator, or another DUT that is an IQ radio."""
    max_level_dbm: Dbm = Field(ge=-200, le=100)
    """The highest peak power that the source may put out. The route is checked at this power, and the
    generator refuses more, also in a script. If several routes name one generator, it is held to the
    highest."""
    before: str | None = None
    """The part of the route before which the branch joins. By default it joins at the receiver's connector.
    It must join after the attenuator."""
    isolation_db: Decibels = Field(0, ge=0)
    """The lowest loss between the combiner's two inputs. With 0 dB, each input is assumed to get as much
    power as the output."""
    max_reverse_power_dbm: Dbm | None = None
    """The highest power that the source's output may get from the transmitter."""


class Route(Table):
    path: Literal["chamber", "cable"]
    """Your statement that the signal stays inside a shielded chamber, or inside a cable."""
    tx_peak_power_dbm: Dbm
    """The highest power that the transmitter can put out."""
    rx_max_input_dbm: Dbm
    """The highest power that the receiver may get. A route that could give it more is refused."""
    vswr: float = Field(1.5, ge=1, le=100)
    """The VSWR of the route, seen from the receiver's connector. It sets the mismatch uncertainty. A good pad
    there makes it 1.1."""
    attenuator: Annotated[str | None, Names(Attenuator)] = None
    """The programmable attenuator in this route."""
    switches: Annotated[dict[str, str], Names(Switch)] = Field(default_factory=dict)
    """The state that each RF switch must be in for this route."""
    open: Annotated[dict[str, str], Names(Switch)] = Field(default_factory=dict)
    """The switch states that break the route and leave the transmitter on a load, for the leakage test."""
    parts: list[Part] = Field(default_factory=list)
    """Everything between the two connectors, in order from the transmitter. Give the attenuator's part the
    attenuator's name."""
    monitor: MonitorSpec | None = None
    """A power sensor that stays on a coupler at the transmitter."""
    analyser: AnalyserBranch | None = None
    """A branch to a spectrum analyser."""
    interferer: InterfererBranch | None = None
    """A branch from the source of an interfering signal."""
    max_drift_db: Decibels = Field(0.5, gt=0)
    """How far the level may move between the start and the end of a run."""

    @model_validator(mode="after")
    def _has_its_branches_in_place(self) -> Self:
        names, at = [part.name for part in self.parts], self.attenuator_index()
        after = self.analyser.after if self.analyser else None
        before = self.interferer.before if self.interferer else None
        for key, name in (("analyser.after", after), ("interferer.before", before)):
            if name is None:
                continue
            if name not in names:
                raise ValueError(f"{key}: the route has no part {name!r}. {suggest(name, names)}")
            if names.count(name) > 1:
                raise ValueError(f"{key}: several parts are named {name!r}. Give each a name of its own")
            if self.attenuator and at is None:
                raise ValueError(
                    f"{key}: it must be known on which side of the attenuator that is. "
                    f"List the attenuator among the parts, as {self.attenuator!r}"
                )
        if at is not None and self.analyser_index > at:
            raise ValueError(
                "analyser.after: the analyser must leave before the attenuator, which would change its level"
            )
        if at is not None and self.interferer_index <= at:
            raise ValueError(
                "interferer.before: the interferer must join after the attenuator, which would change its level"
            )
        return self

    @property
    def analyser_index(self) -> int:
        """How many of the parts lie before the analyser's branch."""
        return self._index(self.analyser.after) + 1 if self.analyser and self.analyser.after else 0

    @property
    def interferer_index(self) -> int:
        """How many of the parts lie before the interferer's branch."""
        before = self.interferer and self.interferer.before
        return self._index(before) if before else len(self.parts)

    def loss_at(self, frequency_hz: float) -> float:
        """The parts' stated losses added up, in dB, with the attenuator at its minimum."""
        return math.fsum(part.loss_at(frequency_hz) for part in self.parts)

    def mismatch_db(self, rx_vswr: float) -> float:
        """The standard uncertainty of the level that a receiver gets, where a matched power sensor was calibrated.

        A wave bounces between the two reflections with an unknown phase, so the error is U-shaped.
        """
        bounce = math.prod((vswr - 1) / (vswr + 1) for vswr in (self.vswr, rx_vswr))
        return -20 * math.log10(1 - bounce) / math.sqrt(2)

    def analyser_loss_at(self, frequency_hz: float) -> float:
        """From the transmitter's connector to the analyser's input. May raise PartOutOfRange."""
        assert self.analyser
        shared = self.parts[: self.analyser_index]
        return math.fsum(part.loss_at(frequency_hz) for part in [*shared, *self.analyser.parts])

    def interferer_loss_at(self, frequency_hz: float) -> float:
        """From the interferer's output to the receiver's connector. May raise PartOutOfRange."""
        assert self.interferer
        shared = self.parts[self.interferer_index :]
        return math.fsum(part.loss_at(frequency_hz) for part in [*self.interferer.parts, *shared])

    def _index(self, name: str) -> int:
        return [part.name for part in self.parts].index(name)

    def attenuator_index(self) -> int | None:
        """Which of the parts is the attenuator, if one is named so."""
        names = (self.attenuator, "attenuator") if self.attenuator else ()
        return next((at for at, part in enumerate(self.parts) if part.name in names), None)

    def gain_notes(self) -> list[str]:
        """A sentence for each negative loss, which is often a data sheet's S21 copied with its sign."""
        return [
            f"The part {part.name!r} has a loss of {part.loss_db:g} dB, so it counts as an amplifier. "
            f"If it attenuates, write {-part.loss_db:g} dB."
            for part in self.parts
            if part.loss_db is not None and part.loss_db < 0
        ]

    def overdriven(self, frequency_hz: float) -> Iterator[str]:
        """A sentence for each part that could get more than its maximum input, with every source at its most."""
        strongest = Interference(frequency_hz, self.interferer.max_level_dbm) if self.interferer else None
        try:
            yield from overdriven_parts(self, frequency_hz, strongest)
        except InputError as error:
            yield str(error)

    def overdriven_by_interferer(self, link_hz: float, interferer_hz: float, level_dbm: float) -> list[str]:
        """As `overdriven`, for an interferer that peaks at this level at its source. May raise PartOutOfRange."""
        assert self.interferer
        if not level_dbm <= (most_dbm := self.interferer.max_level_dbm) + 1e-9:
            return [
                f"the interferer would peak at {level_dbm:.1f} dBm, and its max_level is {most_dbm:g} dBm."
            ]
        return list(overdriven_parts(self, link_hz, Interference(interferer_hz, level_dbm)))
