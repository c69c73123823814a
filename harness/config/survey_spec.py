"""A DUT's table `survey`: who listens to its part of the spectrum, and how."""

import math
from itertools import pairwise
from typing import Annotated, Self

from pydantic import Field, model_validator

from harness.capabilities.instruments import Switch
from harness.config.references import Names
from harness.formats.quantities import Dbm, Decibels, Hertz, Seconds
from harness.formats.toml import Table

BAND_HZ = 10e6  # as in the SparSDR paper, section 6.2
MOST_BANDS = 1000
Span = tuple[float, float]  # its lowest and highest frequency
Frequency = Annotated[Hertz, Field(gt=0, le=1e12)]


class SurveySpec(Table):
    listener: str | None = Field(None, min_length=1)
    """A spectrum analyser, or a DUT with a SparSDR receiver. By default the route's analyser, if
    `place` or `switches` is given, or else the DUT itself."""
    place: str | None = Field(None, min_length=1)
    """Where the listener is connected, in words, for each figure's note."""
    switches: Annotated[dict[str, str], Names(Switch)] = Field(default_factory=dict)
    """The states that connect the listener. They are set after those of the DUT's route."""
    loss_db: Decibels = Field(0, ge=-100, le=200)
    """How much weaker a foreign signal is at the listener than at the link's receiver."""
    channel_width_hz: Hertz = Field(5e6, gt=0, le=1e9)
    """The width of the link's channel. A foreign signal inside it is a rack error."""
    start_hz: Frequency | None = None
    """The lower end of the range to survey, in bands of 10 MHz. By default, the bands within 5 MHz of the
    channel are surveyed."""
    stop_hz: Frequency | None = None
    """The upper end of that range. Give both `start` and `stop`, or neither."""
    threshold_dbm: Dbm | None = Field(None, ge=-200, le=30)
    """The weakest level that counts as a signal, at the link's receiver. By default, as low as the listener's
    noise allows."""
    duration_s: Seconds | None = Field(None, ge=0.002, le=3600)
    """How long a SparSDR receiver listens to each band. The default depends on the depth."""
    sweeps: int | None = Field(None, ge=2, le=100_000)
    """How often an analyser sweeps each band with each detector. The default depends on the depth."""
    dwell_s: Seconds = Field(0.005, ge=0, le=10)
    """How long an analyser stays at each point of a sweep, if it can. A burst that comes this often is caught."""
    spurs_hz: list[Frequency] = Field(default_factory=list, max_length=MOST_BANDS)
    """Frequencies at which the listener shows a line even with a load on its input. Signals within 200 kHz of
    one are ignored."""

    @model_validator(mode="after")
    def _has_a_whole_range(self) -> Self:
        if (self.start_hz is None) != (self.stop_hz is None):
            raise ValueError("give both start and stop, or neither")
        if self.start_hz and self.stop_hz and not 1e6 <= self.stop_hz - self.start_hz <= MOST_BANDS * BAND_HZ:
            raise ValueError(f"stop must be from 1 MHz to {MOST_BANDS * BAND_HZ / 1e9:g} GHz above start")
        return self

    def channel(self, link_hz: float) -> Span:
        return link_hz - self.channel_width_hz / 2, link_hz + self.channel_width_hz / 2

    def bands(self, link_hz: float | None) -> list[Span]:
        """Their edges are multiples of 10 MHz, so a band is the same series at every channel."""
        if self.start_hz and self.stop_hz:
            low_hz, high_hz = self.start_hz, self.stop_hz
        elif link_hz:
            low_hz, high_hz = self.channel(link_hz)
            low_hz, high_hz = low_hz - BAND_HZ / 2, high_hz + BAND_HZ / 2
        else:
            return []
        edges = range(math.floor(low_hz / BAND_HZ), math.ceil(high_hz / BAND_HZ) + 1)
        return list(pairwise(BAND_HZ * edge for edge in edges))

    def channel_pieces(self, link_hz: float) -> list[Span]:
        """The channel, in equal pieces of at most one band."""
        (low_hz, _), count = self.channel(link_hz), math.ceil(self.channel_width_hz / BAND_HZ)
        return list(pairwise(low_hz + self.channel_width_hz * at / count for at in range(count + 1)))
