"""The bench goes to a corner and stays in it, by the virtual world's own account."""

import sys

import pytest

from dut_profiles.lola.emulated_console import Transmitter
from harness import DutError, InputError, RackError, open_rack
from harness.config.lookup import find_profile
from harness.results.store import open_store
from harness.virtual.rf import RfPath
from tests.campaign_runs import is_safe, rewrite


def true_corner(rack, *axes):
    corner = rack.shared(RfPath).legs[0].corner()
    return tuple(corner[axis] for axis in axes)


def test_a_corner_outlives_a_reboot_and_a_power_cycle_and_joins_each_figure(virtual_rack, tmp_path):
    served = virtual_rack()
    corner = {"frequency_hz": 5.2e9, "tx_setting": 20, "supply_v": 1.9, "temperature_c": 35}
    with open_rack(served.bench_file, results=tmp_path / "results") as rack:
        link = rack.link("lola")
        nominal_db = link.measure_level().value
        rack.go_to("lola", **corner)
        link.require_proof()
        with served.world.lock:
            served.rails["tx-supply:3"].on = False
            served.rails["tx-supply:3"].changed()
        assert link.count_errors(500).errors == 0 and link.dut.recoveries
        assert true_corner(served, *corner) == pytest.approx(tuple(corner.values()), rel=0.02)
        assert link.measure_level().value - nominal_db == pytest.approx(-5.3, abs=0.7)
        assert rack.record("rx_level", 1.0, dut="lola", side="a").conditions == {"side": "a", **corner}
        with pytest.raises(InputError, match="the bench is at 35"):
            rack.record("rx_level", 1.0, dut="lola", temperature_c=25)

        rack.go_to("lola")
        assert link.measure_level().value == pytest.approx(nominal_db, abs=0.2)
        assert rack.record("rx_level", 1.0, dut="lola").conditions == {}
    assert is_safe(served) and not served.world.mishaps
    with open_store(tmp_path / "results") as store:
        reached = [
            m for m in store.measurements() if m.metric == "temperature" and "temperature_c" in m.conditions
        ]
    assert {m.conditions["sensor"] for m in reached} == {"air", "tx", "rx"}
    assert all(34 < m.value < 50 for m in reached)


def test_a_rail_with_no_stated_maximum_takes_its_protection_along(virtual_rack, tmp_path):
    profile = find_profile("lola", tmp_path).read_text("utf-8").replace(', max_voltage = "2 V"', "")
    (tmp_path / "mine.toml").write_text(profile, "utf-8")
    served = virtual_rack()
    bench = rewrite(served, lambda bench: bench["duts"]["lola"].update(profile=str(tmp_path / "mine.toml")))
    with open_rack(bench) as rack:
        for voltage_v in (1.62, 1.98):  # the second is above the first's protection
            rack.go_to("lola", supply_v=voltage_v)
            assert served.rails["supply:3"].supply_v == voltage_v
        with pytest.raises(InputError, match="State its max_voltage"):
            rack.go_to("lola", supply_v=2.0)
        with pytest.raises(DutError, match=r"It answered before 1\.2 V"):
            rack.go_to("lola", supply_v=1.2)
        with pytest.raises(RackError, match="Call go_to again"):
            rack.record("rx_level", 1.0, dut="lola")
        rack.go_to("lola")
        assert served.rails["supply:3"].supply_v == 1.8


def test_a_rail_that_a_campaign_moved_is_put_back_before_the_next_use(virtual_rack):
    served = virtual_rack()
    with open_rack(served.bench_file) as rack:
        rack.dut("lola")
        for voltage_v in (3.2, 2.0):  # within the old tolerance, and a brown-out
            rack.instrument("supply").configure(1, voltage_v, 0.15, voltage_v * 1.05)
            rack.dut("lola")
            assert served.rails["supply:1"].supply_v == 3.3


def test_a_unit_that_was_not_really_swapped_is_a_rack_error(virtual_rack):
    served = virtual_rack()
    nothing = {"command": [sys.executable, "-c", "'{serial}'"]}
    with open_rack(rewrite(served, lambda bench: bench["axes"].update(serial=nothing))) as rack:
        rack.go_to("lola", serial="A")
        with pytest.raises(RackError, match="the unit A is in place, and B should be"):
            rack.go_to("lola", serial="B")


def test_a_run_that_varies_nothing_waits_for_a_chamber_that_was_left_hot(virtual_rack):
    served = virtual_rack(faults=["as-found"])
    assert served.world.temperature_c > 60
    with open_rack(served.bench_file) as rack:
        rack.dut("lola")
        assert served.world.temperature_c == pytest.approx(25, abs=1)


def test_a_figure_is_refused_once_the_chamber_has_left_its_temperature(virtual_rack):
    served = virtual_rack()
    with open_rack(served.bench_file) as rack:
        rack.go_to("lola", temperature_c=35)
        rack.instrument("climate-chamber").set_temperature(80)
        with pytest.raises(RackError, match="from the set point of 35"):
            rack.record("rx_level", 1.0, dut="lola")


def test_firmware_with_no_power_command_works_at_nominal_and_is_refused_at_another_setting(
    virtual_rack, monkeypatch
):
    def refuse(console, argument):
        raise ValueError(argument)

    monkeypatch.setattr(Transmitter, "_set_power", refuse)
    with open_rack(
        rewrite(virtual_rack(), lambda bench: bench["duts"]["lola"]["tx"].update(boot_time=0.1))
    ) as rack:
        assert rack.link("lola").count_errors(100).errors == 0
        with pytest.raises((RackError, DutError), match="refused 'power 20'"):
            rack.go_to("lola", tx_setting=20)
        rack.go_to("lola")


def test_a_person_is_asked_with_the_outputs_off_and_the_chamber_at_ambient(virtual_rack, monkeypatch):
    served, asked = virtual_rack(), []

    def person(instruction):
        asked.append((instruction, served.controls["outputs"](), served.world.temperature_c))
        if "unit" in instruction:
            served.controls["swap"]("B")

    monkeypatch.setattr("harness.runs.rack.operator", lambda: person)
    by_hand = {"angle_deg": {"nominal": 0, "ask": "Turn the table to {angle_deg}°"}}
    with open_rack(rewrite(served, lambda bench: bench.update(axes=by_hand))) as rack:
        rack.go_to("lola", serial="A", temperature_c=35)
        rack.go_to("lola", serial="B", temperature_c=35, angle_deg=90)
        assert true_corner(served, "serial", "temperature_c") == ("B", pytest.approx(35, abs=1))
    assert asked[0] == ("All outputs are off. Connect the unit B as lola.", [], pytest.approx(25, abs=1))
    assert [instruction[-5:] for instruction, _, _ in asked[1:]] == [" 90°.", "o 0°."]


def test_resume_excuses_a_new_identity_only_for_the_dut_whose_image_is_varied(virtual_rack):
    with open_rack(virtual_rack().bench_file) as rack:
        walk = rack._run.walk
        walk.expect("lola", {"image": "a.bin"})
        walk.expect("e310", {"frequency_hz": 5.2e9})
        assert (walk.swaps_boards("lola"), walk.swaps_boards("e310")) == (True, False)
