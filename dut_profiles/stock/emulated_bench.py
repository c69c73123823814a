"""Puts a pair of boards with stock firmware on the virtual rack, with its faults and controls."""

from functools import partial

from dut_profiles.console.driver_emulator import WAIT
from dut_profiles.console.emulated_log import SPLIT_LINE_MEANING
from dut_profiles.stock.emulated_air import NOMINAL_V, RAIL, Chip, PairAir
from dut_profiles.stock.emulated_pair import Build, Pair
from harness.virtual.rack import AS_FOUND, VirtualRack
from harness.virtual.rf import RfPath

TIMEOUT_S = 3  # longer than the silence after which a receive window times out
RAIL_LIMITS = {"voltage": NOMINAL_V, "max_voltage": "3.6 V", "current_limit": "100 mA"}


def stock_pairs(rack: VirtualRack) -> dict[str, Pair]:
    """Get it with `rack.shared(stock_pairs)`: each pair, by its profile's name."""
    pairs: dict[str, Pair] = {}
    rack.shared(RfPath)
    links = rack.controls["transmitting"]

    def transmitting(name: str = "", end: str = "tx") -> object:
        return pairs[name].transmitting(end) if name else links()

    rack.controls |= {
        "transmitting": transmitting,
        "true-sensitivity": lambda name, per: pairs[name].air.true_sensitivity_db(float(per)),
        "power-cycle": lambda name, end: pairs[name].reboot(end),
    }
    return pairs


def install_pair(rack: VirtualRack, name: str, chip: Chip, firmware: Build, tx: Build | None = None) -> Pair:
    """Both boards run `firmware`, unless `tx` gives the transmitter another."""
    pair = Pair(rack, name, PairAir(rack, name, chip), tx or firmware, firmware)
    rack.shared(stock_pairs)[name] = pair
    _plant_faults(rack, pair)
    ends = {
        end: {
            "address": str(pair.ports[end].path),
            "timeout": TIMEOUT_S,
            "boot_time": TIMEOUT_S,
            "power_cycle": rack.control_command("power-cycle", name, end),
        }
        for end in ("tx", "rx")
    }
    rack.bench["duts"][name] = {
        "profile": name,
        **ends,
        "route": pair.air.leg.route,
        "console": {"wait": WAIT},
    }
    if rack.stock_rails:
        _feed_from_supply(rack, name, pair)
    return pair


def _feed_from_supply(rack: VirtualRack, name: str, pair: Pair) -> None:
    """Takes the boards off USB power. Each then runs only while its rail is on."""
    supply, channels, table = f"{name}-supply", {"rx": 1, "tx": 2}, rack.bench["duts"][name]
    for end, power in pair.air.power.items():
        pair.power_off(end)
        power.on_boot.append(partial(pair.power_on, end))
        power.on_down.append(partial(pair.power_off, end))
        rail = {"supply": supply, "channel": channels[end], **RAIL_LIMITS}
        table[end] |= {"rails": {RAIL: rail}, "rail_delay": 0, "off_time": 0}
        del table[end]["power_cycle"]
    table["power"] = {"sample_interval": 0}
    rails = {channel: pair.air.power[end].rails[RAIL] for end, channel in channels.items()}
    rack.add_instrument(supply, "keysight-e36312a", rails, settle=0)


def _plant_faults(rack: VirtualRack, pair: Pair) -> None:
    world = rack.world
    mishaps = len(world.mishaps)
    if world.fault("as-found", AS_FOUND):
        for board in pair.ends.values():
            board.leave_used()
        pair.bursts = 0
    for fault, meaning, burst, mishap in (
        (
            "dut-hang",
            "in this burst, the receiver stops answering until its power is cycled",
            6,
            pair.rx.hang,
        ),
        ("dut-reboot", "in this burst, the receiver reboots, and loses its count", 12, pair.rx.reboot),
        ("split-line", SPLIT_LINE_MEANING, 3, pair.rx.split_next_count),
    ):
        if at := world.fault(fault, meaning, default=burst, low=1):
            pair.at_burst.append((round(at), mishap))
    pair.start()
    del world.mishaps[mishaps:]  # what a stranger left on is no misuse by the run
