"""Boards with stock firmware, on a virtual rack whose supply feeds them."""

import csv
from itertools import product

import pytest

from dut_profiles.stock.emulated_bench import stock_pairs
from harness.virtual.serve import virtual_rack

AXES = {"channel": (11, 26), "supply_v": (1.8, 3.6), "temperature_c": (15, 55)}
BAD_CORNER = "rx-noise=3@channel=26,supply_v=1.8,temperature_c=15"


def test_a_data_sheet_over_channel_voltage_and_temperature_has_each_figure_in_its_true_corner(
    campaign, radiorack, tmp_path
):
    vary = [f"--vary={axis}={low},{high}" for axis, (low, high) in AXES.items()]
    with virtual_rack(1, [BAD_CORNER], ["railtest"], stock_rails=True) as rack:
        rack.write_bench(bench := tmp_path / "bench.toml")
        run = campaign("-m", "per", "-k", "sensitivity", f"--bench={bench}", *vary)
    assert (run.returncode, rack.world.mishaps) == (0, []), run.stdout

    found, record = {}, rack.world.record.entries
    for row in run.rows("sensitivity_dbm"):
        true = [entry["corner"] for entry in record if entry["first"] <= row.taken.timestamp()][-1]
        corner = tuple(row.conditions[axis] for axis in AXES)
        assert corner == (true["channel"], true["supply_v"], pytest.approx(true["temperature_c"], abs=2))
        assert "rx_supply_v" not in true
        found[corner] = row.value
    assert set(found) == set(product(*AXES.values()))
    assert found[11, 1.8, 15] - found[11, 3.6, 15] == pytest.approx(3, abs=1)  # half the output power

    for name in ("sheet.md", "sheet.csv"):
        assert radiorack("datasheet", "--results", run.results, "-o", tmp_path / name).returncode == 0
    conditions = "| Temperature | 15 °C, 55 °C |\n| Supply voltage | 1.8 V, 3.6 V |\n| Channel | 11, 26 |\n"
    assert conditions in (tmp_path / "sheet.md").read_text("utf-8")
    table = csv.DictReader((tmp_path / "sheet.csv").read_text("utf-8").splitlines())
    [line] = [line for line in table if line["metric"] == "sensitivity_dbm"]
    assert (line["corners"], line["worst_corner"]) == ("8", "15 °C, 1.8 V, channel 26")
    assert [float(line["min"]), float(line["max"])] == [min(found.values()), found[26, 1.8, 15]]


def test_a_board_is_dead_below_its_least_voltage_and_boots_afresh_above_it():
    with virtual_rack(platforms=["railtest"], stock_rails=True) as rack, rack.world.lock:
        pair, rail = rack.shared(stock_pairs)["railtest"], rack.rails["railtest-supply:2"]

        def transmits_at(volts, *lines):
            rail.set_v, rail.on = volts, True
            rail.changed()
            for line in lines:
                pair.tx.type(line)
            return pair.transmitting("tx")

        assert not transmits_at(0, "setTxTone 1")
        assert transmits_at(3.3, "setTxTone 1") and transmits_at(1.8)
        assert not transmits_at(1.6)
        pair.reboot("tx")
        assert not transmits_at(1.6, "setTxTone 1")
        assert not transmits_at(1.8)
        assert transmits_at(1.8, "setTxTone 1")
