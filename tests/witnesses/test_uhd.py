"""The stock E310's driver against UHD's real programs, behind real SSH servers. soapy_radio.cpp is the radio."""

import math
import shutil
import subprocess
import sys
from contextlib import ExitStack, closing
from pathlib import Path

import pytest
import tomli_w

from dut_profiles.e310_stock.emulator import StockE310s
from harness.bench.bench import Bench
from harness.config.overlays import overlay
from harness.config.plan import read_plan
from harness.errors import InputError, RackError
from harness.transport.ssh import Ssh
from harness.transport.wire_log import Wire
from harness.virtual.rack import VirtualRack
from harness.virtual.world import World
from tests.campaign_runs import outside_pytest, wait_until
from tests.witnesses import needs
from tests.witnesses.linux_board import linux_board, ssh_network

pytestmark = pytest.mark.xdist_group("uhd")

EXAMPLES = "/usr/libexec/uhd/examples"
ARGS = "type=soapy,driver=witness"
ENVIRONMENT = {
    "SOAPY_SDR_ROOT": "/nowhere",  # so that SoapySDR loads no module but ours
    "SOAPY_SDR_PLUGIN_PATH": "/run/shared/soapy_radio.so",
    "LD_PRELOAD": "/run/shared/no_settling.so",
}
CABLE_DB = 54
# Thermal noise at 290 K, and the noise figure of 8 dB that the profile assumes.
NOISE_DBM_PER_HZ = 10 * math.log10(1.380649e-23 * 290 * 1000) + 8


@pytest.fixture(scope="module")
def libraries(tmp_path_factory):
    needs.namespaces()
    needs.program(f"{EXAMPLES}/tx_samples_from_file", "uhd-host")
    if not any(Path("/usr/lib").glob("*/uhd/modules/libsoapySupport.so")):
        needs.absent("UHD's bridge to SoapySDR is absent. It is in the package uhd-soapysdr")
    if not Path("/usr/include/SoapySDR/Device.hpp").exists():
        needs.absent("SoapySDR's headers are absent. They are in the package libsoapysdr-dev")
    built, here = tmp_path_factory.mktemp("libraries"), Path(__file__).parent
    for compiler, source, *options in [
        ("g++", "soapy_radio.cpp", "-std=c++17", "-ffast-math", "-lSoapySDR"),
        ("gcc", "no_settling.c"),
    ]:
        words = [
            here / source,
            "-o",
            (built / source).with_suffix(".so"),
            "-O2",
            "-shared",
            "-fPIC",
            *options,
        ]
        subprocess.run([needs.program(compiler, compiler), *words], check=True)
    return built


class Attenuation:
    """What the attenuator's emulator sets, and the module reads."""

    def __init__(self, file):
        self._file = file

    @property
    def level_db(self):
        return float(self._file.read_text())

    @level_db.setter
    def level_db(self, level_db):
        self._file.write_text(str(level_db))


