"""A link of one board, whose transmitter is a generator or an IQ radio."""

import math
from contextlib import closing, contextmanager

import numpy as np
import pytest
import scipy.special

from dut_profiles.ble_dtm.emulated_controller import ZephyrController
from dut_profiles.ble_dtm.generator.emulator import NAME, GeneratorBench, GeneratorCable
from dut_profiles.pluto import libiio
from dut_profiles.pluto.loop.emulator import looped_pluto
from dut_profiles.stock.emulated_air import Arrivals
from dut_profiles.stock.emulated_bench import stock_pairs
from dut_profiles.stock.emulated_packets import ieee802154_packet
from harness import Link
from harness.bench.bench import Bench
from harness.config.overlays import overlay
from harness.config.plan import read_plan
from harness.errors import DutError, InputError, RackError
from harness.formats.iq import write_iq
from harness.measure import load_waveform
from harness.measure.rx.input_levels import InputLevels
from harness.reference import zigbee
from harness.virtual.iq_air import Emission, FrontEnd
from harness.virtual.rf_source import Baseband, RfSource, SourceOutput

# A coherent receiver with a noise figure of 10 dB, at the bit error rate of 0.1 % that loses 30.8 % of packets.
THEORY_DBM = -174 + 60 + 10 + 20 * np.log10(scipy.special.erfcinv(2e-3))
needs_libiio = pytest.mark.skipif(not libiio.is_installed(), reason="needs libiio")


def rewritten(virtual, name=NAME, **keys):
    virtual.bench["duts"][name] = overlay(virtual.bench["duts"][name], keys)
    virtual.write_bench(virtual.bench_file)
    return virtual.bench_file


def test_one_board_with_only_a_generator_gets_a_sensitivity_from_the_shipped_campaign(campaign):
    run = campaign("campaigns/test_per.py", "-k", "sensitivity", "--platform", NAME, "--fault", "as-found")
    assert (run.returncode, run.row("sensitivity").verdict) == (0, "pass"), run.stdout
    row = run.row("sensitivity_dbm")
    assert (row.value, row.verdict) == (pytest.approx(THEORY_DBM, abs=0.4), "pass")
    assert row.details["standard_uncertainty_db"]["source level"] == pytest.approx(0.9 / 3**0.5, abs=1e-3)
    assert row.high - row.value > 1 and "not calibrated" in row.note


@contextmanager
def opened(bench_file, name=NAME, **corner):
    """With no run around it, which is quicker: nothing guards the bench or proves the path."""
    (plan := read_plan(bench_file)).refuse_problems()
    with closing(Bench(plan)) as bench:
        dut = bench.duts[name]
        dut.move_to(dut.plan.at(corner))
        assert (bench.identify_instruments(), bench.power_up([name])) == ([], {})
        yield Link(dut)


def level_dbm(link):
    return link.in_dbm(link.find_sensitivity(tolerance=0.2)).value


def test_the_generator_follows_the_frequency_and_the_phy_and_its_error_is_the_sensitivitys(virtual_rack):
    virtual = virtual_rack([NAME], ["generator-level=2", "rx-noise=9@phy=1M"])
    assert list(virtual.bench["instruments"]) == ["vector-generator"]
    with opened(rewritten(virtual, source={"waveform": "ble-1m"}), channel=39, phy="2M") as link:
        assert "tx_setting" not in link.dut.plan.settable
        assert link.needed_level_dbm == pytest.approx(THEORY_DBM + 3, abs=0.05)
        assert level_dbm(link) == pytest.approx(THEORY_DBM + 3.01 - 2, abs=0.4)
    source = virtual.shared(GeneratorBench).source
    assert (source.frequency_hz, source.on) == (2480e6, False)


