import os
import subprocess
import sys

from tests.campaign_runs import ROOT

KERNEL = """
from harness.reference.kernel_cache import cached
from radio.gains import GAIN

@cached()
def amplify(x):
    return GAIN * x
"""
CALL = "from radio.kernel import amplify; print(amplify(1), sum(amplify.stats.cache_hits.values()))"


def test_a_kernel_is_cached_until_anything_that_it_imports_changes_or_moves(tmp_path):
    def call():
        """The kernel's result, and whether it came from the cache."""
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        done = subprocess.run(
            [sys.executable, "-B", "-c", CALL], cwd=tmp_path, env=environment, capture_output=True
        )
        assert done.returncode == 0, done.stderr.decode()
        return tuple(map(int, done.stdout.split()))

    (radio := tmp_path / "radio").mkdir()
    (radio / "kernel.py").write_text(KERNEL)
    (radio / "gains.py").write_text("from radio import table\nGAIN = table.BASE\n")
    (radio / "table.py").write_text("BASE = 2\n")
    assert [call(), call()] == [(2, 0), (2, 1)]
    (radio / "table.py").write_text("BASE = 3\n")
    assert call() == (3, 0)
    (radio / "table.py").rename(radio / "moved.py")
    (radio / "gains.py").write_text("from radio.moved import BASE as GAIN\n")
    assert call() == (3, 0)
    (radio / "moved.py").write_text("BASE = 4\n")
    assert call() == (4, 0)


def test_no_kernel_is_cached_any_other_way():
    sources = [path for folder in ("harness", "dut_profiles") for path in (ROOT / folder).rglob("*.py")]
    assert [path.name for path in sources if "cache=True" in path.read_text("utf-8")] == ["kernel_cache.py"]
