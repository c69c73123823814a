"""Each shipped profile against an emulator that was written from the firmware's source, and not from it."""

import re
from contextlib import ExitStack

import pytest

from dut_profiles.stock.emulated_bench import stock_pairs
from harness.bench.bench import Bench
from harness.config.lookup import shipped_profiles
from harness.config.plan import read_plan
from harness.measure.link import Link
from harness.virtual.rack import VirtualRack
from harness.virtual.thermal import add_climate_chamber
from harness.virtual.world import ROOM_C, World
from tests.dut_profiles.stock.counted_time import CountedTime
from tests.dut_profiles.stock.terminals import emulator_of

LORA = "lora config freq 868000000 sf 7"
# The commands that lead from a fresh boot to each state. Those of TRANSMITTING leave the transmitter on.
SILENT = {
    "railtest": ["", "rx 0", "setNotifications 0"],
    "nrf-radio-test": ["", "start_rx"],
    "openthread-diag": ["", "diag start", "diag start; diag repeat 10 20; diag stop"],
    "esp-cert-test": ["", "esp_rx"],
    "st-lora-at": ["", "AT+TRX=1"],
    "zephyr-lora": ["", f"{LORA}; lora recv 100"],
}
TRANSMITTING = {
    "railtest": ["tx 0", "tx 1000000", "setNotifications 0; tx 0", "setTxStream 1", "setTxTone 1"],
    "nrf-radio-test": [
        "start_tx_carrier",
        "start_tx_sweep",
        "start_tx_modulated_carrier",
        "start_tx_modulated_carrier 1000000",
        "start_duty_cycle_modulated_tx 50",
    ],
    "openthread-diag": [
        "diag start; diag repeat 10 20",
        "diag start; diag send 1000000 20",
        "diag start; diag cw start",
        "diag start; diag stream start",
        "diag start; diag cw start; diag stop",
    ],
    "esp-cert-test": ["esp_tx", "esp_tx -c 1000000", "tx_contin_en 1; esp_tx", "wifiscwout", "bt_tx_tone"],
    "st-lora-at": ["AT+TTONE"],
    "zephyr-lora": [],
}
# No command of the firmware ends these, so `safe` can only say so.
UNSTOPPABLE = [
    ("st-lora-at", 0, "AT+TTX=1000"),
    ("zephyr-lora", 0, "lora test_cw 868000000 0 60000"),
    ("openthread-diag", 1, "diag start; diag send 1000000 20"),
]
# OpenThread prints no banner, so its reboot shows only as a refusal.
OTHER_CAUSES = {
    ("openthread-diag", "dut-reboot"): "dut-nonsense",
    ("ble-hci", "split-line"): "serial-garbage",
}
CONSOLES = list(SILENT)
NAMES = [*CONSOLES, "ble-hci"]
# These send their bursts in another way in their other version.
VERSIONS = [*((name, 0) for name in NAMES), ("openthread-diag", 1), ("esp-cert-test", 1)]


@pytest.fixture(autouse=True)
def _counted_time(monkeypatch):
    time = CountedTime()
    for module in ("timed_link", "hci", "emulated_air", "emulated_controller"):
        monkeypatch.setattr(f"dut_profiles.ble_dtm.{module}.time", time)


@pytest.fixture
def stock(tmp_path):
    """stock("railtest", 1, ["as-found"], timeout=1) is a rack with that profile's emulator in its other version."""
    with ExitStack() as stack:

        def start(name, version=None, faults=(), **ends):
            rack = stack.enter_context(VirtualRack(World(1, faults), tmp_path))
            emulator = emulator_of(name)
            emulator.install(rack, *([emulator.VERSIONS[version]] if version else []))
            table = rack.bench["duts"][name]
            for end in ("tx", "rx"):
                table[end] |= ends
            rack.stack, rack.bench_file = stack, tmp_path / "bench.toml"
            rack.write_bench(rack.bench_file)
            return rack

        yield start


def power_up(rack, name):
    """The bench, and the errors of the DUTs that did not come up."""
    plan = read_plan(rack.bench_file)
    plan.refuse_problems()
    bench = Bench(plan)
    rack.stack.callback(bench.close)
    assert not bench.identify_instruments()
    return bench, bench.power_up([name])


def routed(rack, name):
    bench, errors = power_up(rack, name)
    assert not errors
    bench.route(bench.duts[name])
    bench.plan.instruments["attenuator"].driver.set(0)
    return bench.duts[name]


def test_every_shipped_profile_is_tested_here():
    assert sorted(NAMES) == sorted(shipped_profiles())


@pytest.mark.parametrize(("name", "version"), VERSIONS)
def test_true_sensitivity_lies_in_the_interval_on_boards_that_a_stranger_left(stock, name, version):
    rack = stock(name, version, ["as-found"])
    rack.shared(add_climate_chamber).leave_at(ROOM_C)  # the stranger left it hot, which only a run undoes
    link = Link(routed(rack, name))
    found = link.find_sensitivity(
        confidence=0.999, tolerance=0.7, max_packets=400 if "lora" in name else None
    )
    assert found.low <= rack.controls["true-sensitivity"](name, link.spec.target_per) <= found.high
    assert found.high - found.low < 1.5
    assert rack.controls["transmitting"]() == []


