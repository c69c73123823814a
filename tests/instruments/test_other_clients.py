"""Drivers that we did not write operate our emulators, and the physical world follows."""

from contextlib import closing
from importlib import import_module

import numpy as np
import pytest

from harness.virtual.rails import VirtualRail
from harness.virtual.signals import SignalSource

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning")


def sine(times_s):
    return 0.5 + np.sin(2 * np.pi * 1e3 * times_s)


@pytest.fixture
def pymeasure(rig):
    def connect(path, name, part):
        made = rig(name, part, opened=False)
        module, _, kind = path.rpartition(".")
        adapter = pytest.importorskip("pymeasure.adapters").VISAAdapter(
            made.address, "@py", read_termination="\n", write_termination="\n", timeout=20_000
        )
        opened.append((adapter, made.emulator))
        return getattr(import_module(f"pymeasure.instruments.{module}"), kind)(adapter)

    opened = []
    yield connect
    for adapter, emulator in opened:
        adapter.connection.close()
        assert not emulator.errors


@pytest.fixture
def qcodes(rig):
    def connect(path, name, part):
        pytest.importorskip("qcodes")
        made = rig(name, part, opened=False)
        module, _, kind = path.rpartition(".")
        kind = getattr(import_module(f"qcodes.instrument_drivers.{module}"), kind)
        opened.append(
            (kind("it", made.address, visalib="@py", terminator="\n", timeout=20, device_clear=False), made)
        )
        return opened[-1][0]

    opened = []
    yield connect
    for instrument, made in opened:
        with closing(instrument):
            assert not made.emulator.errors


def test_pymeasure_operates_the_e36312a(pymeasure):
    channel = pymeasure(
        "keysight.KeysightE36312A", "keysight-e36312a", {2: (rail := VirtualRail(lambda: 0.2))}
    ).ch_2
    channel.voltage_setpoint, channel.current_limit, channel.output_enabled = 3.3, 0.5, True
    assert (channel.voltage, channel.current) == pytest.approx((3.3, 0.2), abs=0.002)
    assert (channel.output_enabled, channel.current_limit, rail.load_v) == (True, 0.5, 3.3)


def test_pymeasure_operates_the_hmp4040(pymeasure):
    supply = pymeasure("rohdeschwarz.HMP4040", "rs-hmp4040", {3: (rail := VirtualRail(lambda: 0.2))})
    supply.selected_channel, supply.voltage, supply.current = 3, 5, 0.5
    supply.set_channel_state(3, True)
    assert supply.selected_channel_active and not rail.on
    supply.output_enabled = True
    assert (supply.measured_voltage, supply.measured_current) == pytest.approx((5, 0.2), abs=0.002)


def test_pymeasures_driver_of_the_spd1305x_operates_the_spd3303x(pymeasure):
    supply = pymeasure("siglenttechnologies.SPD1305X", "siglent-spd3303x", {1: VirtualRail(lambda: 1.0)})
    supply.ch_1.voltage_setpoint, supply.ch_1.current_limit = 4, 0.5
    supply.ch_1.enable_output()
    assert (supply.ch_1.voltage, supply.ch_1.current) == pytest.approx((2, 0.5), abs=0.003)
    assert supply.system_status_code & 0x11 == 0x11  # on, and in constant current


def test_pymeasures_driver_of_the_dg800_operates_the_dg1022z(pymeasure):
    channel = pymeasure("rigol.DG800", "rigol-dg1022z", source := SignalSource()).channel_1
    channel.high_impedance, channel.sine, channel.output_enabled = False, (2e3, 1, 0.25, 0), True
    assert (channel.frequency, channel.output_enabled) == (2e3, True)
    assert (source.peak_v, source.offset_v) == (0.5, 0.25)


def test_pymeasure_operates_the_infiniivision(pymeasure):
    scope = pymeasure("keysight.KeysightDSOX1102G", "keysight-infiniivision", {1: sine})
    scope.ch1.setup(probe_attenuation=1, scale=0.5, offset=0.5, display=True, coupling="dc")
    scope.timebase_setup(mode="main", scale=2e-4, offset=0)
    scope.write(":TRIG:EDGE:LEV 0.5")
    scope.single()
    volts, preamble = scope.download_data("channel1", 1000)
    times_s = preamble["xorigin"] + preamble["xincrement"] * np.arange(preamble["points"])
    assert volts == pytest.approx(sine(times_s), abs=0.05)


def test_qcodes_operates_the_dp832(qcodes):
    channel = qcodes("rigol.RigolDP832", "rigol-dp832", {2: (rail := VirtualRail(lambda: 0.2))}).ch2
    channel.set_voltage(12)
    channel.set_current(0.1)
    channel.state("on")
    assert (channel.mode(), channel.state(), rail.set_v) == ("ConstantCurrent", "ON", 12)
    assert (channel.voltage(), channel.current()) == pytest.approx((6, 0.1), abs=0.011)


def test_qcodes_operates_the_34465a(qcodes):
    rail = VirtualRail(lambda: 0.05, set_v=3.3, on=True, shape=lambda times_s: 2.0 * (times_s % 0.01 < 0.005))
    meter = qcodes("Keysight.Keysight34465A", "keysight-34465a", rail)
    assert meter.curr() == pytest.approx(0.05, rel=1e-3)
    meter.sense_function("DC Current")
    meter.autozero("OFF")
    meter.NPLC(0.02)
    meter.timetrace_dt(1e-3)
    meter.timetrace_npts(50)
    trace = meter.timetrace()
    assert (len(trace), trace.max(), trace.min()) == pytest.approx((50, 0.1, 0), abs=1e-4)


def test_qcodes_driver_of_the_dg1062_operates_the_dg1022z(qcodes):
    channel = qcodes("rigol.RigolDG1062", "rigol-dg1022z", source := SignalSource()).ch1
    channel.sin(freq=5e3, ampl=2, offset=0, phase=0)
    channel.burst.ncycles(5)
    channel.burst.on("ON")
    channel.state("ON")
    assert (channel.freq(), channel.impedance()) == (5e3, "HighZ")
    assert (source.peak_v, source.burst_s) == (0.5, 1e-3)  # half, since the load is 50 ohms


def test_qcodes_operates_the_ds1000z(qcodes):
    scope = qcodes("rigol.RigolDS1074Z", "rigol-ds1000z", {1: sine})
    scope.write(":CHAN1:PROB 1;OFFS -0.5;:TIM:SCAL 2e-4")
    scope.channels[0].vertical_scale(0.5)
    scope.trigger_edge_source("ch1")
    scope.trigger_level(0.5)
    scope.write(":WAV:FORM WORD;:TFOR;:SING")
    assert scope.ask(":TRIG:STAT?") == "STOP"
    times_s = scope.time_axis()
    assert scope.channels[0].trace() == pytest.approx(sine(times_s), abs=0.06)
