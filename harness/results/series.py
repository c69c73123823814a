"""A series: the measurements that can be compared from one run to the next."""

import hashlib
import json
from dataclasses import dataclass, field
from typing import Any, Self

from harness.results.measurement import Conditions, Measurement
from harness.results.storable import plain, text

_encode = json.JSONEncoder(sort_keys=True, separators=(",", ":")).encode


@dataclass(frozen=True, kw_only=True)
class Series:
    id: int  # a digest of the rest, and so the same in every store; it needs all of 64 bits
    bench: str = field(compare=False)
    simulated: bool = field(compare=False)
    platform: str = field(compare=False)
    dut: str = field(compare=False)
    campaign: str = field(compare=False)
    metric: str = field(compare=False)
    conditions: Conditions = field(compare=False)

    @classmethod
    def of(cls, measurement: Measurement) -> Self:
        return cls(**series_fields(measurement))

    @property
    def label(self) -> str:
        """Such as: lola sensitivity (scenario=los, target_per=0.001)"""
        who = self.platform if self.dut == self.platform else f"{self.platform} {self.dut}"
        conditions = ", ".join(f"{name}={_whole(value)}" for name, value in self.conditions.items())
        return f"{who} {self.metric} ({conditions})" if conditions else f"{who} {self.metric}"


def series_fields(m: Measurement) -> dict[str, Any]:
    """The fields of the measurement's series. The digest is part of the stored format: never change it."""
    conditions = plain(m.conditions)
    fields: dict[str, Any] = {
        "bench": text(m.bench),
        "simulated": bool(m.simulated),
        "platform": text(m.platform),
        "dut": text(m.dut),
        "campaign": text(m.campaign),
        "metric": text(m.metric),
    }
    key = _encode([*fields.values(), {name: _whole(value) for name, value in conditions.items()}])
    fields["id"] = int.from_bytes(hashlib.blake2b(key.encode(), digest_size=8).digest(), signed=True)
    fields["conditions"] = conditions
    return fields


def _whole(value: Any) -> Any:
    """Writes 20.0 as 20. Turning integers into floats instead would merge large ones that are close."""
    return int(value) if isinstance(value, float) and value.is_integer() else value
