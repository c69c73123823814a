"""Receivers that compress a wide band as SparSDR does, and send only the bins that hold a signal."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Protocol, runtime_checkable

if TYPE_CHECKING:
    from harness.kits.sparsdr.formats.codec import Format
    from harness.kits.sparsdr.model.settings import Settings
    from harness.kits.sparsdr.model.stream import Batch


@dataclass(frozen=True)
class Recording:
    pieces: Sequence[Batch]  # one for each buffer, as it arrived; they reach beyond `times`
    times: range  # the ticks that were asked for
    overflows: int  # after each the stream was restarted, and what lay between is missing
    breaks: int  # places at which the stream broke its format's rules


@dataclass(frozen=True)
class SensorFacts:
    format: Format
    fft_size: int  # the largest
    rate_hz: float
    bandwidth_hz: float
    buffer_bytes: int  # the stream arrives in pieces of this size
    queue_bytes: int  # what the radio can hold while the backhaul is behind
    backhaul_bit_s: float  # nominal
    error_floor_db: float  # what phase noise leaves of a tone's purity
    full_scale_dbm: float = 0.0  # nominally, of a tone at its connector
    tuning_range_hz: tuple[float, float] = (0.0, float("inf"))


class Sensor(Protocol):
    @property
    def facts(self) -> SensorFacts: ...

    def record(self, centre_hz: float, settings: Settings, ticks: int) -> Recording:
        """Records that many ticks, all after the call. Averages may come more often than the settings ask."""


@runtime_checkable
class SpectrumSensing(Protocol):
    """A DUT whose receiver may carry a SparSDR image."""

    def sensor(self) -> Sensor:
        """The receiver as a sensor. Raises Unavailable if it has no SparSDR image."""
