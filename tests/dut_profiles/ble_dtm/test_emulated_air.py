from dut_profiles.ble_dtm.emulated_air import Air
from dut_profiles.ble_dtm.emulated_radio import Radio
from harness.virtual.rack import VirtualRack
from harness.virtual.rf import RfPath
from harness.virtual.world import World

USE_1M, RECEIVE, TRANSMIT, END = 0x0204, 0x4094, 0x8094, 0xC000


def test_planted_switch_that_falls_open_cuts_a_bluetooth_link_too(tmp_path):
    with VirtualRack(World(faults=["switch-falls-open=100"]), tmp_path) as rack:
        path = rack.shared(RfPath)
        leg = path.add_leg("ble", 2.44e9, 40, path="cable", tx_peak_power_dbm=4, rx_max_input_dbm=0)
        path.rail.on, path.contacts.closed = True, {leg.channel}
        tx, rx = Radio(rack.world), Radio(rack.world)
        Air(rack.world, leg, tx, rx)

        def count_good():
            for radio, word in ((rx, USE_1M), (rx, RECEIVE), (tx, TRANSMIT)):
                radio.obey(word)
            tx.started, rx.started = tx.started - 0.1, rx.started - 0.1  # 160 packets, with no wait
            tx.obey(END)
            return rx.obey(END) & 0x7FFF

        assert count_good() >= 159
        assert count_good() == 0
