"""A part's S-parameters, and its gain from one port to another in a 50 Ω route."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from harness.errors import InputError

ROUTE_OHM = 50.0


@dataclass(frozen=True)
class Transmission:
    path: Path
    ports: tuple[int, int]  # the input and the output, counted from 1
    frequencies_hz: Sequence[float]
    gains_db: Sequence[float]  # -inf where the analyser wrote zero

    def gain_db(self, frequency_hz: float) -> float:
        """Interpolated in dB, since the phase of a long cable turns right round between two points."""
        known = self.frequencies_hz
        above = bisect_left(known, frequency_hz * (1 - 1e-12))
        if above < len(known) and math.isclose(known[above], frequency_hz, rel_tol=1e-11):
            gain_db = self.gains_db[above]
        elif 0 < above < len(known):
            share = (frequency_hz - known[above - 1]) / (known[above] - known[above - 1])
            gain_db = (1 - share) * self.gains_db[above - 1] + share * self.gains_db[above]
        else:
            raise InputError(
                f"{self.path}: it covers {known[0] / 1e6:.9g} to {known[-1] / 1e6:.9g} MHz, and not "
                f"{frequency_hz / 1e6:.9g} MHz. Nothing is extrapolated: measure the part at that frequency."
            )
        if not math.isfinite(gain_db):
            source, load = self.ports
            raise InputError(
                f"{self.path}: S{load}{source} is zero at {frequency_hz / 1e6:.9g} MHz. "
                f"Measure from port {source} to port {load}."
            )
        return gain_db


@dataclass(frozen=True, eq=False)
class SParameters:
    """As the file states them."""

    path: Path
    frequencies_hz: Sequence[float]
    matrices: NDArray[np.complex128]  # by frequency, output port and input port
    references_ohm: NDArray[np.complex128]  # by frequency and port

    @property
    def port_count(self) -> int:
        return int(self.matrices.shape[1])

    def transmission(self, ports: tuple[int, int] | None = None) -> Transmission:
        """From the first of `ports` to the second, with 50 Ω on every port. A two-port needs no `ports`."""
        if self.port_count == 1:
            raise InputError(f"{self.path}: it has one port, and a part of a route needs two. Save a .s2p.")
        if ports is None and self.port_count > 2:
            raise InputError(
                f"{self.path}: it has {self.port_count} ports. Say where the signal goes in and where it "
                "comes out: add a key such as ports = [1, 2] to the part."
            )
        source, load = ports or (1, 2)
        if max(source, load) > self.port_count:
            raise InputError(
                f"{self.path}: it has {self.port_count} ports, so there is no port {max(source, load)}."
            )
        with np.errstate(divide="ignore"):
            gains_db = 20 * np.log10(np.abs(self._in_route()[:, load - 1, source - 1]))
        return Transmission(self.path, (source, load), self.frequencies_hz, gains_db.tolist())

    def _in_route(self) -> NDArray[np.complex128]:
        """The matrices for a reference of 50 Ω: K (S − R) (1 − R S)⁻¹ K⁻¹, with K and R diagonal."""
        ohm = self.references_ohm[:, :, None]
        if (ohm == ROUTE_OHM).all():
            return self.matrices
        reflection, scale = (ROUTE_OHM - ohm) / (ROUTE_OHM + ohm), (ROUTE_OHM + ohm) / np.sqrt(ohm)
        one = np.eye(self.port_count)
        try:
            inverse = np.linalg.inv(one - reflection * self.matrices)
        except np.linalg.LinAlgError:
            raise InputError(f"{self.path}: by these values, the part would oscillate in 50 Ω.") from None
        return np.asarray(scale * ((self.matrices - reflection * one) @ inverse) / scale.transpose(0, 2, 1))