def test_an_hci_controller_counts_a_users_file_and_a_reboot_costs_no_packets(virtual_rack):
    virtual = virtual_rack([NAME])
    source, controller = virtual.shared(GeneratorBench).source, ZephyrController(virtual.world)
    GeneratorCable(virtual.world, source, controller, 11.2)
    rail = controller.power.rails["vdd"]
    rail.set_v, rail.on = 3.0, True
    rail.changed()
    with write_iq(virtual.folder / "three.cf32", sample_rate_hz=8e6) as write:
        write(np.tile(load_waveform("ble-1m").samples, 3))
    keys = {"profile": "ble-hci", "rx": {"address": str(virtual.pty("hci", controller.serve).path)}}
    file = {"waveform": "three.cf32", "sample_rate": "8 MHz", "packets": 3}
    with opened(rewritten(virtual, source=file, **keys)) as link:
        assert (count := link.count_errors(100)).packets == 102 and count.errors == 0
        reboots = [controller.power.reboot]
        source.listeners.append(lambda output, periods: reboots and reboots.pop()())
        assert (link.count_errors(99).errors, link.dut.recoveries) == (0, 1)
    with (
        opened(rewritten(virtual, source={"packets": 2})) as link,
        pytest.raises(DutError, match="it counted 150 packets, and 100 were sent"),
    ):
        link.count_errors(100)


def test_a_dead_cable_is_a_rack_error(virtual_rack):
    virtual = virtual_rack([NAME], ["cable-loss=60"])
    with opened(virtual.bench_file) as link, pytest.raises(RackError, match="no packet arrives"):
        link.find_sensitivity()


