import math
import time
from contextlib import ExitStack

import numpy as np
import pytest
import serial

from dut_profiles.e310_stock.emulator import StockE310s
from dut_profiles.pluto import libiio
from dut_profiles.pluto.emulator import Plutos
from harness.bench.commands import run_command
from harness.config.plan import read_plan
from harness.virtual.iq_air import Emission, FrontEnd
from harness.virtual.rf import RfPath

LOLA_V = {1: 3.3, 2: 1.8, 3: 1.8}


def feed(rack, output, volts):
    rail = rack.rails[output]
    rail.set_v, rail.on = volts, volts > 0
    rail.changed()


class Lolas:
    """The pair on its consoles, powered and routed by hand."""

    def __init__(self, rack, stack):
        self.rack, self.path = rack, rack.shared(RfPath)
        self.leg = self.path.legs[0]
        self.radio = self.leg.radio
        self.power(True)
        feed(rack, "attenuator-supply:1", 5)
        self.path.attenuation.level_db = 0
        self.path.contacts.closed.add(self.leg.channel)
        self._ports = {
            end: stack.enter_context(serial.Serial(rack.bench["duts"]["lola"][end]["address"], timeout=30))
            for end in ("tx", "rx")
        }
        self.ask("rx", "rx on")

    def power(self, on):
        for supply in ("supply", "tx-supply"):
            for channel, volts in LOLA_V.items():
                feed(self.rack, f"{supply}:{channel}", volts * on)

    def ask(self, end, line):
        self._ports[end].write(f"{line}\n".encode())
        while (reply := self._ports[end].readline().decode()) in ("\r\n", "LOLA booting\r\n"):
            pass
        return reply.strip()

    def tune(self, hz):
        assert [self.ask(end, f"tune {hz:.0f}") for end in ("tx", "rx")] == [f"tuned {hz:.0f}"] * 2

    def good(self):
        self.ask("rx", "clear")
        self.ask("tx", "burst 100")
        return int(self.ask("rx", "stats").split()[1])

    def flash(self, end, file):
        self.rack.controls[f"flash-lola-{end}"](str(file))


@pytest.fixture
def lolas(virtual_rack):
    with ExitStack() as stack:
        yield lambda *faults: Lolas(virtual_rack(["lola"], faults), stack)


def test_the_chambers_loss_follows_the_tuning_and_ends_tuned_apart_hear_nothing(lolas):
    pair = lolas()
    nominal_dbm = pair.radio.level_dbm
    pair.tune(2.75e9)
    assert pair.radio.level_dbm - nominal_dbm == pytest.approx(6.02, abs=0.01) and pair.good() > 0
    pair.ask("rx", "tune 2755000000")
    assert pair.good() == 0 and pair.leg.corner()["rx_frequency_hz"] == 2.755e9


def test_power_and_tuning_are_refused_out_of_range_and_lost_at_a_reboot(lolas, tmp_path):
    pair = lolas()
    pair.tune(5.2e9)
    pair.ask("tx", "tx on")
    full_a = pair.rack.rails["tx-supply:3"].current_a
    assert pair.ask("tx", "power 6") == "power 6 dBm"
    for line in ("power 26.5", "power 5", "power nan", "power", "tune 0", "tune 7000000000"):
        assert pair.ask("tx", line).startswith("error:")
    assert pair.ask("rx", "power 20").startswith("error:")
    assert pair.leg.keyed and (pair.radio.tx_power_dbm, pair.leg.frequency_hz) == (6, 5.2e9)
    assert 0.020 < pair.rack.rails["tx-supply:3"].current_a < full_a / 2
    assert (pair.leg.corner()["channel"], pair.leg.corner()["tx_setting"]) == (40, 6)
    pair.flash("tx", tmp_path)
    assert not pair.leg.keyed and (pair.radio.tx_power_dbm, pair.leg.frequency_hz) == (26, 5.5e9)