class TwoRadios(ExitStack):
    """Two boards on a cable with an attenuator, and their bench file."""

    def __init__(self, folder, libraries):
        super().__init__()
        self.folder, self.air, self.bench_file = folder, folder / "air", folder / "bench.toml"
        self.air.mkdir()
        shutil.copytree(libraries, folder, dirs_exist_ok=True)
        (self.air / "transmissions").touch()
        for name, value in {"cable_db": CABLE_DB, "noise_dbm_per_hz": NOISE_DBM_PER_HZ, "seed": 1}.items():
            (self.air / name).write_text(str(value))

    def start(self, server="openssh", disk="64m"):
        self.enter_context(ssh_network())
        programs = [needs.program(name, "uhd-host") for name in ("uhd_config_info", "uhd_usrp_probe")]
        self.boards = {
            end: self.enter_context(
                linux_board(self.folder / end, server, disk=disk, programs=programs, env=ENVIRONMENT)
            )
            for end in ("tx", "rx")
        }
        self.rack = self.enter_context(VirtualRack(World(), self.folder))
        self.rack.add_instrument("attenuator", "minicircuits-rcdat", Attenuation(self.air / "attenuator_db"))
        steps = {"nominal": [0, 90], "actual": [0, 90], "uncertainty": 0.02}
        routes = {"e310": {"loss": CABLE_DB, "uncertainty": 0.05, "steps": steps}}
        calibration = {"format": 1, "id": "exact", "bench": "witness", "routes": routes}
        (self.folder / "calibration.toml").write_text(tomli_w.dumps(calibration))
        self.write_bench()
        return self

    def write_bench(self, **changes):
        route = {"path": "cable", "tx_peak_power": 13, "rx_max_input": -15, "attenuator": "attenuator"}
        route["parts"] = [{"name": "pad", "loss": CABLE_DB}, {"name": "attenuator", "loss": 0}]
        route["vswr"] = 1.1  # the simulated cable reflects nothing
        dut = {"profile": "e310-stock", "route": route, "uhd": {"examples": EXAMPLES, "args": ARGS}}
        dut |= {end: board.end | {"timeout": 60} for end, board in self.boards.items()}
        bench = {
            "name": "witness",
            "calibration": "calibration.toml",
            "duts": {"e310": overlay(dut, changes)},
        }
        self.bench_file.write_text(tomli_w.dumps(bench | {"instruments": self.rack.bench["instruments"]}))

    def driver(self, **changes):
        self.write_bench(**changes)
        (plan := read_plan(self.bench_file)).refuse_problems()
        bench = self.enter_context(closing(Bench(plan)))
        assert not bench.identify_instruments() and not bench.power_up(["e310"])
        Attenuation(self.air / "attenuator_db").level_db = 10
        return bench.duts["e310"].driver

    def run(self, end, command):
        board = self.boards[end]
        files = {"key": board.folder / "key", "known_hosts": board.folder / "known_hosts"}
        with closing(Ssh(board.end["address"], Wire(end), timeout_s=60, **files)) as ssh:
            ssh.open()
            return ssh.run(command)

    @property
    def transmissions(self):
        """How many programs have sent a sample."""
        return (self.air / "transmissions").stat().st_size

    @property
    def uhd_programs(self):
        found = (name for board in self.boards.values() for name in board.programs())
        return sorted(name for name in found if Path(EXAMPLES, name).exists())


@pytest.fixture
def radios(tmp_path, libraries):
    with TwoRadios(tmp_path, libraries) as radios:
        yield radios


def test_the_per_campaign_finds_the_models_sensitivity(radios, campaign):
    run = campaign("campaigns/test_per.py::test_sensitivity", "--bench", radios.start().bench_file)
    assert run.returncode == 0 and run.run.simulated and "SIMULATED" in run.stdout, run.stdout
    found = run.row("sensitivity")
    assert (found.verdict, found.origin, found.limit_high - found.expected) == ("pass", "model", 1), (
        run.stdout
    )
    assert found.firmware.startswith("UHD 4.") and run.rows("recoveries") == []
    assert radios.uhd_programs == [] and float((radios.air / "attenuator_db").read_text()) == 90


def test_safe_stops_what_was_left_transmitting_on_two_boards_and_spares_uhds_daemon(radios):
    radios.start()
    settings = f"--args {ARGS} --rate 1e6 --freq 1e9"
    strangers = [
        f"tx_samples_from_file {settings} --file /bin/busybox --repeat",
        f"tx_waveforms {settings}",
        f"tx_samples_c -a {ARGS} -r 1e6 -f 1e9",
    ]
    radios.run("rx", f"cp {EXAMPLES}/rx_samples_to_file /tmp/usrp_hwd.py")
    radios.run("rx", f"/tmp/usrp_hwd.py {settings} --null > /dev/null 2>&1 &")
    for number, stranger in enumerate(strangers, 1):
        for end in radios.boards:
            radios.run(end, f"{EXAMPLES}/{stranger} > /dev/null 2>&1 &")
        wait_until(lambda number=number: radios.transmissions == 2 * number, "both to transmit")
        if number == 1:
            radios.run("tx", "kill -STOP $(pidof tx_samples_from_file)")  # so that an interrupt is not enough
        assert radios.uhd_programs == [stranger.split()[0]] * 2
        command = [Path(sys.executable).with_name("radiorack"), "safe", "--bench", radios.bench_file]
        done = subprocess.run(command, capture_output=True, text=True, env=outside_pytest(), timeout=300)
        assert done.returncode == 0 and "The bench is safe" in done.stdout, done.stdout + done.stderr
        assert radios.uhd_programs == []
    assert "usrp_hwd.py" in radios.boards["rx"].programs()


