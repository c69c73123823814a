"""The harness's own waits for a device. They are added up, so that a counted bench time includes them."""

import threading
import time

_lock = threading.Lock()
_paused_s = 0.0


def pause(seconds: float) -> None:
    """Sleeps, and adds the time to `paused_s`."""
    time.sleep(seconds)
    count_pause(seconds)


def count_pause(seconds: float) -> None:
    global _paused_s
    with _lock:
        _paused_s += seconds


def paused_s() -> float:
    """All of this process's pauses so far."""
    return _paused_s
