"""What a link's profile expects of it on this bench: PER against attenuation."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from harness.config.link_spec import LinkSpec
from harness.stats.uncertainty import Reading

SNR_RANGE_DB = (-30.0, 60.0)


@dataclass(frozen=True)
class LinkModel:
    per_at_snr: Callable[[float], float]
    snr_db: Reading | None  # at no attenuation; None while the absolute level is unknown
    unknown_because: str | None = None
    target_per: float = 1e-3

    def per(self, attenuation_db: float) -> float | None:
        return None if self.snr_db is None else self.per_at_snr(self.snr_db.value - attenuation_db)

    def sensitivity(self, target: float | None = None) -> Reading | None:
        """The attenuation at which the PER should cross the target, by default the profile's."""
        return None if self.snr_db is None else self.snr_db - self.snr_for(target or self.target_per)

    def snr_for(self, per: float) -> float:
        """The SNR in dB at which the curve has this PER, limited to SNR_RANGE_DB."""
        weak_db, strong_db = SNR_RANGE_DB
        for _ in range(20):
            middle_db = (weak_db + strong_db) / 2
            weak_db, strong_db = (
                (middle_db, strong_db) if self.per_at_snr(middle_db) > per else (weak_db, middle_db)
            )
        return (weak_db + strong_db) / 2

    def shifted(self, offset_db: Reading) -> "LinkModel":
        return self if self.snr_db is None else replace(self, snr_db=self.snr_db + offset_db)

    def without_level(self, because: str) -> "LinkModel":
        """The same curve with its absolute level unknown, so that only its shape can be judged."""
        return replace(self, snr_db=None, unknown_because=self.unknown_because or because)


def needed_level_dbm(link: LinkSpec, target: float | None = None) -> float | None:
    """The level at the receiver's connector that gives the target PER. None if the profile has no noise floor."""
    if link.model is None or link.model.noise_floor_dbm is None:
        return None
    return link.model.noise_floor_dbm + LinkModel(link.model.per_at_snr(), None).snr_for(
        target or link.target_per
    )
