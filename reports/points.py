"""Every measurement's numbers, packed so that ten years fit in one page. assets/data.js unpacks them."""

from collections.abc import Sequence
from itertools import repeat
from typing import Any

import numpy as np
from numpy.typing import NDArray

from harness.results.history import History

NUMBERS = ("value", "low", "high", "expected", "limit_low", "limit_high")
VERDICTS = {"pass": 1, "fail": 2, "inconclusive": 3}
SHORTENED = 4
RULES = {"proven": 8, "guarded": 16, "simple": 24}
ORIGINS = {"model": 32, "published": 64, "baseline": 96}
VALUE_BITS, UNCERTAINTY_BITS = 21, 8  # of an old point's mantissa
EXACT_POINTS = 40_000  # the newest; older ones keep six digits, which takes a third of the room


def pack_points(histories: Sequence[History]) -> tuple[bytes, list[str | None]]:
    """The columns of all series end to end, and the firmware names that one of them indexes."""
    if not histories:
        return b"", []

    def column(name: str) -> NDArray[Any]:
        return np.concatenate([getattr(history, name) for history in histories])

    run, firmware = column("run"), column("firmware")
    names = {name: place for place, name in enumerate(dict.fromkeys(firmware))}
    is_old = run < np.sort(run)[-EXACT_POINTS:][0]
    shortened = is_old & np.concatenate([_survives_shortening(h) for h in histories])
    flags = SHORTENED * shortened
    for name, codes in (("verdict", VERDICTS), ("rule", RULES), ("origin", ORIGINS)):
        flags += np.fromiter(map(codes.get, column(name), repeat(0)), int, len(run))
    columns = [
        np.diff(run, prepend=0).astype("<i4"),
        np.fromiter(map(names.__getitem__, firmware), "<i4", len(firmware)),
        flags.astype("u1"),
        *(_shorten(column(name), shortened, VALUE_BITS) for name in NUMBERS),
        _shorten(column("u_random"), is_old, UNCERTAINTY_BITS),
        column("published").astype("<f8"),
    ]
    return b"".join(c.view("u1").reshape(len(c), -1).T.tobytes() for c in columns), list(names)


def _survives_shortening(history: History) -> NDArray[np.bool_]:
    """Six digits would hide the movement of 5.5 GHz ± 10 Hz, and would falsify a large count."""
    values = history.value[np.isfinite(history.value)]
    movement = np.median(np.abs(np.diff(values))) if len(values) > 1 else 0
    coarse = movement > 0 and movement > 1e-4 * np.median(np.abs(values)) and (values % 1).any()
    return np.full(len(history.run), coarse)


def _shorten(numbers: NDArray[np.float64], where: NDArray[np.bool_], kept: int) -> NDArray[np.uint64]:
    """Rounds to `kept` bits of mantissa, leaving zeros that cost nothing once compressed."""
    bits = numbers.astype("<f8").view("<u8")
    chosen = where & (np.abs(numbers) < 1e308)
    dropped = np.uint64(52 - kept)
    bits[chosen] = (bits[chosen] + np.uint64(1 << 51 - kept)) >> dropped << dropped
    return bits
