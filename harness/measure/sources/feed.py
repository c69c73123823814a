"""A source as the transmitter of a link. Its level is the attenuator, if the route has none."""

import math
from bisect import bisect_left
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

from harness.capabilities.dut import DutSetup
from harness.capabilities.vector import IqWaveform, VectorGenerator
from harness.errors import InputError
from harness.measure.iq.host_link import HostLink
from harness.measure.sources.generator import GeneratorSource
from harness.measure.sources.levelled import LevelledSource
from harness.measure.sources.lookup import waking
from harness.measure.sources.radio import RadioSource
from harness.measure.sources.waveforms import load_waveform, waveform_names

STEP_DB = 0.25


class SourceFeed:
    """A link's source, which also acts as its Attenuator. `options` are the profile's arguments for `load_waveform`."""

    note = "The attenuation is the source's own level: the route has no attenuator."

    def __init__(
        self, setup: DutSetup, waveform: str | None, *, counted: bool = True, **options: Any
    ) -> None:
        spec = setup.spec
        if set(spec.ends) != {"rx"}:
            raise InputError("with a source as its transmitter, a DUT has rx.address, and no tx or board.")
        if not (spec.source and spec.link and spec.route):
            raise InputError("a source needs a route, and a [link] table in the profile.")
        if not spec.route.parts:
            raise InputError(
                "route.parts: list what lies between source and board, since the dBm rest on its loss."
            )
        if waveform is None:
            raise InputError(
                "source.waveform: the profile does not say what its packets are. Name an IQ file, or one of: "
                f"{', '.join(waveform_names())}."
            )
        self.spec, self._site, self._counted = spec.source, setup.sites["rx"], counted
        self._frequency_hz, self._limit_dbm = spec.link.frequency_hz, spec.route.tx_peak_power_dbm
        options |= self.spec.model_dump(
            include={"payload_bytes", "sample_rate_hz", "packets"}, exclude_none=True
        )
        self._load = partial(load_waveform, waveform, self._site.folder, **options)
        self._is_file = waveform not in waveform_names()
        try:
            self.waveform: IqWaveform = self._load()
        except InputError as error:
            raise InputError(f"source.waveform: {error}") from None
        self._level_dbm = self.spec.level_dbm
        self._playing: LevelledSource | None = None
        self.check()

    @property
    def source(self) -> LevelledSource:
        """The source. It is looked up at each use, because a radio gets a new driver at each of its corners."""
        found = self._site.find(self.spec.place)
        if self.spec.instrument:
            return GeneratorSource(self.spec.place, found.driver, self._limit_dbm)
        if not isinstance(found.driver, HostLink) or found.spec.ends.keys() == {"rx"}:
            raise InputError(f"{self.spec.place} is no IQ radio with a transmitter.")
        radio = RadioSource(self.spec.place, found.driver, self._limit_dbm, waking(found))
        if self._counted and not radio.can_count:
            raise InputError(f"{self.spec.place} can only repeat its samples, so it cannot count packets.")
        return radio

    def check(self) -> None:
        """Raises InputError if the source cannot play this. A missing or wrong device is reported elsewhere."""
        found = self._site.find(self.spec.place)
        if found and (self.spec.radio or isinstance(found.driver, VectorGenerator)):
            try:
                self.source.check(self._frequency_hz, self.spec.level_dbm, self.waveform)
            except InputError as error:
                raise InputError(f"source: {error}") from None

    @cached_property
    def levels(self) -> list[float]:
        """The attenuations that the source can give by lowering its level."""
        source = self.source

        def is_too_weak(attenuation_db: float) -> bool:
            try:
                source.check(self._frequency_hz, self.spec.level_dbm - attenuation_db, self.waveform)
            except InputError:
                return True
            return False

        steps_db = [step * STEP_DB for step in range(int(self.spec.range_db / STEP_DB) + 1)]
        return steps_db[: bisect_left(steps_db, True, lo=1, key=is_too_weak)]

    def set(self, attenuation_db: float) -> None:
        if attenuation_db not in self.levels:
            raise InputError(
                f"{self.spec.place}: its level cannot stand for {attenuation_db!r} dB. It has steps of "
                f"{STEP_DB} dB from 0 to {self.levels[-1]:g} dB."
            )
        before_dbm, self._level_dbm = self._level_dbm, self.spec.level_dbm - attenuation_db
        if self._playing and before_dbm != self._level_dbm:
            self._playing.set_level(self._level_dbm)

    def whole(self, packets: float) -> int:
        """Rounds a number of packets up to whole periods of the waveform."""
        return math.ceil(packets / self.waveform.packets) * self.waveform.packets

    def send(self, packets: int) -> None:
        """Sends `whole(packets)` packets. If the source was playing, it then plays again."""
        periods = self.whole(packets) // self.waveform.packets
        source = self._playing or self.source
        if self._playing:
            source.mute()
        source.send(self._frequency_hz, self._level_dbm, self.waveform, periods)
        if self._playing:
            source.set_level(self._level_dbm)

    @contextmanager
    def playing(self, *, gaps: bool = True) -> Iterator[None]:
        """Repeats the packets. A standard's signal can be had without `gaps`, for a reading of its level."""
        if self._playing:
            yield
            return
        source = self.source
        with source.playing(self._frequency_hz, self._level_dbm, self.waveform if gaps else self._unbroken):
            self._playing = source
            try:
                yield
            finally:
                self._playing = None

    @cached_property
    def _unbroken(self) -> IqWaveform:
        return self.waveform if self._is_file else self._load(continuous=True)


class Sourced:
    """What a driver in the group `radiorack.sourced_drivers` adds to its parent. It sets `feed` first."""

    feed: SourceFeed

    def gain_attenuator(self) -> Any:
        return self.feed

    def check_source(self) -> None:
        self.feed.check()


def receiver_only(setup: DutSetup) -> DutSetup:
    """The setup without its route, for a parent class that would otherwise ask for a transmitting board."""
    return replace(setup, spec=setup.spec.model_copy(update={"route": None}))
