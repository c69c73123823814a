"""A transmitter with a profile of its own."""

import pytest
import tomli_w

from dut_profiles.console.driver_emulator import WAIT
from dut_profiles.console.turns import burst_turns
from dut_profiles.stock import openthread_diag_emulator as openthread
from dut_profiles.stock import railtest_emulator as railtest
from dut_profiles.stock import st_lora_at_emulator as st_lora
from dut_profiles.stock import zephyr_lora_emulator as zephyr
from dut_profiles.stock.emulated_bench import install_pair
from harness.bench.bench import Bench
from harness.capabilities.device import DriverContext
from harness.config.dut_plan import plan_dut
from harness.config.overlays import overlay
from harness.config.plan import read_plan
from harness.errors import InputError
from harness.measure.link import Link
from harness.transport.wire_log import Wire
from tests.dut_profiles.console.scripts import SEND, STARTER, ZERO, reading

ROUTE = {"path": "cable", "tx_peak_power": "30 dBm", "rx_max_input": "40 dBm"}
AT_868 = {"link": {"frequency": "868 MHz"}}


@pytest.fixture
def joined(tmp_path):
    """Each profile is a name, or changes to the released starter's console."""

    def plan(tx, rx, changes=None):
        names = []
        for name, profile in (("sender.toml", tx), ("counter.toml", rx)):
            if isinstance(profile, dict):
                (tmp_path / name).write_text(tomli_w.dumps(overlay(STARTER, profile)))
            names.append(name if isinstance(profile, dict) else profile)
        ends = {"tx": {"address": "a", "profile": names[0]}, "rx": {"address": "b"}}
        table = overlay({"profile": names[1], "route": ROUTE, **ends}, changes or {})
        return plan_dut("mine", table, tmp_path / "bench.toml", lambda place: DriverContext(Wire(place)))

    return plan


@pytest.mark.parametrize(
    ("tx_name", "tx", "module", "rx", "packets"),
    [
        ("railtest", railtest.Railtest, openthread, openthread.OpenThreadDiag, 400),
        ("st-lora-at", st_lora.StLoraAt, zephyr, zephyr.ZephyrLora, 40),
    ],
)
def test_one_firmware_sends_and_another_counts(virtual_rack, monkeypatch, tx_name, tx, module, rx, packets):
    name = module.__name__.rpartition(".")[2].removesuffix("_emulator").replace("_", "-")
    monkeypatch.setattr(module, "install", lambda rack: install_pair(rack, name, module.CHIP, rx, tx))
    rack = virtual_rack([name], ["as-found"])
    rack.bench["duts"][name]["tx"] |= {"profile": tx_name, "console": {"wait": WAIT}}
    rack.write_bench(rack.bench_file)
    bench = Bench(read_plan(rack.bench_file))
    try:
        assert not bench.plan.problems + bench.identify_instruments() and not bench.power_up([name])
        link = Link(bench.duts[name])
        assert link.count_errors_at(0, packets).errors == 0
        half_db = round(2 * rack.controls["true-sensitivity"](name, 0.5)) / 2
        count = link.count_errors_at(half_db, packets)
        assert count.packets == packets and 0.2 < count.errors / packets < 0.8
        assert link.dut.recoveries == 0 and not rack.controls["transmitting"](name)
    finally:
        bench.close()


def test_each_key_comes_from_the_profile_of_the_end_that_it_is_about(joined):
    plan = joined("st-lora-at", {"rx": {"baud": 1200}}, AT_868 | {"tx": {"timeout": "2 s"}})
    link, ends = plan.spec.link, plan.spec.ends
    assert (link.packet_rate_hz, link.tx_power_dbm, link.target_per) == (1.6, 0, 0.01)
    assert (link.model.curve, plan.platform, plan.tx_profile.name) == ("fsk", "counter", "st-lora-at.toml")
    assert (ends["tx"].baud, ends["tx"].timeout_s, ends["rx"].baud) == (9600, 2, 1200)
    assert not ends["tx"].rails and list(ends["rx"].rails) == ["vdd"]
    assert plan.criteria("battery_voltage", {}, "V").min == 1
    assert plan.driver.own_commands() == [("rx", "battery")]


def test_released_profiles_bursts_are_joined(joined):
    turns = burst_turns(joined("lola", {}, AT_868).driver.ends)
    assert [(end.name, step.send) for step, end in turns] == [
        ("rx", "zero"),
        ("tx", "burst {packets}"),
        ("rx", "count"),
    ]


def test_free_running_counters_are_joined_in_the_narrower_ones_range(console, joined):
    boards, _ = console()
    wait = {"send": "wait {seconds}", "reply": "^waited"}
    sent = {"on": "tx", "send": "totals", "reply": r"sequence=(?P<sent>\d+)"}
    theirs = {"burst": [], "counters": [sent | {"send": "unknown"}, reading("count")], "counter_bits": 8}
    ours = {"burst": [], "counters": [sent, reading("unknown")], "wait": wait}
    driver = joined({"console": ours}, {"console": theirs}).driver
    boards.do_count, boards.lost = lambda _: f"received={boards.good % 256}", 1
    for end in driver.ends.values():
        end.connect(1)
    count = driver.count_packets(3 * 128)
    assert (count.packets, count.errors) == (3 * 128, 3)


BETWEEN = {"console": {"burst": [SEND, ZERO, {"on": "tx", "send": "go"}, reading("count")]}}
BLOCKING = {"console": {"burst": [SEND, reading("result {packets}")]}}


@pytest.mark.parametrize(
    ("tx", "rx", "changes", "message"),
    [
        (
            "railtest",
            "zephyr-lora",
            {},
            r"tx\.profile: this profile sends at 2405 MHz, .* listens at 868\.1 MHz",
        ),
        ("railtst", {}, {}, r"bench\.toml, duts\.mine\.tx\.profile: .*Did you mean 'railtest'"),
        ("ble-dtm", "nrf-radio-test", {}, "only two profiles of text consoles .* 'dtm'"),
        ("e310", {}, AT_868, "the transmitter's has no console.burst"),
        ({}, "e310", AT_868, "the transmitter's needs console.start, and console.counters"),
        (BETWEEN, {}, {}, r"the transmitter's console\.burst\.1 is for rx, and stands between"),
        ({}, BETWEEN, {}, r"the receiver's console\.burst\.1 is for rx, and stands between"),
        (BLOCKING, {}, {}, r"console\.burst\.1 is how it knows that the burst has ended"),
        ({}, {"console": {"burst": SEND | {"reply": "(?P<good>.)"}}}, {}, "reads good on tx"),
        ({"console": {"eco": True}}, {}, {}, r"sender\.toml, console\.eco: unknown key"),
        ({"link": {"packet_rate": "fast"}}, {}, {}, r"sender\.toml, link\.packet_rate"),
        ({}, {}, {"tx": {"console": {"echo": 7}}}, r"bench\.toml, duts\.mine\.tx\.console\.echo"),
        ({}, {}, {"rx": {"profile": "lola"}}, r"duts\.mine\.rx: only the bench file's tx\.profile"),
    ],
)
def test_a_pair_that_cannot_work_is_refused(joined, tx, rx, changes, message):
    with pytest.raises(InputError, match=message):
        joined(tx, rx, changes)