@pytest.mark.parametrize("profile", ["railtest", "openthread-diag"])
def test_a_consoles_steps_for_rx_stand_round_the_generators_packets(virtual_rack, profile):
    virtual, source, seen = virtual_rack([profile]), RfSource(), []
    board = virtual.shared(stock_pairs)[profile].rx

    def hear(output, periods):
        (frame,) = zigbee.receive(output.baseband.samples, output.baseband.sample_rate_hz)
        packet = ieee802154_packet(round(11 + (output.frequency_hz - 2405e6) / 5e6), len(frame.payload) + 2)
        seen.append((output.level_dbm, len(frame.payload) + 2, len(output.baseband.samples)))
        if frame.crc_ok and board.listening == packet.phy:
            board.hear(Arrivals(packet, periods - periods // 10, 0, output.level_dbm, 30))

    source.listeners.append(hear)
    virtual.add_instrument("generator", "rs-smbv100a", source, settle=0)
    del virtual.bench["duts"][profile]["tx"]
    with opened(
        rewritten(virtual, profile, source={"instrument": "generator", "level": -33}), profile, channel=20
    ) as link:
        count = link.count_errors(200)
        assert len(link.read_levels(2)) == 2
    assert (count.packets, count.errors) == (200, 20)
    assert seen[-1] == (pytest.approx(-33), 20, 16_000)
    assert (source.frequency_hz, source.on) == (2450e6, False)


@needs_libiio
def test_an_iq_radio_receives_lola_from_a_generator(virtual_rack):
    virtual, source = virtual_rack(["pluto-loop"]), RfSource()
    pluto, table = virtual.shared(looped_pluto), virtual.bench["duts"]["pluto-loop"]
    pluto._sends = False

    def radiate():
        pluto.air.emission = None
        if (output := source.output) and output.baseband:
            end = FrontEnd(output.baseband.sample_rate_hz, output.frequency_hz, output.level_dbm, 0.0)
            pluto.air.emission = Emission(output.baseband.samples, end, pluto.air.now_ns)

    source.watchers.append(radiate)
    virtual.add_instrument("generator", "rs-smbv100a", source, settle=0)
    table["rx"] = table.pop("board")
    with opened(
        rewritten(virtual, "pluto-loop", source={"instrument": "generator", "level": -20}), "pluto-loop"
    ) as link:
        strong, weak = link.count_errors_at(0, 200), link.count_errors_at(60, 200)
    assert (strong.errors, weak.errors, source.on) == (0, weak.packets, False) and strong.packets >= 200


@needs_libiio
def test_an_iq_radio_sends_a_counted_number_of_packets(virtual_rack):
    virtual = virtual_rack([NAME, "pluto-loop"])
    pluto, source = virtual.shared(looped_pluto), virtual.shared(GeneratorBench).source
    write, levels_dbm = pluto.dac.write, []

    def cable(data):
        write(data)
        sent = pluto.air.emission
        end = sent.front_end
        levels_dbm.append(end.full_scale_dbm + 20 * np.log10(np.abs(sent.samples).max()))
        assert not sent.cyclic
        source.listeners[0](
            SourceOutput(end.frequency_hz, end.full_scale_dbm, Baseband(sent.samples, end.rate_hz)), 1
        )

    pluto.dac.write = cable
    virtual.bench["duts"][NAME] |= {"source": {"radio": "pluto-loop"}, "link": {"lock_packets": 5}}
    with opened(rewritten(virtual)) as link:
        count = link.count_errors_at(10, 20)
        assert link.attenuator.levels[-1] == 48.75  # its gain ends at a peak of -88.75 dBm
    assert (count.packets, count.errors, levels_dbm[-1]) == (20, 0, pytest.approx(-50, abs=0.1))


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [
        ({"source": {"waveform": "raw.cf32"}}, "raw.cf32: the file does not hold its sample rate"),
        ({"source": {"level": -150}}, "must be from -145 to"),
        ({"source": {"level": -5}}, "tx_peak_power: -10 dBm is below link.tx_power"),
        (
            {"source": {"level": -5}, "route": {"tx_peak_power": 0}},
            "the limit is -10 dBm, from its max_level",
        ),
        ({"source": {"level": -20, "waveform": "lola"}}, "the route was checked for -10 dBm"),
        ({"source": {"instrument": "vector"}}, "there is no instrument 'vector'"),
        ({"source": {"instrument": "plain"}}, "needs the capability VectorGenerator"),
        ({"source": {"radio": "x"}}, "give either instrument"),
        ({"dtm": {"phy": "coded-s8"}}, "for the coded-s8 PHY, name an IQ file"),
        ({"tx": {"address": "/dev/null"}}, "has rx.address, and no tx or board"),
        ({"route": {"interferer": {"source": "vector-generator", "max_level": -30}}}, "cannot be both"),
        ({"route": {"parts": []}}, "list what lies between"),
        ({"profile": "stm32"}, "stm32 cannot receive from a source"),
        ({"profile": "railtest", "console": {"burst": []}}, "needs console.burst"),
        ({"profile": "nrf-radio-test"}, "does not say what its packets are"),
        (
            {"profile": "lola", "link": {"frequency": "5 GHz"}, "source": {"waveform": "lola"}},
            "the frequency must be from",
        ),
    ],
)
def test_a_source_that_cannot_work_is_a_problem_of_the_bench_file(virtual_rack, keys, complaint):
    virtual = virtual_rack([NAME])
    virtual.add_instrument("plain", "rs-smb100a", RfSource())
    (virtual.folder / "raw.cf32").write_bytes(np.ones(4, np.complex64).tobytes())
    del virtual.bench["duts"][NAME]["link"], virtual.bench["duts"][NAME]["settings"]
    (problem,) = read_plan(rewritten(virtual, **keys)).problems
    assert complaint in problem and f"bench.toml, duts.{NAME}" in problem


def test_a_radio_that_cannot_be_the_source_is_a_problem_of_the_bench_file(virtual_rack):
    virtual = virtual_rack([NAME, "lola", "e310-stock"])
    for radio, complaint in [
        ("lola", "duts.lola is no IQ radio"),
        ("e310-stock", "cannot count packets"),
        (NAME, "no other DUT"),
        ("absent", "no other DUT is 'absent'"),
    ]:
        virtual.bench["duts"][NAME]["source"] = {"radio": radio}
        assert complaint in " ".join(read_plan(rewritten(virtual)).problems)


def test_each_phy_may_have_a_waveform_of_its_own(virtual_rack):
    virtual = virtual_rack([NAME])
    keys = {"profile": "nrf-radio-test", "source": {"waveforms": {"1M": "ble-1m", "2M": "ble-2m"}}}
    plan = read_plan(rewritten(virtual, **keys)).duts[NAME]
    assert [plan.at({"phy": phy}).driver.feed.waveform.name for phy in ("2M", "1M")] == ["ble-2m", "ble-1m"]


def test_a_generators_own_level_adds_no_attenuator_to_the_budget_of_a_receivers_figure(virtual_rack):
    with opened(virtual_rack([NAME]).bench_file) as link:
        budget_db = InputLevels(link).budget_db(-90)
        assert budget_db["attenuator"] == 0
        assert math.hypot(*budget_db.values()) == pytest.approx(link.levels.received().u)


def test_an_attenuation_with_a_rounding_error_sets_the_level_that_it_stands_for(virtual_rack):
    with opened(virtual_rack([NAME]).bench_file) as link:
        link.attenuator.set(1 + 1e-12)
        assert link.attenuator.level_db == 1.0 and link.count_errors(50).errors == 0
        with pytest.raises(InputError, match="must be a finite number, not '3 dB'"):
            link.attenuator.set("3 dB")
