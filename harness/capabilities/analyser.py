"""A spectrum analyser, what it is asked for, and what it gives back."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, Protocol, runtime_checkable

from harness.capabilities.accuracy import Accuracy

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray


@dataclass(frozen=True)
class SweepSettings:
    start_hz: float
    stop_hz: float
    rbw_hz: float
    reference_dbm: float  # the strongest level that is expected at its input
    attenuation_db: float | None = None  # at its input; by default, what the reference level needs
    detector: Literal["rms", "peak"] = "rms"


@dataclass(frozen=True, eq=False)
class AnalyserTrace:
    """Levels at the analyser's input, each in its resolution bandwidth."""

    frequencies_hz: "NDArray[np.float64]"
    levels_dbm: "NDArray[np.float64]"
    noise_bandwidth_hz: float
    attenuation_db: float
    overloaded: bool | None  # None if the analyser cannot tell


@runtime_checkable
class SpectrumAnalyser(Protocol):
    @property
    def frequency_range_hz(self) -> tuple[float, float]: ...
    @property
    def max_input_dbm(self) -> float:
        """What its input survives, whatever its attenuator was left at. Known before open()."""

    @property
    def level_accuracy_db(self) -> Accuracy: ...

    def check_sweep(self, settings: SweepSettings) -> None:
        """Raises InputError if it cannot sweep so. Does no I/O, and works before open()."""

    def sweep(self, settings: SweepSettings) -> AnalyserTrace:
        """One whole sweep that begins after the call."""
