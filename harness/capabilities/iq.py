"""Radios that only move samples, while the host runs the modem."""

from collections.abc import Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Protocol, runtime_checkable

import numpy as np
from numpy.typing import NDArray

from harness.capabilities.dut import End

Samples = NDArray[np.complex64]


@dataclass(frozen=True)
class Tuning:
    frequency_hz: float
    sample_rate_hz: float


class IqRadio(End, Protocol):
    """One board. A tuning or gain that it cannot reach raises InputError."""

    def transmitting(self, samples: Samples, tuning: Tuning, peak_dbm: float) -> AbstractContextManager[None]:
        """Repeats the samples, the largest at `peak_dbm`, and is silent afterwards. It may pause between repeats.

        Raises Unavailable with no route, and InputError above the route's limit: see `harness.measure.iq.drive`.
        """

    def capture(self, count: int, tuning: Tuning, gain_db: float) -> Samples:
        """Samples of full scale 1, all taken after the call and with none missing, or else TransportError."""

    def listening(self, tuning: Tuning, gain_db: float) -> AbstractContextManager[None]:
        """The receiver runs, and its samples go nowhere."""

    def sustains(self, tuning: Tuning, duration_s: float) -> bool:
        """Whether the receiver streams for that long without losing a sample."""

    def read_temperatures(self) -> Mapping[str, float]:
        """The temperature of each sensor, in °C."""

    def read_versions(self) -> Mapping[str, str]: ...


@dataclass(frozen=True)
class SignalQuality:
    evm: float  # RMS, as a fraction
    carrier_offset_ppm: float  # of the transmitter, above the receiver


@runtime_checkable
class IqLink(Protocol):
    """A DUT of one IQ radio looped to itself, or of two. `harness.measure.iq.host_link.HostLink` makes one."""

    @property
    def tuning(self) -> Tuning:
        """The link's frequency and sample rate."""

    @property
    def ends(self) -> Mapping[str, IqRadio]: ...
    @property
    def transmitter(self) -> IqRadio: ...
    @property
    def receiver(self) -> IqRadio: ...

    def measure_quality(self, readings: int) -> list[SignalQuality]:
        """Takes that many independent readings at the present attenuation. It leaves the transmitter off."""
