"""A pair of E310s on the virtual rack, each running the LOLA link on the device."""

from typing import Any

from dut_profiles.e310.emulated_shell import Shell
from dut_profiles.lola.emulated_air import CHAMBER_LOSS_DB, FREQUENCY_HZ, LolaRadio
from harness.virtual.audio import AudioLink, AudioPath
from harness.virtual.board import VirtualBoard
from harness.virtual.conditions import (
    REGULATED_CURRENT_SLOPE,
    REGULATED_OUTPUT_SLOPE,
    TCXO_SHARE,
    RadioConditions,
)
from harness.virtual.rack import VirtualRack
from harness.virtual.rf import RfPath
from harness.virtual.rf_monitor import VirtualSensor

TX_POWER_DBM = 6.0
CRYSTAL_PPM = 0.6  # our assumption
# Volts, and amperes by state. The 3.25 W in rx is published, and the others are our assumption.
LOADS = {"input": (12.0, {"idle": 2.1 / 12, "rx": 3.25 / 12, "tx": 3.6 / 12})}
# The paper gives no latency for it. These are our assumption, of Linux with a few buffers.
DELAY_S, JITTER_S, CODEC_S = 2.5e-3, 8e-6, 420e-6


def install(rack: VirtualRack) -> None:
    leg = rack.shared(RfPath).add_leg(
        "e310", FREQUENCY_HZ, CHAMBER_LOSS_DB, tx_peak_power_dbm=13, rx_max_input_dbm=-15
    )
    tx_board, rx_board = (VirtualBoard(LOADS, REGULATED_CURRENT_SLOPE) for _ in range(2))
    conditions = RadioConditions(
        rack, "e310", tx_board, rx_board, "input", REGULATED_OUTPUT_SLOPE, TCXO_SHARE
    )
    radio = LolaRadio(leg, conditions, full_power_dbm=TX_POWER_DBM, crystal_ppm=CRYSTAL_PPM)
    tx, rx = Shell(rack, "e310-tx", tx_board, radio), Shell(rack, "e310-rx", rx_board, radio)
    tx.peer, rx.peer = rx, tx
    rails = {2: rx.board.rails["input"], 3: tx.board.rails["input"]}
    rack.add_instrument("e310-supply", "keysight-e36312a", rails, settle=0)
    rack.shared(VirtualSensor).watch(leg, lambda: radio.tx_power_dbm, TX_POWER_DBM)
    audio = AudioLink(rx.board, radio, CODEC_S, DELAY_S, jitter_s=JITTER_S)
    rack.bench["duts"]["e310"] = {
        "profile": "e310",
        "tx": _end(tx, 3),
        "rx": _end(rx, 2),
        "route": leg.route,
        "power": {"sample_interval": 0},
        "latency": rack.shared(AudioPath).add_link("e310", audio, "scope-2", "keysight-infiniivision"),
    }


def _end(shell: Shell, channel: int) -> dict[str, Any]:
    timing = {"boot_time": 10, "halt_time": 0.05, "rail_delay": 0, "off_time": 0}
    return {**shell.server.end, **timing, "rails": {"input": {"supply": "e310-supply", "channel": channel}}}
