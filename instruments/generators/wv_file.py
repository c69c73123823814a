"""Rohde & Schwarz's waveform file, .wv: tags in braces, and 16-bit I and Q."""

import hashlib
import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from harness.capabilities.vector import IqWaveform

FULL_SCALE = 32767
LEAST_SAMPLES = 512  # a shorter waveform is written several times over


@dataclass(frozen=True)
class WvFile:
    name: str  # from its content, so that no text of a user's reaches the instrument
    data: bytes
    samples: int


@lru_cache(maxsize=4)
def wv_file(waveform: IqWaveform) -> WvFile:
    """The generator sets the tagged RMS to its level. The tag leaves the gaps out, so a packet has that level."""
    samples = np.tile(waveform.samples, math.ceil(LEAST_SAMPLES / len(waveform.samples))).astype(
        np.complex128
    )
    counts = np.rint((samples * (FULL_SCALE / np.abs(samples).max())).view(np.float64)).astype("<i2")
    tags = (
        "{TYPE: SMU-WV,0}"  # a checksum of 0 is not checked
        f"{{CLOCK: {waveform.sample_rate_hz:.12g}}}"
        f"{{LEVEL OFFS: {waveform.crest_db:.6f},0.000000}}"  # the RMS and the peak, in dB below full scale
        f"{{SAMPLES: {len(samples)}}}"
        f"{{WAVEFORM-{counts.nbytes + 1}:#"
    )
    data = tags.encode() + counts.tobytes() + b"}"
    return WvFile(f"radiorack-{hashlib.sha256(data).hexdigest()[:12]}.wv", data, len(samples))
