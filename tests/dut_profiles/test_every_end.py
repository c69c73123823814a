"""What the safe state needs of every platform that can transmit."""

import pytest

from dut_profiles.pluto import libiio
from harness.errors import RackError

PLUTO = pytest.param("pluto", marks=pytest.mark.skipif(not libiio.is_installed(), reason=libiio.INSTALL))
PLATFORMS = ["lola", "e310", "e310-stock", "ble-dtm", PLUTO]


@pytest.mark.parametrize("platform", PLATFORMS)
def test_a_thread_that_is_shut_out_can_neither_transmit_nor_connect(powered, platform):
    rack, dut = powered(platform)
    dut.bench.route(dut)
    dut.bench.plan.log.shut_out()
    with pytest.raises(RackError, match="nothing more is sent"), dut.driver.transmitting():
        pass
    with pytest.raises(RackError, match="nothing more is sent"):
        dut.driver.ends["tx"].connect(5)
    assert rack.controls["transmitting"]() == []
