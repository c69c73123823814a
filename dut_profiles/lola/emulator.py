"""A pair of LOLA boards on the virtual rack."""

from itertools import accumulate
from typing import Any

import numpy as np

from dut_profiles.lola.emulated_air import CHAMBER_LOSS_DB, FREQUENCY_HZ, LolaRadio
from dut_profiles.lola.emulated_console import EmulatedConsole, EmulatedReceiver, Transmitter
from dut_profiles.lola.emulated_emission import install_emission
from dut_profiles.lola.emulated_flash import add_programmer
from dut_profiles.lola.emulated_hiccups import plant_hiccups
from dut_profiles.lola.emulated_interference import install_interference
from harness.virtual.audio import AudioLink, AudioPath
from harness.virtual.board import VirtualBoard
from harness.virtual.conditions import CURRENT_SLOPE, RadioConditions
from harness.virtual.rack import VirtualRack
from harness.virtual.rf import RfPath
from harness.virtual.rf_monitor import VirtualSensor
from harness.virtual.survey_probe import add_probe

TX_POWER_DBM = 26.0
PAD_DB = 20.0
CRYSTAL_PPM = 1.5  # our assumption
LOADS = {  # volts, and amperes by state. Those in rx are published, and the others are our assumption.
    "fpga": (3.3, {"idle": 0.012, "rx": 0.023, "tx": 0.021}),
    "mcu": (1.8, {"idle": 0.014, "rx": 0.035, "tx": 0.033}),
    "rf": (1.8, {"idle": 0.020, "rx": 0.165, "tx": 0.240}),
}
AUDIO_RATE_HZ = 96_000
STAGE_WORDS = (1, 10, 20, 10, 10, 20, 10, 1)  # published, in audio periods: four stages at each end
CODEC_S = 420e-6  # our assumption: the paper names no codec


def install(rack: VirtualRack) -> None:
    world = rack.world
    leg = rack.shared(RfPath).add_leg(
        "lola",
        FREQUENCY_HZ,
        CHAMBER_LOSS_DB + PAD_DB,
        pad_db=PAD_DB,
        tx_peak_power_dbm=33,
        rx_max_input_dbm=0,
    )
    tx_board, rx_board = VirtualBoard(LOADS, CURRENT_SLOPE), VirtualBoard(LOADS, CURRENT_SLOPE)
    conditions = RadioConditions(rack, "lola", tx_board, rx_board, "rf")
    radio = LolaRadio(leg, conditions, full_power_dbm=TX_POWER_DBM, crystal_ppm=CRYSTAL_PPM)
    rx = EmulatedReceiver(rack, rx_board, radio)
    tx = Transmitter(rack, tx_board, rx)
    leg.axes["image"], leg.rx_axes["image"] = lambda: tx.image, lambda: rx.image
    _plant_radio_faults(rx)
    install_emission(rack, radio)
    if world.fault("usb-feed", "LOLA's receiver is fed through its USB port too"):
        _feed_through_usb(rx.board)
    rack.shared(VirtualSensor).watch(leg, lambda: radio.tx_power_dbm, TX_POWER_DBM)
    install_interference(rack, radio)
    supply = _feed(rack, "supply", rx)
    _feed(rack, "tx-supply", tx)
    plant_hiccups(world, tx, rx, supply.restart)
    rack.controls["split-line"] = rx.split_next_count
    rack.bench["duts"]["lola"] = {
        "profile": "lola",
        "tx": _end(tx, "tx-supply") | {"flash": add_programmer(rack, "lola-tx", tx)},
        "rx": _end(rx, "supply") | {"flash": add_programmer(rack, "lola-rx", rx)},
        "route": leg.route,
        "routes": {name: way.route for name, way in leg.further.items()},
        "power": {"sample_interval": 0},
        "latency": _wire_audio(rack, rx),
        "survey": add_probe(rack, FREQUENCY_HZ),
    }
    amplifier = tx.board.rails["rf"]
    amplifier.shape = lambda times_s: 1 + 0.15 * np.sin(2 * np.pi * 9600 * times_s)  # with each packet
    rack.add_instrument("dmm", "keysight-34465a", amplifier, settle=0)
    rack.bench["duts"]["lola"]["tx"]["rails"]["rf"] |= {"meter": "dmm", "remote_sense": True}


def _plant_radio_faults(rx: EmulatedReceiver) -> None:
    radio, fault = rx.radio, rx.radio.leg.fault
    radio.tx_power_shifts_db.append(fault("tx-power", "LOLA transmits this many dB more", default=-3))
    meaning = "LOLA's receiver has this many dB more noise"
    radio.noise_shifts_db.append(fault("rx-noise", meaning, default=3, low=-60, high=60))
    extra_ma = fault("extra-current", "LOLA's Rx FPGA rail draws this many mA more", default=20, low=0)
    rx.board.shifts_a["fpga"].append(lambda: extra_ma() / 1000)


def _wire_audio(rack: VirtualRack, rx: EmulatedReceiver) -> dict[str, Any]:
    stages_s = [words / AUDIO_RATE_HZ for words in STAGE_WORDS]
    meaning = "LOLA's OFDM decoding takes this many µs more"
    extra_us = rx.radio.leg.fault("extra-latency", meaning, default=100, low=-200)
    marks_s = [0.0, *accumulate(stages_s)]
    link = AudioLink(
        rx.board,
        rx.radio,
        CODEC_S,
        marks_s[-1],
        boundaries_s=[marks_s[:5], marks_s[5:]],
        extra_s=lambda: 1e-6 * extra_us(),
        extra_after_s=marks_s[5],
    )
    return rack.shared(AudioPath).add_link("lola", link, "scope", "rigol-ds1000z")


def _feed_through_usb(board: VirtualBoard) -> None:
    for rail in board.rails.values():
        rail.watchers.clear()
    board.powered = True
    board.reboot()


def _feed(rack: VirtualRack, name: str, console: EmulatedConsole) -> Any:
    rails = dict(enumerate(console.board.rails.values(), start=1))
    return rack.add_instrument(name, "keysight-e36312a", rails, settle=0)


def _end(console: EmulatedConsole, supply: str) -> dict[str, Any]:
    rails = {name: {"supply": supply, "channel": channel} for channel, name in enumerate(LOADS, start=1)}
    timing = {"timeout": 3, "boot_time": 3, "rail_delay": 0, "off_time": 0}
    return {"address": str(console.port.path), **timing, "rails": rails}
