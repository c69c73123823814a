"""Sets how hard an IQ transmitter is driven. Every transmission passes here, so the route's limit always holds."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from harness.capabilities.iq import Samples
from harness.config.route import Route
from harness.errors import InputError, Unavailable

HEADROOM_DB = 6.0  # below full scale, for the overshoot of the radio's interpolation filters
STEP_DB = 0.25  # of the AD936x's Tx attenuator
MAX_BACKOFF_DB = 89.75


@dataclass
class Drive:
    place: str
    full_power_dbm: float
    route: Route | None

    @contextmanager
    def feeding(self, route: Route) -> Iterator[None]:
        """Applies the limit of another DUT's route during the block, while the radio is that DUT's source."""
        own, self.route = self.route, route
        try:
            yield
        finally:
            self.route = own

    def require_route(self) -> Route:
        if self.route is None:
            raise Unavailable(
                f"{self.place}: nothing may transmit until the bench file gives this DUT a route, "
                'whose path is "chamber" or "cable".'
            )
        return self.route

    def backoff_db(self, peak_dbm: float) -> float:
        """How far below its highest the Tx gain must be, in whole steps."""
        limit_dbm, most_dbm = self.require_route().tx_peak_power_dbm, self.full_power_dbm - HEADROOM_DB
        if not peak_dbm <= limit_dbm:
            raise InputError(
                f"the signal would peak at {peak_dbm:.1f} dBm, above the route's tx_peak_power of "
                f"{limit_dbm:g} dBm."
            )
        if not most_dbm - MAX_BACKOFF_DB <= peak_dbm <= most_dbm:
            raise InputError(
                f"the signal would peak at {peak_dbm:.1f} dBm, and the radio's peaks reach from "
                f"{most_dbm - MAX_BACKOFF_DB:g} to {most_dbm:g} dBm."
            )
        return math.floor((most_dbm - peak_dbm) / STEP_DB + 1e-9) * STEP_DB

    def levelled(self, samples: Samples, peak_dbm: float) -> tuple[Samples, float]:
        """The samples as 16-bit counts, and the backoff that goes with them."""
        try:
            backoff_db = self.backoff_db(peak_dbm)
        except InputError as error:
            raise InputError(f"{self.place}: {error}") from None
        peak = float(np.abs(samples).max(initial=0))
        if not 0 < peak < math.inf:
            raise InputError(f"{self.place}: the samples to send must be finite, and not all zero.")
        counts = 2**15 * 10 ** ((peak_dbm + backoff_db - self.full_power_dbm) / 20)
        return np.rint(np.asarray(samples, np.complex64) * np.float32(counts / peak)), backoff_db
