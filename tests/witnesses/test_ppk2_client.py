"""The package ppk2-api, which was written against real kits, operates the emulated one."""

import statistics
import time
from contextlib import closing

import pytest

from harness.virtual.rack import VirtualRack
from harness.virtual.rails import VirtualRail
from harness.virtual.world import World
from tests.witnesses.needs import absent


@pytest.mark.parametrize("current_a", [200e-6, 20e-3])
def test_an_outside_client_sets_the_emulated_kit_and_reads_its_load(current_a, tmp_path):
    try:
        from ppk2_api.ppk2_api import PPK2_API
    except ImportError:
        absent("ppk2-api is absent. It is in requirements/extras.txt")
    with VirtualRack(World(1), tmp_path) as rack:
        rack.add_instrument("kit", "nordic-ppk2", rail := VirtualRail(lambda: current_a))
        client = PPK2_API(rack.bench["instruments"]["kit"]["address"])
        with closing(client.ser):
            assert any(client.get_modifiers() for _ in range(20))  # it waits only half a second
            client.use_source_meter()
            client.set_source_voltage(3300)
            client.toggle_DUT_power("ON")
            client.start_measuring()
            data, deadline = b"", time.monotonic() + 60
            while len(data) < 4000 and time.monotonic() < deadline:
                time.sleep(0.01)
                data += client.get_data()
            client.stop_measuring()
            microamperes, _ = client.get_samples(data[:4000])
    assert rail.supply_v == 3.3
    assert statistics.fmean(microamperes) == pytest.approx(1e6 * current_a, rel=0.02)
