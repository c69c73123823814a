"""A planned corner puts the emulated radios on it, by the virtual world's own account."""

from contextlib import ExitStack
from importlib.resources import files

import pytest

from dut_profiles.stock.emulated_bench import stock_pairs
from harness.bench.bench import Bench
from harness.config.plan import read_plan
from harness.measure.link import Link
from harness.virtual.serve import virtual_rack
from tests.dut_profiles.stock.counted_time import CountedTime

CORNERS = {
    "railtest": ({"channel": 26, "tx_setting": -2.5}, 2480e6),
    "openthread-diag": ({"channel": 18, "tx_setting": 4}, 2440e6),
    "nrf-radio-test": ({"channel": 2, "phy": "nrf-2M", "tx_setting": -4}, 2402e6),
    "esp-cert-test": ({"channel": 13, "phy": "5.5M", "tx_setting": 17.25}, 2472e6),
    "st-lora-at": ({"frequency_hz": 915e6, "phy": "SF12", "tx_setting": -9}, 915e6),
    "zephyr-lora": ({"frequency_hz": 433.5e6, "phy": "SF12", "tx_setting": 14}, 433.5e6),
    "ble-hci": ({"channel": 39, "phy": "coded-s2"}, 2480e6),
    "ble-dtm": ({"channel": 0, "phy": "2M", "tx_setting": -4}, 2402e6),
    "my-board": ({"channel": 5, "tx_setting": -5}, 869e6),
}


@pytest.fixture
def opened(tmp_path, monkeypatch):
    starter = (files("harness.starter") / "files/profiles/my-board.toml.in").read_text(encoding="utf-8")
    (tmp_path / "profiles").mkdir()
    (tmp_path / "profiles/my-board.toml").write_text(starter, encoding="utf-8")
    monkeypatch.setattr("harness.config.lookup.find_folder", lambda: tmp_path)
    time = CountedTime()
    for module in ("timed_link", "hci", "emulated_air", "emulated_controller", "emulated_radio", "two_wire"):
        monkeypatch.setattr(f"dut_profiles.ble_dtm.{module}.time", time)
    with ExitStack() as stack:

        def start(name, faults=()):
            world = stack.enter_context(virtual_rack(1, faults, [name]))
            world.write_bench(bench_file := world.folder / "bench.toml")
            bench = Bench(read_plan(bench_file))
            stack.callback(bench.close)
            assert not (bench.identify_instruments() or bench.power_up([name]))
            return world, bench.duts[name]

        yield start


def heard_at(rack, dut, corner):
    """The count, and the corner that the radios were truly in."""
    dut.move_to(dut.bench.plan.duts[dut.name].at(corner))
    dut.bench.route(dut)
    dut.bench.plan.instruments["attenuator"].driver.set(0)
    count = dut.attempt(lambda: dut.driver.count_packets(2 if "lora" in dut.name else 100))
    return count, [entry for entry in rack.world.record.entries if entry["kind"] == "packets"][-1]["corner"]


@pytest.mark.parametrize("name", CORNERS)
def test_both_ends_are_on_the_planned_corner_and_hear_each_other(opened, name):
    corner, frequency_hz = CORNERS[name]
    count, true = heard_at(*opened(name), corner)
    assert count.errors < count.packets / 2
    assert (corner | {"frequency_hz": frequency_hz}).items() <= true.items()
    assert not [axis for axis in true if axis.startswith("rx_")]


def test_a_reboot_does_not_lose_the_corner(opened):
    rack, dut = opened("nrf-radio-test", ["dut-reboot=1"])
    count, true = heard_at(rack, dut, {"channel": 78, "phy": "2M"})
    assert (count.errors, true["channel"], true["phy"]) == (0, 78, "2M")
    assert rack.shared(stock_pairs)["nrf-radio-test"].rx.boots > 1


def test_a_tx_setting_does_not_outlast_its_corner_on_firmware_that_keeps_it(opened):
    rack, dut = opened("ble-dtm", ["dtm-classic"])
    assert [heard_at(rack, dut, corner)[1]["tx_setting"] for corner in ({"tx_setting": -8}, {})] == [-8, 0]


@pytest.mark.parametrize("name", ["railtest", "my-board"])
def test_ends_on_different_channels_hear_nothing(opened, name):
    _, dut = opened(name)
    moved = dut.plan.at(CORNERS[name][0])
    moved.driver.ends["rx"].settings = dut.plan.settings
    dut.move_to(moved)
    dut.bench.route(dut)
    dut.bench.plan.instruments["attenuator"].driver.set(0)
    assert dut.attempt(lambda: dut.driver.count_packets(50)).errors == 50


@pytest.mark.parametrize(
    ("name", "corner", "expected_db"),
    [  # 18 dB at the nominal corner. Twice the bit rate costs 3 dB, and a dB of power is a dB.
        ("nrf-radio-test", {"phy": "2M", "tx_setting": -4}, 11),
        ("esp-cert-test", {"phy": "5.5M", "channel": 6}, 21),
        ("railtest", {"tx_setting": 5}, 23),
    ],
)
def test_sensitivity_follows_the_phy_and_the_tx_setting(opened, name, corner, expected_db):
    rack, dut = opened(name)
    heard_at(rack, dut, corner)
    found = Link(dut).find_sensitivity(confidence=0.999, tolerance=0.7)
    assert found.low <= expected_db <= found.high < found.low + 1.5
