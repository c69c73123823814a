"""Healthy series in a real room, lived through night by night, for benchmarks/trends.py."""

from dataclasses import dataclass, fields
from datetime import UTC, datetime, timedelta

import numpy as np
from scipy.signal import lfilter

from harness.results.history import Histories, History
from harness.results.news import find_news
from harness.results.run import Run
from harness.results.series import Series
from harness.results.trends import Change, find_trends

SERIES = 300
TEXTS = ("verdict", "rule", "firmware", "calibration", "origin")


@dataclass(frozen=True)
class Room:
    """Sizes are in standard deviations of the weather."""

    lean: float  # the weather's correlation from one night to the next
    season: float = 0.0  # its amplitude
    noise: float = 0.0  # each series' own
    is_shared: bool = False  # all series follow one temperature, each with its own gain and sign

    def draw(self, random: np.random.Generator, nights: int, count: int = SERIES) -> np.ndarray:
        rooms = 1 if self.is_shared else count
        shocks = random.standard_normal((rooms, nights + 50))
        weather = lfilter([np.sqrt(1 - self.lean**2)], [1, -self.lean], shocks)[:, 50:]
        season = self.season * np.sin(2 * np.pi * (np.arange(nights) / 365 + random.random((rooms, 1))))
        gains = (
            random.uniform(0.5, 1.5, (count, 1)) * random.choice([-1, 1], (count, 1)) if self.is_shared else 1
        )
        return 100 + gains * (weather + season) + self.noise * random.standard_normal((count, nights))


def histories(table: np.ndarray) -> Histories:
    """As the store would give them, with no uncertainty stated."""
    nights, first = table.shape[1], datetime(2026, 1, 1, tzinfo=UTC)
    runs = [Run(id=str(n), started=first + timedelta(n), bench="b", simulated=True) for n in range(nights)]
    blank = {f.name: np.full(nights, None if f.name in TEXTS else np.nan) for f in fields(History)}
    about = {"bench": "b", "simulated": True, "platform": "p", "dut": "p", "campaign": "c", "conditions": {}}
    common = blank | {"unit": "V", "run": np.arange(nights), "void": {}}
    series = [
        History(**common | {"series": Series(id=n, metric=f"m{n}", **about), "value": values})
        for n, values in enumerate(table)
    ]
    return Histories(runs, series)


def announced(table: np.ndarray, nights: range) -> list[list[Change]]:
    """The news of each of these nights, by the code that the summary and the webhook use."""
    news = []
    for night in nights:
        so_far = histories(table[:, : night + 1])
        news.append(list(find_news(so_far, find_trends(so_far))))
    return news
