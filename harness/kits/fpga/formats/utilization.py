"""What a utilization report says, whichever tool wrote it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

RESOURCES = ("lut", "register", "slice", "bram", "dsp")


class Refused(ValueError):
    """The report cannot be trusted. The reader adds the file's name."""


def cut_off(missing: str) -> Refused:
    return Refused(f"the report is cut off: {missing}. Let the tool finish, or copy the file again.")


def uncounted(resource: str) -> Refused:
    return Refused(
        f"the report is whole, but no {resource} count was found in it. "
        "Radiorack does not know this layout: it may be for another family of parts, or a newer tool."
    )


def build_failed(cause: str) -> Refused:
    return Refused(f"the build failed, so its figures mean nothing: {' '.join(cause.split())[:300]}")


@dataclass(frozen=True)
class Use:
    used: float
    available: float | None = None

    @property
    def overfull(self) -> bool:
        return self.available is not None and self.used > self.available


@dataclass(frozen=True)
class ClockRate:
    achieved_hz: float
    required_hz: float | None = None


@dataclass(frozen=True)
class Sizes:
    """How large one LUT, block RAM and multiplier is. Counts of different sizes do not compare."""

    lut_inputs: int | None = None
    bram_kbit: int | None = None
    dsp_bits: tuple[int, int] | None = None


@dataclass(frozen=True, kw_only=True)
class Utilization:
    """What the report does not state is absent, never zero."""

    tool: str
    device: str | None = None
    resources: Mapping[str, Use]  # keys from RESOURCES
    other: Mapping[str, Use] = field(default_factory=dict)  # what else can run out: pins, PLLs, ALMs
    modules: Mapping[str, Mapping[str, float]] = field(default_factory=dict)  # own logic, without children
    clocks: Mapping[str, ClockRate] = field(default_factory=dict)
    sizes: Sizes = Sizes()
    warnings: Sequence[str] = ()

    def __post_init__(self) -> None:
        ordered = {name: self.resources[name] for name in RESOURCES if name in self.resources}
        object.__setattr__(self, "resources", ordered)

    @property
    def overfull(self) -> bool:
        return any(use.overfull for use in (*self.resources.values(), *self.other.values()))

    def failures(self) -> list[str]:
        """Why this build is of no use, with its figures."""
        overfull = [
            f"The design does not fit: {name} needs {use.used:,.10g} and the part has {use.available:,.10g}."
            for name, use in {**self.resources, **self.other}.items()
            if use.overfull
        ]
        slow = [
            f"Clock {name} reaches {clock.achieved_hz / 1e6:.2f} MHz of the {required_hz / 1e6:.2f} required."
            for name, clock in self.clocks.items()
            if (required_hz := clock.required_hz) and clock.achieved_hz < required_hz
        ]
        return overfull + slow
