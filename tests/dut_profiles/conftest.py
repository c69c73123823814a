from contextlib import ExitStack

import pytest

from harness.bench.bench import Bench
from harness.bench.climate import Climate
from harness.config.overlays import overlay
from harness.config.plan import read_plan


@pytest.fixture
def planned(virtual_rack):
    """planned("stm32", ["clock-error"], board={...}) gives a rack, and its bench file read with those changes."""

    def plan(platform, faults=(), rewire=lambda rack: None, **changes):
        rack = virtual_rack([platform], faults)
        rack.bench["duts"][platform] = overlay(rack.bench["duts"][platform], changes)
        rewire(rack)
        rack.write_bench(rack.bench_file)
        return rack, read_plan(rack.bench_file)

    return plan


@pytest.fixture
def powered(planned):
    """The same, with the DUT switched on and identified."""
    with ExitStack() as stack:

        def power(platform, faults=(), **changes):
            rack, plan = planned(platform, faults, **changes)
            plan.refuse_problems()
            bench = Bench(plan)
            stack.callback(bench.close)
            assert not bench.identify_instruments()
            if "as-found" in faults:  # the supplies are left on, and a run begins by cutting them
                bench.make_safe()
                Climate(bench).await_ambient(None, lambda text: None)  # the chamber is left hot
            for error in bench.power_up([platform]).values():
                raise error
            return rack, bench.duts[platform]

        yield power
