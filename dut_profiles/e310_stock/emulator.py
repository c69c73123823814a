"""Two stock E310s on the virtual rack, joined by a cable. Ask for them with --platform e310-stock."""

from typing import Any

from dut_profiles.e310_stock.emulated_shell import StockShell
from harness.virtual.conditions import REGULATED_OUTPUT_SLOPE, TCXO_SHARE, RadioConditions
from harness.virtual.iq_air import IqAir
from harness.virtual.rack import AS_FOUND, VirtualRack
from harness.virtual.rf import RfPath

BY_DEFAULT = False
NAME = "e310-stock"
FREQUENCY_HZ = 5.5e9
LOSS_DB = 54.0  # chosen to put the PER's waterfall in the attenuator's range
LOADS_AT_DBM = -17.0  # the mean power at which the boards' loads hold


class StockE310s:
    """Get them with `rack.shared(StockE310s)`."""

    def __init__(self, rack: VirtualRack) -> None:
        leg = rack.shared(RfPath).add_leg(
            NAME, FREQUENCY_HZ, LOSS_DB, path="cable", pad_db=30, tx_peak_power_dbm=13, rx_max_input_dbm=-15
        )
        self.air = IqAir(rack.world, leg)
        self.tx = StockShell(rack, self.air, "tx", clock_ppm=0.6, sends=True)
        self.rx = StockShell(rack, self.air, "rx", clock_ppm=-0.5, sends=False)
        conditions = RadioConditions(
            rack, NAME, self.tx.board, self.rx.board, "input", REGULATED_OUTPUT_SLOPE, TCXO_SHARE
        )
        self.air.follow(conditions, LOADS_AT_DBM)
        overflows = leg.fault("uhd-overflow", "so many of a stock E310's captures overflow", low=0)
        timeouts = leg.fault("uhd-timeout", "so many of a stock E310's captures end early", low=0)
        self.rx.uhd.planted_overflow, self.rx.uhd.planted_timeout = (
            overflows.is_among_first,
            timeouts.is_among_first,
        )
        if rack.world.fault("as-found", AS_FOUND):
            for shell in (self.tx, self.rx):
                shell.board.on_boot.append(shell.leave_as_found)
        rails = {2: self.rx.board.rails["input"], 3: self.tx.board.rails["input"]}
        rack.add_instrument(f"{NAME}-supply", "keysight-e36312a", rails, settle=0)
        rack.bench["duts"][NAME] = {
            "profile": NAME,
            "tx": _end(self.tx, 3),
            "rx": _end(self.rx, 2),
            "route": leg.route,
            "power": {"sample_interval": 0},
        }


def install(rack: VirtualRack) -> None:
    rack.shared(StockE310s)


def _end(shell: StockShell, channel: int) -> dict[str, Any]:
    rails = {"input": {"supply": f"{NAME}-supply", "channel": channel}}
    return {
        **shell.server.end,
        "boot_time": 30,
        "timeout": 30,
        "halt_time": 0.05,
        "rail_delay": 0,
        "off_time": 0,
        "rails": rails,
    }
