from contextlib import nullcontext

import pytest

from harness.bench import lock
from harness.bench.lock import BenchBusy, BenchLock


def test_two_bench_files_that_share_one_device_exclude_each_other():
    with BenchLock(["COM3", "COM4"]) as first, BenchLock(["com4", "COM5"]) as second:
        first.acquire("ada", 0)
        with pytest.raises(BenchBusy, match="in use by ada"):
            second.acquire("bo", 0)
        first.close()
        second.acquire("bo", 0)


@pytest.mark.parametrize(
    ("holders", "gets_it"),
    [([lock.CLOSING, lock.UNNAMED], True), ([lock.UNNAMED], False), ([lock.CLOSING, "ada"], False)],
)
def test_a_run_that_waits_for_a_guard_is_not_refused_as_the_guard_lets_go(monkeypatch, holders, gets_it):
    monkeypatch.setattr(lock, "GRACE_S", -1)
    monkeypatch.setattr(BenchLock, "_try", lambda self, seen=iter(holders): next(seen, None))  # noqa: B008
    with BenchLock(["COM3"]) as ours, nullcontext() if gets_it else pytest.raises(BenchBusy):
        ours.acquire("bo", -1)
