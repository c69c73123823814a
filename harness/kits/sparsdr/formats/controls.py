"""The compressor's controls as text: lists of bins, and files of window coefficients."""

import re
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from harness.errors import InputError
from harness.formats.text import read_text
from harness.kits.sparsdr.model.settings import MAX_COEFFICIENT, MAX_THRESHOLD, Settings

_BINS = re.compile(r"(\d{1,9})(?:\.\.(\d{1,9}))?(?::(\d{1,12}))?")
_REMARK = re.compile(r"""#|(?<=[\d"])[,;\t] *"?[^\W\d]""")  # a comment, or a column of words


def parse_bins(text: str, settings: Settings) -> tuple[NDArray[np.uint32], NDArray[np.bool_]]:
    """Thresholds and a mask from `100..200:800,1020`. A range leaves out its end; unnamed bins are masked."""
    thresholds = np.broadcast_to(settings.thresholds, settings.fft_size).astype(np.uint32)
    masked = np.ones(settings.fft_size, bool)
    for item in text.replace(" ", "").split(","):
        if not (found := _BINS.fullmatch(item)):
            raise InputError(f"--bins: {item!r} is not BIN or FIRST..END, with or without :THRESHOLD.")
        first = int(found[1])
        end = int(found[2] or first + 1)
        if not first < end <= settings.fft_size:
            raise InputError(
                f"--bins: {item!r} is empty or outside 0..{settings.fft_size}. A range leaves out its end."
            )
        masked[first:end] = False
        if found[3]:
            if int(found[3]) > MAX_THRESHOLD:
                raise InputError(f"--bins: the threshold in {item!r} is above {MAX_THRESHOLD}.")
            thresholds[first:end] = int(found[3])
    return thresholds, masked


def read_window(path: Path, fft_size: int) -> NDArray[np.uint16]:
    """One coefficient a line, below any title: fractions of 1, or the FPGA's whole numbers up to 65535."""
    values: list[float] = []
    for number, line in enumerate(read_text(path, max_bytes=2**20).split("\n"), 1):
        cell = _REMARK.split(line)[0].strip(" \t\u00a0,;\"'")
        if not cell:
            continue
        try:
            value = float(cell.replace(",", ".").replace("−", "-"))
        except ValueError:
            if not values and not re.fullmatch(r"[-+.]*\d[-+\d.,;eE\s]*", cell):  # a title
                continue
            raise InputError(f"{path}, line {number}: {cell[:40]!r} is not one number.") from None
        if not -1e-9 <= value <= MAX_COEFFICIENT or (value > 1 + 1e-9 and not value.is_integer()):
            raise InputError(
                f"{path}, line {number}: {cell[:40]} is neither from 0 to 1 nor a whole number up to {MAX_COEFFICIENT}."
            )
        values.append(value)
    if len(values) != fft_size:
        raise InputError(
            f"{path}: it holds {len(values)} coefficients, and an FFT of {fft_size} needs {fft_size}. "
            "Lines before the first number are taken for a title, and empty lines are left out."
        )
    scale = MAX_COEFFICIENT if max(values) < 2 else 1
    if scale == 1 and not all(value.is_integer() for value in values):
        raise InputError(f"{path}: it mixes fractions of 1 with larger whole numbers. Use one scale.")
    coefficients = np.asarray(np.rint(np.array(values) * scale), np.uint16)
    if not coefficients.any():
        raise InputError(f"{path}: every coefficient is zero.")
    return coefficients
