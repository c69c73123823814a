"""A spectrum analyser, what it is asked for, and what it gives back."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, Protocol, runtime_checkable

from harness.capabilities.accuracy import Accuracy

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray


@dataclass(frozen=True)
class SweepSettings:
    """With `start_hz` equal to `stop_hz`, the trace is the level against time."""

    start_hz: float
    stop_hz: float
    rbw_hz: float
    reference_dbm: float  # the strongest level that is expected at its input
    attenuation_db: float | None = None  # at its input; by default, what the reference level needs
    detector: Literal["rms", "peak"] = "rms"
    dwell_s: float = 0.0  # at each point: this, or a whole multiple of it. By default, as short as may be


@dataclass(frozen=True, eq=False)
class AnalyserTrace:
    """Levels at the analyser's input, each in its resolution bandwidth."""

    frequencies_hz: "NDArray[np.float64]"
    levels_dbm: "NDArray[np.float64]"
    noise_bandwidth_hz: float
    attenuation_db: float
    overloaded: bool | None  # None if the analyser cannot tell
    accuracy_db: Accuracy | None = None  # at these frequencies, if it differs from `level_accuracy_db`


@runtime_checkable
class SpectrumAnalyser(Protocol):
    @property
    def frequency_range_hz(self) -> tuple[float, float]: ...
    @property
    def max_input_dbm(self) -> float:
        """The strongest input that does no damage, at any attenuation. It is known before open()."""

    @property
    def level_accuracy_db(self) -> Accuracy: ...
    @property
    def reference_accuracy_ppm(self) -> float:
        """The most that its own frequency reference is off."""

    @property
    def resolution_bandwidths_hz(self) -> tuple[float, ...]:
        """The resolution bandwidths that it can set, in rising order."""

    @property
    def max_attenuation_db(self) -> float: ...
    @property
    def max_sweep_s(self) -> float:
        """The longest sweep that `dwell_s` can ask for. 0 if its dwell cannot be set."""

    def check_sweep(self, settings: SweepSettings) -> None:
        """Raises InputError if it cannot sweep so. Does no I/O, and works before open()."""

    def sweep(self, settings: SweepSettings) -> AnalyserTrace:
        """One whole sweep that begins after the call."""
