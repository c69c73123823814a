"""The `link` table of a profile: what the radio link is, and which curve it should follow."""

from collections.abc import Callable
from functools import partial
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from harness import registry
from harness.errors import suggest
from harness.formats.quantities import Dbm, Decibels, Hertz, Seconds
from harness.formats.toml import Table
from harness.reference.curves import BIT_ERROR_RATES, packet_error_rate


def curve_names() -> list[str]:
    """The curves that kits register, then the textbook ones."""
    return [*registry.installed("curves"), *BIT_ERROR_RATES]


class ModelSpec(Table):
    curve: str = Field(json_schema_extra=lambda schema: schema.update(enum=list(curve_names())))
    noise_floor_dbm: Dbm | None = None
    """The level at the receiver's connector at which the curve's SNR is 0 dB. Without it, only shape is judged."""
    packet_bits: int | None = Field(None, ge=1)
    """For bpsk, qpsk and fsk."""
    coding: dict[str, Any] = Field(default_factory=dict)
    """For a coded curve: its settings, such as the CRC, the Hamming matrix and the interleaver."""

    @field_validator("curve")
    @classmethod
    def _is_known(cls, curve: str) -> str:
        if curve not in curve_names():
            raise ValueError(f"there is no curve {curve!r}. {suggest(curve, curve_names())}")
        return curve

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if self.curve in BIT_ERROR_RATES and self.packet_bits is None:
            raise ValueError(f"the {self.curve} curve needs packet_bits")
        if self.coding:
            try:
                self.per_at_snr()
            except TypeError as error:
                raise ValueError(f"coding has an {str(error).partition('got an ')[2]}") from None
        return self

    def per_at_snr(self) -> Callable[[float], float]:
        if self.packet_bits and self.curve in BIT_ERROR_RATES:
            return partial(packet_error_rate, self.curve, packet_bits=self.packet_bits)
        curve: Callable[[float], float] = registry.load("curves", self.curve)(self.coding)
        return curve


class LinkSpec(Table):
    frequency_hz: Hertz = Field(gt=0)
    packet_rate_hz: Hertz = Field(gt=0)
    tx_power_dbm: Dbm | None = None
    """The transmitter's nominal mean power."""
    target_per: float = Field(1e-3, gt=0, lt=1)
    """The error rate at which sensitivity is taken."""
    burst: float = Field(1, ge=1)
    """The mean length of a burst of lost packets, if they come in bursts."""
    settle_packets: int = Field(100, ge=0)
    """Sent and discarded after each change of level, while gain control settles."""
    lock_packets: int = Field(200, ge=1)
    """Enough for the receiver to lock again at a strong level."""
    holds_lock: bool = False
    """The receiver keeps its lock at levels too weak to gain it, so its acquisition is measured too."""
    min_dwell_s: Seconds = Field(0, ge=0)
    """The least air time of a batch."""
    move_time_s: Seconds = Field(0.05, ge=0)
    """What a change of level costs in bench time, besides settling. The search weighs it against packets."""
    max_packets: dict[Literal["smoke", "nightly", "full"], Annotated[int, Field(ge=100)]] = Field(
        default_factory=dict
    )
    """By depth: the most packets for one point of the curve, where the link is too slow for the default."""
    compare_at_db: Decibels | None = None
    """An attenuation that the line-of-sight curve always includes, for comparison across platforms."""
    model: ModelSpec | None = None
