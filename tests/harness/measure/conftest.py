import pytest

from harness.bench.bench import Bench
from harness.config.plan import read_plan


@pytest.fixture
def powered_lola(virtual_rack):
    """LOLA on a rack in this process. `edit(rack)` changes its bench file or its world before it is opened."""
    benches = []

    def start(*faults, edit=lambda rack: None):
        rack = virtual_rack(["lola"], faults)
        edit(rack)
        rack.write_bench(rack.bench_file)
        benches.append(bench := Bench(read_plan(rack.bench_file)))
        bench.plan.refuse_problems()
        assert not bench.identify_instruments()
        if "usb-feed" in faults:
            bench.make_safe()
        for trouble in bench.power_up(["lola"]).values():
            raise trouble
        return bench.duts["lola"], rack

    yield start
    for bench in benches:
        bench.close()
