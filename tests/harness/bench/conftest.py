import pytest

from tests.harness.bench.own_bench import OwnBench


@pytest.fixture
def own(tmp_path):
    with OwnBench(tmp_path) as bench:
        yield bench
