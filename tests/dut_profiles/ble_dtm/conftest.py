from contextlib import ExitStack
from functools import partial

import pytest

from harness.virtual.servers import PtyServer


@pytest.fixture
def prepared(planned, tmp_path):
    """prepared(profile, serve, **changes) is the driver, connected to two boards that `serve(end, peer)` plays."""
    with ExitStack() as stack:

        def start(profile, serve, **changes):
            ends = {}
            for name in ("tx", "rx"):
                server = PtyServer(tmp_path / name, partial(serve, name))
                stack.callback(server.close)
                ends[name] = {"address": str(server.path), "timeout": 20}
            _, plan = planned(profile, **ends, **changes)
            plan.refuse_problems()
            driver = plan.duts[profile].driver
            for end in driver.ends.values():
                stack.callback(end.close)
                end.connect(20)
                end.prepare()
            return driver

        yield start


@pytest.fixture
def routed(powered):
    """Like `powered`, with the route closed and the attenuator set."""

    def route(platform, faults=(), attenuation_db=0, **changes):
        rack, dut = powered(platform, faults, **changes)
        dut.bench.route(dut)
        dut.bench.plan.instruments["attenuator"].driver.set(attenuation_db)
        return rack, dut

    return route
