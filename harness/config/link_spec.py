"""The `link` table of a profile: what the radio link is, and which curve it should follow."""

import math
from collections.abc import Callable
from functools import partial
from typing import Annotated, Any, Literal, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from harness import registry
from harness.errors import suggest
from harness.formats.quantities import Dbm, Decibels, Hertz, Seconds
from harness.formats.toml import Table
from harness.reference import ieee802154
from harness.reference.curves import BIT_ERROR_RATES, packet_error_rate

STANDARDS = ("ieee802154", "lora")
Depth = Literal["smoke", "nightly", "full"]
# A receiver settles in a time, and not in a number of packets, so a slow link's defaults are fewer packets.
LONGEST_SETTLE_S, LONGEST_LOCK_S, FEWEST_LOCK_PACKETS = 5.0, 10.0, 10
MOST_WANDER_DB = 3.0


def curve_names() -> list[str]:
    """The curves that kits register, then the textbook ones, then the standards'."""
    return list(dict.fromkeys([*registry.installed("curves"), *BIT_ERROR_RATES, *STANDARDS]))


def _standard(curve: str | None) -> str | None:
    """The name, if it means a standard's curve of ours. A user's own of that name, if installed, wins."""
    return curve if curve in STANDARDS and curve not in registry.installed("curves") else None


class LoraCoding(Table):
    """The table `coding` of the curve `lora`."""

    spreading_factor: int = Field(ge=7, le=12)
    payload_bytes: int = Field(ge=1, le=255)
    bandwidth_hz: Hertz = Field(125e3, gt=0)
    coding_rate: Literal["4/5", "4/6", "4/7", "4/8"] = "4/5"

    def per_at_snr(self) -> Callable[[float], float]:
        from harness.reference import lora  # it loads SciPy

        return partial(
            lora.packet_error_rate,
            spreading_factor=self.spreading_factor,
            bandwidth_hz=self.bandwidth_hz,
            parity_bits=int(self.coding_rate[-1]) - 4,
            payload_bytes=self.payload_bytes,
        )


class ModelSpec(Table):
    curve: str = Field(json_schema_extra=lambda schema: schema.update(enum=list(curve_names())))
    """The reference curve of PER against SNR. `bpsk`, `qpsk` and `fsk` are uncoded, and `fsk` is
    non-coherent."""
    noise_floor_dbm: Dbm | None = None
    """The level at the receiver's connector at which the curve's SNR is 0 dB. For the uncoded curves, the SNR
    is Eb/N0. Without this key, only the curve's shape is judged."""
    packet_bits: int | None = Field(None, ge=1)
    """The length of a packet, for `bpsk`, `qpsk`, `fsk` and `ieee802154`."""
    coding: dict[str, Any] = Field(default_factory=dict)
    """The settings of a coded curve, such as LOLA's CRC. `lora` needs `spreading_factor` and `payload_bytes`,
    and also takes `bandwidth` (125 kHz) and `coding_rate` ("4/5")."""

    @field_validator("curve")
    @classmethod
    def _is_known(cls, curve: str) -> str:
        if curve not in curve_names():
            raise ValueError(f"there is no curve {curve!r}. {suggest(curve, curve_names())}")
        return curve

    @field_validator("coding")
    @classmethod
    def _suits_lora(cls, coding: dict[str, Any], info: ValidationInfo) -> dict[str, Any]:
        if _standard(info.data.get("curve")) == "lora":
            LoraCoding.model_validate(coding)
        return coding

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        standard = _standard(self.curve)
        if (self.curve in BIT_ERROR_RATES or standard == "ieee802154") and self.packet_bits is None:
            raise ValueError(f"the {self.curve} curve needs packet_bits")
        if standard == "lora" and (self.packet_bits or not self.coding):
            raise ValueError(
                "the lora curve takes no packet_bits, and needs coding = { spreading_factor = 7, payload_bytes = 16 }"
            )
        if self.coding and not standard:
            try:
                self.per_at_snr()
            except TypeError as error:
                raise ValueError(f"coding has an {str(error).partition('got an ')[2]}") from None
        return self

    def per_at_snr(self) -> Callable[[float], float]:
        if self.packet_bits and self.curve in BIT_ERROR_RATES:
            return partial(packet_error_rate, self.curve, packet_bits=self.packet_bits)
        if self.packet_bits and _standard(self.curve) == "ieee802154":
            return partial(ieee802154.packet_error_rate, packet_bits=self.packet_bits)
        if _standard(self.curve) == "lora":
            return LoraCoding.model_validate(self.coding).per_at_snr()
        curve: Callable[[float], float] = registry.load("curves", self.curve)(self.coding)
        return curve