def test_heat_and_a_low_rail_cost_a_healthy_lola_some_of_its_1_db_but_not_all(lolas):
    pair = lolas()
    radio = pair.radio
    assert (radio.tx_power_dbm, radio.noise_floor_dbm, radio.crystal_ppm) == (26, -104.6, 1.5)
    pair.rack.world.temperature_c = 35
    assert float(pair.ask("rx", "temperature").split()[1]) == pytest.approx(48, abs=1)
    assert radio.noise_floor_dbm > -104.6 + 10 * math.log10(308 / 298) and radio.crystal_ppm < 0
    warm_dbm, warm_a = radio.tx_power_dbm, pair.rack.rails["tx-supply:3"].current_a
    feed(pair.rack, "tx-supply:3", 1.71)
    assert radio.tx_power_dbm < warm_dbm < 26 and pair.rack.rails["tx-supply:3"].current_a < warm_a
    assert 0.4 < 130.6 - (radio.tx_power_dbm - radio.noise_floor_dbm) < 0.6
    assert (pair.leg.corner()["supply_v"], pair.leg.corner()["rx_supply_v"]) == (1.71, 1.8)


def test_a_strong_input_overloads_the_receiver(lolas):
    radio = lolas().radio
    radio.carry(100)
    radio.overload_dbm = radio.level_dbm
    assert 150 < radio.carry(400).sum() < 250


@pytest.mark.parametrize(
    ("fault", "read", "change"),
    [
        ("rx-noise=3", lambda pair: pair.radio.noise_floor_dbm, 3),
        ("tx-power=-2", lambda pair: pair.radio.tx_power_dbm, -2),
        ("cable-loss=4", lambda pair: pair.leg.loss_db - sum(pair.leg.healthy_losses_db), 4),
        ("rf-leak=0", lambda pair: pair.leg.loss_db - sum(pair.leg.healthy_losses_db), -3.01),
        ("relay-open", lambda pair: math.isinf(pair.leg.loss_db), 1),
        ("extra-current=20", lambda pair: 1000 * pair.rack.rails["supply:1"].current_a, 20),
    ],
)
def test_a_fault_strikes_its_own_corner_alone(lolas, fault, read, change):
    pair, readings = lolas(f"{fault}@frequency_hz=5.8GHz"), []
    for hz in (5.5e9, 5.8e9, 5.2e9):
        pair.tune(hz)
        readings.append(read(pair))
    assert np.subtract(readings, readings[0], dtype=float) == pytest.approx([0, change, 0], abs=0.01)


def test_the_record_shows_a_transmitter_that_rebooted_out_of_its_corner(lolas):
    pair, began = lolas("tx-reboot=3@channel=160"), time.time()
    pair.good()
    pair.tune(5.8e9)
    pair.ask("rx", "rssi")
    assert [pair.good() > 0 for _ in range(4)] == [True, True, True, False]
    record = pair.rack.controls["record"]()
    assert [
        (e["dut"], e["kind"], e["corner"]["frequency_hz"], e["corner"].get("rx_frequency_hz"), e["count"])
        for e in record
    ] == [
        ("lola", "packets", 5.5e9, None, 1),
        ("lola", "level", 5.8e9, None, 1),
        ("lola", "packets", 5.8e9, None, 3),
        ("lola", "packets", 5.5e9, 5.8e9, 1),
    ]
    times = [began, *(entry[edge] for entry in record for edge in ("first", "last")), time.time()]
    assert times == sorted(times) and record[2]["first"] < record[2]["last"]


def test_each_unit_keeps_its_own_spread_and_image(lolas, tmp_path):
    pair = lolas()
    radio, swap = pair.radio, pair.rack.controls["swap"]
    (tmp_path / "new build.bin").write_bytes(b"123456789")

    def put_in(number):
        pair.power(False)
        swap(number)
        pair.power(True)
        return radio.tx_power_dbm, radio.noise_floor_dbm, radio.crystal_ppm

    first = put_in("A")
    for end in ("tx", "rx"):
        pair.flash(end, tmp_path / "new build.bin")
    assert "serial A firmware new_build+cbf43926 boot 3" in pair.ask("rx", "version")
    assert all(a != b for a, b in zip(first, put_in("B"), strict=True))
    assert "serial B firmware 1.4.2" in pair.ask("rx", "version") and "image" not in pair.leg.corner()
    assert put_in("A") == first and pair.leg.corner()["image"] == "new build.bin"
    assert put_in("0001") == (26, -104.6, 1.5) and not pair.rack.world.mishaps
    swap("B")
    assert pair.rack.world.mishaps == ["The unit of lola was swapped with a rail on."]
    with pytest.raises(ValueError, match=r"none\.bin: No such file"):
        pair.flash("rx", tmp_path / "none.bin")


