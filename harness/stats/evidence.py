"""Whether a step or a drift is more than the room's weather.

A figure that follows the room's temperature wanders: each night leans toward the one before, and the season
adds a slow swing. Judged as independent nights, a warm week is a step. So a series is fitted with and without
its changes, each time under whichever noise suits it best: white, weather, a season, or a mix. A change's
evidence is what it adds to twice the log likelihood.

The cosine transform makes such noise nearly independent from one term to the next, so each fit is a weighted
least squares. Its first term is left out, which removes the series' mean.
"""

from dataclasses import dataclass
from functools import lru_cache
from itertools import product

import numpy as np
import scipy  # which loads scipy.fft on first use

from harness.stats.scatter import Floats

YEAR = 365  # runs, one a night
LEANS = (0.3, 0.5, 0.7, 0.8, 0.9, 0.95)  # the weather's correlation from one night to the next
WEATHER_SHARES = (0.25, 0.5, 0.75, 1.0)  # of the variance; the rest is white
SEASONS = (0.0, 1.0, 3.0)  # the season's amplitude, in standard deviations of all the rest
DOUBT = 2.0  # the price of any noise but white


@dataclass(frozen=True)
class Evidence:
    stands: list[bool]  # for each change: it earns its price
    gains: list[float]  # what each adds to the others that stand
    wander: float  # how much better wandering noise fits than white, with every change allowed for


def weigh_changes(values: Floats, shapes: Floats, price: float, floor: float) -> Evidence:
    """`shapes` has a row for each change, of any size. `floor` is the least variance that the noise can have.

    False changes prop each other up, since together they make the rest look white. So they are dropped one by
    one, the weakest first, and the set that pays best on that way stands.
    """
    weights, penalties = _noises(len(values))
    terms = scipy.fft.dct(np.vstack([shapes, values]), norm="ortho")[:, 1:]
    count, freedom = len(shapes), len(values) - 1
    products = (terms * weights[:, None, :]) @ terms.T  # for each noise

    def costs(misfit: Floats) -> Floats:
        """Twice the negative log likelihood. The last axis is the noise."""
        variance = np.maximum(misfit / freedom, floor)
        cost: Floats = freedom * np.log(variance) + np.maximum(misfit, 0) / variance + penalties
        return cost

    def changed_by_each(swept: Floats) -> Floats:
        """The cost if one change were put in, or taken out."""
        pivots = np.diagonal(swept, axis1=1, axis2=2)[:, :-1]
        least: Floats = costs((swept[:, -1, -1:] - swept[:, -1, :-1] ** 2 / pivots).T).min(axis=1)
        return least

    products[:, range(count), range(count)] *= 1 + 1e-9  # two shapes may be alike
    for change in range(count):
        products = _sweep(products, change)
    whole = costs(products[:, -1, -1])
    inside = np.ones(count, dtype=bool)
    path = [(float(whole.min()), inside, changed_by_each(products))]
    while inside.any():
        weakest = int(np.argmin(np.where(inside, path[-1][2], np.inf)))
        inside, products = inside & (np.arange(count) != weakest), _sweep(products, weakest)
        path.append((float(path[-1][2][weakest]), inside, changed_by_each(products)))
    cost, inside, others = min(path, key=lambda fit: fit[0] + price * fit[1].sum())
    gains = np.where(inside, others - cost, cost - others)
    return Evidence(inside.tolist(), gains.tolist(), float(whole[0] - whole.min()))


def _sweep(products: Floats, k: int) -> Floats:
    """Takes shape `k` into the regression, or out again. The last corner is then the sum of squares left."""
    column, pivot = products[:, :, k], products[:, k, k, None]
    swept: Floats = products - column[:, :, None] * (column / pivot)[:, None, :]
    swept[:, :, k] = swept[:, k, :] = column / np.abs(pivot)
    swept[:, k, k] = -1 / pivot[:, 0]
    return swept


@lru_cache(maxsize=16)
def _noises(nights: int) -> tuple[Floats, Floats]:
    """For each kind of noise, white first: the weight of each term, and its part of the cost."""
    cosines = np.cos(np.pi * np.arange(1, nights) / nights)
    angles = 2 * np.pi * np.arange(nights) / YEAR
    season = np.mean(scipy.fft.dct([np.cos(angles), np.sin(angles)], norm="ortho")[:, 1:] ** 2, axis=0)
    weathers = [np.ones(nights - 1)] + [
        1 - share + share * (1 - lean**2) / (1 - 2 * lean * cosines + lean**2)
        for lean, share in product(LEANS, WEATHER_SHARES)
    ]
    spectra = np.array([weather + size**2 * season for weather, size in product(weathers, SEASONS)])
    return 1 / spectra, np.log(spectra).sum(axis=1) + DOUBT * (np.arange(len(spectra)) > 0)
