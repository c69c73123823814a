"""The bench with only a Pluto in it, served in this process."""

from contextlib import ExitStack

import pytest

from dut_profiles.pluto import libiio
from dut_profiles.pluto.loop.emulator import NAME, looped_pluto
from harness.bench.bench import Bench
from harness.config.overlays import overlay
from harness.config.plan import read_plan


@pytest.fixture(autouse=True)
def _needs_libiio():
    if not libiio.is_installed():
        pytest.skip(libiio.INSTALL)


class Loop:
    def __init__(self, rack, stack):
        self.rack, self._stack = rack, stack
        self.pluto = rack.shared(looped_pluto)
        self.air = self.pluto.air

    def plan(self, without=(), **changes):
        table = overlay(self.rack.bench["duts"][NAME], changes)
        self.rack.bench["duts"][NAME] = {key: table[key] for key in table if key not in without}
        self.rack.write_bench(self.rack.bench_file)
        return read_plan(self.rack.bench_file)

    def dut(self, without=(), **changes):
        plan = self.plan(without, **changes)
        plan.refuse_problems()
        bench = Bench(plan)
        self._stack.callback(bench.close)
        bench.duts[NAME].make_ready()
        return bench.duts[NAME]

    def script(self):
        """As a user's own program would reach the Pluto."""
        import adi

        sdr = adi.Pluto(uri=self.pluto.uri)
        sdr.ctx.set_timeout(120_000)
        self._stack.callback(sdr.rx_destroy_buffer)
        self._stack.callback(sdr.tx_destroy_buffer)
        return sdr


@pytest.fixture
def loop(virtual_rack):
    with ExitStack() as stack:
        yield Loop(virtual_rack([NAME]), stack)