def test_every_program_runs_and_is_understood_behind_dropbear_with_the_shift_on_the_host(radios):
    driver = radios.start("dropbear").driver(uhd={"lo_offset": "1.9 MHz"})
    assert driver.count_packets(600).errors == 0
    assert driver.measure_quality(1)[0].carrier_offset_ppm == pytest.approx(1.5, abs=0.01)
    with driver.in_state("rx"):
        assert radios.uhd_programs == ["rx_samples_to_file"]
    assert radios.uhd_programs == [] and driver.receiver.is_transmitting() is False
    assert driver.receiver.read_temperatures() == {"fpga": 51.5, "board": 38.25}
    assert driver.transmitter.answered_in_time(548, 5e6, 1e-3, 3) == 1
    assert not driver.receiver.sustains(driver.tuning, 0.1)  # an endless stream from the module is slow


def test_a_background_program_outlives_its_connection_and_a_hangup(radios):
    driver = radios.start().driver()
    with driver.transmitting():
        radios.run("tx", "kill -HUP $(pidof tx_samples_from_file)")
        driver.transmitter.close()
        driver.transmitter._ssh.open()
        assert driver.count_packets(64).errors == 0
    assert "Done!" in radios.run("tx", "cat /tmp/radiorack-log").stdout  # it was interrupted, and not killed


def test_uhd_and_the_emulator_agree_that_an_lo_offset_is_not_shifted_back(radios, virtual_rack):
    command = (
        f"tx_samples_from_file --args {ARGS} --rate 5.2608e6 --freq 5.5e9 --lo-offset 3.9456e6 --gain 99"
    )
    command += " --file /dev/null"
    real = radios.start().run("tx", f"{EXAMPLES}/{command}").stdout
    shell = virtual_rack(["e310-stock"]).shared(StockE310s).tx
    printed = shell.uhd.run(command.split()[0], command.split()[1:], busy=False)[0]
    assert "Actual TX Freq: 5503.945600 MHz..." in real
    assert set(printed.splitlines()) <= set(real.splitlines())


def test_each_refusal_names_its_cause_and_comes_before_the_transmitter_starts(radios):
    radios.start(disk="2m")
    small = {"block_packets": 512}
    for changes, error, cause in [
        (
            {"link": {"frequency": "6.5 GHz"}, "uhd": small},
            InputError,
            "6500 MHz, and the radio set 6000 MHz",
        ),
        ({"uhd": small | {"examples": "/absent"}}, InputError, "no program /absent/rx_.*uhd.examples"),
        ({"uhd": {"work_folder": "/absent"}}, RackError, "no folder /absent.*uhd.work_folder"),
        ({}, RackError, "rx: the disk of /tmp is too full: a capture needs 15.9 MB more"),
    ]:
        with pytest.raises(error, match=cause):
            radios.driver(**changes).count_packets(64)
    driver = radios.driver(uhd=small)
    radios.run("tx", "head -c 1700000 /dev/zero > /tmp/other")
    with pytest.raises(RackError, match=r"tx: cannot write /tmp/radiorack-tx.sc16 .* the disk is full"):
        driver.count_packets(64)
    assert radios.transmissions == 0

    radios.run(
        "rx", "head -c 1700000 /dev/zero > /tmp/other"
    )  # UHD then cuts the file short, and exits with 0
    with pytest.raises(RackError, match="rx: the disk of /tmp is too full"):
        driver.receiver.capture(200_000, driver.tuning, 0)
    assert [radios.run(end, "ls /tmp").stdout for end in radios.boards] == ["other\n"] * 2
    radios.run("rx", "rm /bin/uhd_config_info")
    with pytest.raises(InputError, match=r"no program uhd_config_info\. It must be on the PATH"):
        driver.receiver.read_versions()
