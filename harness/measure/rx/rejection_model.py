"""The rejection that a profile's filter and curve lead one to expect, in closed form.

What passes the filter is taken as noise across the channel, so the target PER is met where
C / (N + I·A) is the curve's SNR. A is the filter's power gain, averaged over the interferer's spectrum.
"""

import math
from collections.abc import Sequence

import numpy as np

from harness.capabilities.vector import IqWaveform
from harness.config.link_spec import LinkSpec
from harness.config.rx_spec import FilterPoint
from harness.measure.link_model import needed_level_dbm

OCCUPIED = (0.01, 0.99)  # the shares of the interferer's power between which its band lies
EVEN_DB = 6.0  # on a steeper part of the filter, what passes is too narrow to act as noise


def expected_rejection_db(
    link: LinkSpec, points: Sequence[FilterPoint], waveform: IqWaveform, offset_hz: float, wanted_dbm: float
) -> float | None:
    """The expected rejection. None without a filter or a noise floor, on the filter's slope, or below sensitivity."""
    needed_dbm, floor_dbm = needed_level_dbm(link), link.model.noise_floor_dbm if link.model else None
    if not points or needed_dbm is None or floor_dbm is None or wanted_dbm <= needed_dbm:
        return None
    shares = np.fft.fftshift(np.abs(np.fft.fft(waveform.samples)).astype(float) ** 2)
    shares /= shares.sum()
    offsets_hz = offset_hz + np.fft.fftshift(np.fft.fftfreq(len(shares), 1 / waveform.sample_rate_hz))
    losses_db = np.interp(np.abs(offsets_hz), [p.offset_hz for p in points], [p.loss_db for p in points])
    first, last = np.searchsorted(np.cumsum(shares), OCCUPIED)
    if np.ptp(losses_db[first : last + 1]) > EVEN_DB:
        return None
    bearable = 10 ** ((floor_dbm - needed_dbm) / 10) - 10 ** ((floor_dbm - wanted_dbm) / 10)  # of I·A / C
    return 10 * math.log10(bearable / float(shares @ 10 ** (-losses_db / 10)))
