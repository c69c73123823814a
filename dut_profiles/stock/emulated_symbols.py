"""Symbol error rates by simulation. The reference curves come by another road, from analysis."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

DIFFERENTIAL = 0  # in place of an order: DBPSK
SYMBOLS = 60_000
NOISE_BOOST = 5.0  # the noise is drawn with so much more power, and each symbol is weighted to undo that
SNRS_DB = np.arange(-6.0, 19.1, 0.5)


def symbol_error_rate(order: int, snr_db: float) -> float:
    """The symbol error rate at this Es/N0, for `order` orthogonal symbols detected by their energy."""
    return float(np.exp(np.interp(snr_db, SNRS_DB, _log_error_rates(order), right=-np.inf)))


@cache
def _log_error_rates(order: int) -> NDArray[np.float64]:
    rng = np.random.default_rng(order)
    noise = rng.normal(0, np.sqrt(NOISE_BOOST / 2), (4, SYMBOLS))
    weights = NOISE_BOOST**2 * np.exp(-(1 - 1 / NOISE_BOOST) * (noise**2).sum(axis=0))
    first_i, first_q, second_i, second_q = noise
    rival = second_i**2 + second_q**2
    if order > 2:
        # One rival stands for each in turn. It counts when it beats the strongest of the others too.
        others = -np.log1p(-(rng.random(SYMBOLS) ** (1 / (order - 2))))
        weights *= (order - 1) * (rival > others)
    rates = []
    for amplitude in 10 ** (SNRS_DB / 20):
        if order == DIFFERENTIAL:
            wrong = (amplitude + first_i) * (amplitude + second_i) + first_q * second_q < 0
        else:
            wrong = (amplitude + first_i) ** 2 + first_q**2 < rival
        rates.append(weights @ wrong / SYMBOLS)
    return np.log(np.minimum.accumulate(np.clip(rates, 1e-40, 1)))