class LinkSpec(Table):
    frequency_hz: Hertz = Field(gt=0)
    """The nominal carrier frequency."""
    packet_rate_hz: Hertz = Field(gt=0)
    """How many packets the transmitter sends each second."""
    tx_power_dbm: Dbm | None = None
    """The transmitter's nominal mean power."""
    target_per: float = Field(1e-3, gt=0, lt=1)
    """The packet error rate (PER) at which sensitivity is measured. 0.01 is 1 %."""
    burst: float = Field(1, ge=1)
    """If packets are lost in bursts: the mean number of packets in one burst."""
    settle_packets: int = Field(100, ge=0)
    """How many packets are sent and not counted after each change of level, while gain control settles.
    Without `holds_lock`, the default is cut to 5 s of packets."""
    lock_packets: int = Field(200, ge=1)
    """How many packets the receiver needs to lock again at a strong level. Without `holds_lock`, the default
    is cut to 10 s of packets, but not below 10 packets."""
    holds_lock: bool = False
    """True if the receiver stays locked at levels that are too weak to lock to. Then the acquisition
    threshold and the time to lock again are measured too."""
    min_dwell_s: Seconds = Field(0, ge=0)
    """The shortest air time of a batch of packets."""
    move_time_s: Seconds = Field(0.05, ge=0)
    """How long a change of level takes, not counting `settle_packets`. The search uses it to choose between
    more packets and another level."""
    batch_time_s: Seconds | None = Field(None, ge=0)
    """How long a batch takes, not counting its air time. The longer it is, the fewer batches are sent. By
    default, the same as `move_time`."""
    loss_time_s: Seconds = Field(0, ge=0)
    """How long the receiver waits for a packet that it does not hear. Only the forecast of a run's time uses
    it."""
    min_time_s: Seconds = Field(0, ge=0)
    """The shortest time for one error rate or one search, so that fades and periodic interference show."""
    max_time_s: dict[Depth, Annotated[Seconds, Field(gt=0)]] = Field(default_factory=dict)
    """By depth: the longest time for one search, and for one curve, such as `{ smoke = "5 min" }`."""
    wander_db: Decibels = Field(0, ge=0, le=MOST_WANDER_DB)
    """The standard deviation of slow changes in the link's gain. It widens a sensitivity's interval."""
    scan: bool = False
    """If true, the search also looks for stronger levels that miss `target_per`, such as where gain control
    switches."""
    max_packets: dict[Depth, Annotated[int, Field(ge=100)]] = Field(default_factory=dict)
    """By depth, for a slow link: the most packets for one point of the curve, such as `{ nightly = 20000 }`.
    A search gets three times that, and at least enough for 25 errors at `target_per`. `min_time` wins over
    both."""
    compare_at_db: Decibels | None = None
    """An attenuation that the line-of-sight curve always includes, so that platforms can be compared
    there."""
    model: ModelSpec | None = None
    """The curve that the link should follow."""

    @model_validator(mode="after")
    def _suit_defaults_to_the_rate(self) -> Self:
        if self.holds_lock:  # it locks over many packets, however slowly they come
            return self
        most = {
            "settle_packets": LONGEST_SETTLE_S * self.packet_rate_hz,
            "lock_packets": max(LONGEST_LOCK_S * self.packet_rate_hz, FEWEST_LOCK_PACKETS),
        }
        for name in most.keys() - self.model_fields_set:
            vars(self)[name] = math.ceil(min(getattr(self, name), most[name]))
        return self

    @model_validator(mode="after")
    def _times_are_possible(self) -> Self:
        for depth, most_s in self.max_time_s.items():
            if most_s < self.min_time_s:
                raise ValueError(
                    f"max_time.{depth} ({most_s:g} s) is less than min_time ({self.min_time_s:g} s)"
                )
            if most_s < self.shortest_limit_s:
                raise ValueError(
                    f"max_time.{depth} ({most_s:g} s) is too short. To lock, change the level and send a first "
                    f"batch takes {self.shortest_limit_s:.3g} s"
                )
        return self

    @property
    def call_s(self) -> float:
        """The bench time of a batch, besides its air time."""
        return self.move_time_s if self.batch_time_s is None else self.batch_time_s

    @property
    def move_s(self) -> float:
        """The bench time of a change of level, with the packets that are discarded after it."""
        return self.move_time_s + self.settle_packets / self.packet_rate_hz

    @property
    def shortest_limit_s(self) -> float:
        """A time limit must allow for locking, a change of level and one batch."""
        packets = self.lock_packets + math.ceil(self.min_dwell_s * self.packet_rate_hz) + 1
        return packets / self.packet_rate_hz + 2 * (self.move_s + self.call_s)
