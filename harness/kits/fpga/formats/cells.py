"""The names that Yosys and nextpnr give to each family's cells."""

import re
from collections.abc import Iterable

from harness.kits.fpga.formats.utilization import Sizes

# Pattern, resource, and how much of the resource one cell is.
_CELLS = [
    (
        r"(SB_)?LUT[1-6]|\$lut|MISTRAL_(ALUT[2-6]|COMB)|(TRELLIS|OXIDE)_COMB|ICESTORM_LC|SLICE_LUTX",
        "lut",
        1.0,
    ),
    (
        r"(SB_)?DFF\w*|(TRELLIS|FACADE|OXIDE|MISTRAL)_FF|FD[RSCP]+E(_1)?|FD1[PS]3\w+|SLICE_FFX",
        "register",
        1.0,
    ),
    (r"(TRELLIS|FACADE)_SLICE", "slice", 1.0),
    (r"DP8KC|PDPW8KC|P?DPW?16KD?|SB_RAM40_4K\w*|ICESTORM_RAM|OXIDE_EBR|BSRAM|MISTRAL_M10K", "bram", 1.0),
    (r"RAMB36\w*|RAMB16\w*", "bram", 1.0),
    (r"RAMB18\w*|RAMB8\w*", "bram", 0.5),
    (r"MULT18X18\w*|SB_MAC16|ICESTORM_DSP|DSP48\w*", "dsp", 1.0),
]
_LUT_INPUTS = {r"LUT[56]|FD[RSCP]+E|SLICE_LUTX|MISTRAL_\w+": 6, r"(SB|TRELLIS|FACADE|OXIDE|ICESTORM)_\w+": 4}
_BRAM_KBIT = {
    r"SB_RAM40_4K\w*|ICESTORM_RAM": 4,
    r"P?DPW?8KC": 9,
    r"P?DPW?16KD?|OXIDE_EBR|BSRAM|RAMB(16|8)\w*": 18,
    r"RAMB(36|18)\w*": 36,
}
_DSP_BITS = {
    r"SB_MAC16|ICESTORM_DSP": (16, 16),
    r"MULT18X18\w*|DSP48A?1?": (18, 18),
    r"DSP48E1?": (18, 25),
    r"DSP48E2": (18, 27),
}


def classify(cell: str) -> tuple[str, float] | None:
    """The resource that a cell uses, and how much of it."""
    return next(((name, share) for pattern, name, share in _CELLS if re.fullmatch(pattern, cell)), None)


def sizes_of(cells: Iterable[str]) -> Sizes:
    names = list(cells)

    def has(pattern: str) -> bool:
        return any(re.fullmatch(pattern, name) for name in names)

    return Sizes(
        next((size for pattern, size in _LUT_INPUTS.items() if has(pattern)), None),
        next((size for pattern, size in _BRAM_KBIT.items() if has(pattern)), None),
        next((size for pattern, size in _DSP_BITS.items() if has(pattern)), None),
    )
