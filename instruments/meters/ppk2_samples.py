"""What a Nordic PPK2 sends: its metadata, and samples that become amperes through the calibration in it."""

import math
import re
from collections.abc import Mapping
from contextlib import suppress
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

SAMPLE_BYTES = 4
INTERVAL_S = 10e-6
VOLTS_PER_COUNT = 4 * 1.8 / 163840
SPIKE_SAMPLES = 3  # that follow a change of range, and are not to be trusted
STRAY_COUNTERS = 4  # in a row that Nordic's app forgives, if the count then goes on as before
DEFAULTS = {
    "r": (1031.64, 101.65, 10.15, 0.94, 0.043),
    **dict.fromkeys(["gs", "gi", "ug"], (1.0,) * 5),
    **dict.fromkeys(["o", "s", "i"], (0.0,) * 5),
}
METADATA_END = re.compile(rb"[ -~]: ?[ -~]+\r?\nEND\r?\n?\Z")
_PAIR = re.compile(rb"([A-Za-z]+\d?): ?([ -~]+)\r?\n")


def metadata_in(data: bytes) -> dict[str, str]:
    """The metadata, with keys in lower case. The end of a stream of samples may come before them."""
    return {key.decode().lower(): value.decode().strip() for key, value in _PAIR.findall(data)}


def coefficients(metadata: Mapping[str, str], name: str) -> list[float]:
    """One for each range. As in Nordic's app, one that is missing, zero or no number takes its default."""
    found = list(DEFAULTS[name])
    for index in range(len(found)):
        with suppress(KeyError, ValueError):
            if math.isfinite(value := float(metadata[f"{name}{index}"])) and value:
                found[index] = value
    return found


def to_amperes(
    data: bytes, metadata: Mapping[str, str], voltage_v: float, *, user_gains: bool = False
) -> "NDArray[np.float64]":
    """Raises ValueError if samples are missing, or if the bytes are out of step."""
    import numpy as np

    words = np.frombuffer(data, "<u4", len(data) // SAMPLE_BYTES)
    _require_counted(words)
    ranges = (words >> 14 & 7).astype(np.intp)
    if ranges.max() >= len(DEFAULTS["r"]):
        raise ValueError("a sample names a range that it lacks")

    def of(name: str) -> "NDArray[np.float64]":
        return np.asarray(np.take(coefficients(metadata, name), ranges), np.float64)

    plain_a = ((words & 0x3FFF) - of("o") / 4) * VOLTS_PER_COUNT / of("r")
    amperes = plain_a * (of("gs") * plain_a + of("gi")) + of("s") * voltage_v + of("i")
    return np.take(amperes * of("ug") if user_gains else amperes, _settled(ranges))


def _require_counted(words: "NDArray[np.uint32]") -> None:
    """The counter has 6 bits, so a loss of exactly 64 samples, or a multiple, does not show."""
    import numpy as np

    slips = ((words >> 18) - np.arange(len(words))) % 64
    stray = np.flatnonzero(slips != slips[0])
    is_long = stray[STRAY_COUNTERS:] - stray[: max(0, len(stray) - STRAY_COUNTERS)] == STRAY_COUNTERS
    if is_long.any() or slips[-1] != slips[0]:
        raise ValueError(f"samples were lost {1e3 * stray[0] * INTERVAL_S:.2f} ms into a capture")


def _settled(ranges: "NDArray[np.intp]") -> "NDArray[np.intp]":
    """For each sample, the one to use: after a change of range, the first that has settled on the new one.

    Nordic's app shows a running mean there, which lags, and so would move charge out of a short pulse.
    """
    import numpy as np

    chosen = np.arange(len(ranges))
    starts = np.flatnonzero(np.diff(ranges)) + 1
    settled = np.minimum(starts + SPIKE_SAMPLES, np.append(starts[1:], len(ranges)) - 1)
    for step in range(SPIKE_SAMPLES):
        chosen[np.minimum(starts + step, settled)] = settled
    return chosen