@pytest.mark.parametrize("fault", ["dut-hang", "dut-reboot", "split-line"])
@pytest.mark.parametrize("name", NAMES)
def test_hiccup_is_never_counted_as_lost_packets(stock, name, fault):
    rack = stock(name, None, [f"{fault}=1"], timeout=1, boot_time=0.5)
    dut, causes = routed(rack, name), []
    dut.bench.plan.log.on_recovery = lambda cause, text: causes.append(cause)
    packets = 2 if "lora" in name else 100  # a hung board is awaited for their air time
    count = dut.attempt(lambda: dut.driver.count_packets(packets))
    assert count.errors == 0 and (count.packets == packets or name == "ble-hci")
    if fault != "split-line" or name == "ble-hci":
        assert causes == [OTHER_CAUSES.get((name, fault), fault)]
    else:
        assert rack.shared(stock_pairs)[name].rx.uart.splits == 1


@pytest.mark.parametrize("mishap", ["hang", "reboot"])
@pytest.mark.parametrize("name", CONSOLES)
def test_packets_that_a_stricken_transmitter_never_sent_are_not_lost(stock, name, mishap):
    rack = stock(name, timeout=1, boot_time=0.5)
    dut, pair = routed(rack, name), rack.shared(stock_pairs)[name]
    pair.at_burst.append((1, getattr(pair.tx, mishap)))
    packets = 2 if "lora" in name else 100
    count = dut.attempt(lambda: dut.driver.count_packets(packets))
    assert (count.packets, count.errors, dut.recoveries) == (packets, 0, 1)


def boards_alone(rack, name):
    """Leaves the instruments out of the bench file, since `safe` spends seconds on them. Returns the pair."""
    route = rack.bench["duts"][name]["route"]
    rack.bench["duts"][name]["route"] = {
        key: route[key] for key in ("path", "tx_peak_power", "rx_max_input", "parts")
    }
    rack.bench |= {"instruments": {}, "chamber": {}}
    rack.bench.pop("climate", None)
    rack.write_bench(rack.bench_file)
    return rack.shared(stock_pairs)[name]


def bring_into(pair, state):
    with pair.lock:
        for board in pair.ends.values():
            board.reboot()
            for line in state.split("; "):
                board.type(line)


@pytest.mark.parametrize(("name", "version"), [*((name, 0) for name in CONSOLES), ("openthread-diag", 1)])
def test_safe_leaves_both_boards_silent_from_every_state(stock, radiorack, name, version):
    rack = stock(name, version)
    pair = boards_alone(rack, name)
    for state in SILENT[name] + TRANSMITTING[name]:
        pair.frozen = state in TRANSMITTING[name]  # or a long burst would end by itself
        bring_into(pair, state.replace("diag send", "diag send async") if version else state)
        assert [pair.transmitting(end) for end in pair.ends] == [pair.frozen] * 2, state
        done = radiorack("safe", "--bench", rack.bench_file)
        assert [pair.transmitting(end) for end in pair.ends] == [False] * 2, state
        assert done.returncode == 0, (state, done.stderr)


def test_safe_reboots_a_zephyr_that_can_to_end_its_carrier(stock, radiorack):
    pair = boards_alone(rack := stock("zephyr-lora"), "zephyr-lora")
    pair.tx.can_reboot = pair.rx.can_reboot = True
    for configured in ("", f"{LORA}; "):
        bring_into(pair, f"{configured}lora test_cw 868000000 0 60000")
        assert pair.transmitting("tx") and pair.transmitting("rx")
        done = radiorack("safe", "--bench", rack.bench_file)
        assert (pair.transmitting("tx"), pair.transmitting("rx"), done.returncode) == (False, False, 0), done
        assert "transmitters off" in done.stdout


@pytest.mark.parametrize(("name", "version", "state"), UNSTOPPABLE)
def test_safe_never_claims_silence_of_a_transmitter_that_it_cannot_stop(
    stock, radiorack, name, version, state
):
    rack = stock(name, version, timeout=0.5)
    pair = boards_alone(rack, name)
    pair.frozen = True
    bring_into(pair, state)
    done = radiorack("safe", "--bench", rack.bench_file)
    said = done.stdout + done.stderr
    assert "transmitters off" not in said and f"duts.{name}.tx" in said


@pytest.mark.parametrize(
    ("name", "other", "said"),
    [
        ("railtest", "openthread-diag", "InvalidCommand"),
        ("nrf-radio-test", "zephyr-lora", "command not found"),
        ("openthread-diag", "esp-cert-test", "Unrecognized command"),
        ("esp-cert-test", "st-lora-at", "AT_ERROR"),
        ("st-lora-at", "railtest", "Command not found"),
        ("zephyr-lora", "nrf-radio-test", "command not found"),
    ],
)
def test_other_firmware_at_the_address_is_named_by_what_it_said(stock, name, other, said):
    rack = stock(other, timeout=1, boot_time=0.1)
    rack.bench["duts"][other]["profile"] = name
    rack.write_bench(rack.bench_file)
    _, errors = power_up(rack, other)
    assert re.search(said, str(errors[other]))
    assert not any(map(rack.shared(stock_pairs)[other].transmitting, ("tx", "rx")))


def test_text_console_at_the_address_of_ble_hci_is_named_by_what_it_said(stock):
    def serve(peer):
        peer.read(4)
        peer.write(b"uart:~$ ")

    rack = stock("ble-hci", timeout=1, boot_time=0.1)
    rack.bench["duts"]["ble-hci"]["tx"]["address"] = str(rack.pty("shell", serve).path)
    rack.write_bench(rack.bench_file)
    _, errors = power_up(rack, "ble-hci")
    assert "uart:~$" in str(errors["ble-hci"])