def test_the_bench_files_commands_swap_and_flash(lolas, tmp_path):
    pair = lolas()
    (tmp_path / "a.bin").touch()
    bench = pair.rack.bench
    run_command(bench["axes"]["serial"]["command"], "", tmp_path, 60, {"serial": "A; 1", "dut": "lola"})
    run_command(bench["duts"]["lola"]["rx"]["flash"], "", tmp_path, 60, {"firmware": tmp_path / "a.bin"})
    assert "serial A; 1 firmware a+00000000" in pair.ask("rx", "version")


def test_the_turntable_costs_level_and_must_not_turn_while_transmitting(lolas):
    pair = lolas()
    facing_dbm, turn = pair.radio.level_dbm, pair.rack.controls["turn"]
    turn("-90")
    assert facing_dbm - pair.radio.level_dbm == pytest.approx(3) and pair.leg.corner()["angle_deg"] == -90
    pair.ask("tx", "tx on")
    assert not pair.rack.world.mishaps
    turn("0")
    assert pair.radio.level_dbm == facing_dbm and len(pair.rack.world.mishaps) == 1


def test_the_calibration_holds_the_healthy_truth_wherever_lola_tunes(lolas):
    pair = lolas("cable-loss=2")
    plan = read_plan(pair.rack.bench_file)
    for hz in (70e6, 2.4e9, 5.18e9, 5.5e9, 5.8e9, 6e9):
        pair.tune(hz)
        point = plan.calibration.routes["lola"].at(hz, plan.duts["lola"].spec.route)
        assert point.loss_db == pytest.approx(pair.leg.loss_db - 2, abs=0.002)
        assert (point.tx_power_dbm, point.coupling_db) == pytest.approx((26, 20.4))


@pytest.mark.parametrize(
    ("platform", "pair", "rail", "volts", "octave_db", "drift_ppm"),
    [
        pytest.param(
            *("pluto", Plutos, "pluto-supply:3", 5, 6.02, 6.3),
            marks=pytest.mark.skipif(not libiio.is_installed(), reason="needs libiio"),
        ),
        ("e310-stock", StockE310s, "e310-stock-supply:3", 12, 0, 0.63),
    ],
)
def test_an_iq_link_follows_the_conditions_while_it_sends(
    virtual_rack, platform, pair, rail, volts, octave_db, drift_ppm
):
    rack = virtual_rack([platform])
    air = rack.shared(pair).air
    feed(rack, rail, volts)
    rack.shared(RfPath).contacts.closed.add(air.leg.channel)

    def send(hz, dbm):
        front_end = FrontEnd(1e6, hz, dbm, 0)
        air.emission = Emission(np.ones(8, np.complex64), front_end, 0)
        air.key(True)
        return lambda: air.scene(FrontEnd(1e6, hz, 0, 0), 3, -200)

    low, weak_a = send(1e9, -20)(), rack.rails[rail].current_a
    look = send(2e9, 0)
    room = look()
    assert room.loss_db - low.loss_db == pytest.approx(octave_db, abs=0.01)
    assert rack.rails[rail].current_a > weak_a and air.leg.corner()["tx_setting"] == 0
    feed(rack, rail, 0.9 * volts)
    assert look().gain < room.gain
    rack.world.temperature_c = -5
    cold = look()
    assert cold.noise_power < room.noise_power * 268 / 298 and cold.gain > room.gain
    assert cold.emission.front_end.clock_ppm == pytest.approx(drift_ppm)
    assert 0 < cold.receiver.clock_ppm < cold.emission.front_end.clock_ppm
