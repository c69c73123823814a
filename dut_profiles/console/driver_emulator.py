"""Puts a user's own console profile on the virtual rack."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from dut_profiles.console.emulated_log import SPLIT_LINE_MEANING
from dut_profiles.console.emulated_profile import EmulatedLink, floor_dbm_of, reply_to, steps_of
from dut_profiles.console.emulated_settings import HeardSettings
from dut_profiles.console.examples import example_through
from dut_profiles.console.settings import ConsoleSettings
from dut_profiles.console.step import Step
from dut_profiles.console.words import with_words
from harness.capabilities.device import DriverContext
from harness.config.dut_plan import DutPlan, plan_dut
from harness.config.link_spec import LinkSpec
from harness.config.settings_spec import RadioSettings
from harness.config.usual_times import BOOT_S
from harness.errors import Unavailable
from harness.formats.toml import read_toml
from harness.measure.link_model import LinkModel
from harness.reference.curves import packet_error_rate
from harness.transport.wire_log import Wire
from harness.virtual.board import VirtualBoard
from harness.virtual.conditions import RadioConditions
from harness.virtual.packet_radio import AGC_MOST_PACKETS, PacketRadio
from harness.virtual.rack import VirtualRack
from harness.virtual.rf import RfPath

SENSITIVITY_DB = 18.0  # where the cable's loss puts the target, unless the profile's limits ask for another
SHARES = {"idle": 0.2, "rx": 0.4, "tx": 0.5}  # of a rail's current limit, unless the limits ask for others
# Air time is counted and not waited for, through a command that only the emulator has.
WAIT = {"on": "tx", "send": "virtual-wait {seconds}", "reply": "^waited$"}


def install_profile(rack: VirtualRack, name: str, profile: Path) -> None:
    written = read_toml(profile)
    ends = ["board"] if "board" in written else ["tx", "rx"]
    table: dict[str, Any] = {"profile": str(profile), "console": {"wait": WAIT}}
    table |= {end: {"address": str(rack.folder / f"{name}-{end}")} for end in ends}
    plan = plan_dut(name, table, profile, lambda place: DriverContext(Wire(place)))
    for role, step in steps_of(plan.settings):
        _require_emulated(profile, plan.settings, role, step)
        _require_example(profile, step, role)
    boards = {end: _power(rack, plan, end, table[end]) for end in ends}
    spec = plan.spec.link
    heard = HeardSettings(plan, RadioSettings.model_validate(written.get("settings", {})))
    counts = plan.settings.burst or plan.settings.counters
    radio = _radio(rack, plan, spec, heard) if spec and counts else None
    marked = ConsoleSettings.model_validate(with_words(written["console"] | {"wait": WAIT}, heard.marks))
    link = EmulatedLink(rack.world, marked, boards, radio, heard)
    for end, board in boards.items():
        board.on_boot += [partial(heard.forget, end), partial(rack.world.clock.count, BOOT_S)]
    if radio:
        _follow_conditions(rack, plan, radio, boards)
    if burst := rack.world.fault("split-line", SPLIT_LINE_MEANING, default=3, low=1):
        link.split_at_burst = round(burst)
    boards[ends[0]].on_down.append(partial(link.key, False))
    for end in ends:
        rack.pty(f"{name}-{end}", partial(link.serve, end))
    rack.bench["duts"][name] = table | ({"route": radio.leg.route} if radio else {})


def _require_emulated(profile: Path, settings: ConsoleSettings, role: str, step: Step) -> None:
    has_number = any("{packets}" in (other.send or "") for other in settings.burst)
    for is_used, form in (
        (step.count, "count"),
        (step.when, "when"),
        (step.send is None and (role == "level" or "good" in step.groups), "a reading with no send"),
        (role == "burst" and not has_number, "a burst with no {packets}"),
    ):
        if is_used:
            raise Unavailable(
                f"{profile}, {step.place}: the virtual rack cannot make boards from a profile that uses {form}. "
                "Try it on your boards, with: radiorack doctor --try NAME"
            )


def _require_example(profile: Path, step: Step, role: str) -> None:
    if role == "tx_state":
        lines = [example_through(step.reply or "", group) for group in ("on", "off")]
    else:
        lines = [reply_to(step, dict.fromkeys(["sent", "good", "sequence"], 1234), -87.6, 1)]
    if step.reply and None in lines:
        raise Unavailable(f"{profile}, {step.place}: the virtual rack can make no reply like {step.reply!r}.")


def _power(rack: VirtualRack, plan: DutPlan, end: str, table: dict[str, Any]) -> VirtualBoard:
    rails = plan.spec.ends[end].rails
    most_w = sum(rail.voltage_v * rail.current_limit_a for rail in rails.values())
    shares = dict(SHARES)
    for state in shares if rails else ():
        asked = plan.criteria("power", {"rail": "total", "state": state}, "W")
        shares[state] = (
            min(asked.expected or min(shares[state] * most_w, 0.7 * (asked.max or most_w)), most_w) / most_w
        )
    board = VirtualBoard(
        {
            name: (rail.voltage_v, {state: rail.current_limit_a * share for state, share in shares.items()})
            for name, rail in rails.items()
        }
    )
    board.powered = not rails
    table |= {"rail_delay": 0, "off_time": 0, "halt_time": 0, "rails": {}}
    for name, rail in board.rails.items():
        supply = f"{plan.name}-{end}-{name}"
        channel = 1 if rails[name].voltage_v <= 6 else 2
        rack.add_instrument(supply, "keysight-e36312a", {channel: rail}, settle=0)
        table["rails"][name] = {"supply": supply, "channel": channel}
    return board


def _radio(rack: VirtualRack, plan: DutPlan, link: LinkSpec, heard: HeardSettings) -> PacketRadio:
    """The link's radio. It loses packets as the profile's own curve says, at the receiver's settings."""
    curve = _curve(link)
    tx_power_dbm = link.tx_power_dbm or 0.0
    floor_dbm = floor_dbm_of(link)
    asked = plan.criteria("sensitivity", {"scenario": "los", "target_per": link.target_per}, "dB")
    sensitivity_db = asked.expected or (SENSITIVITY_DB if asked.min is None else asked.min + 2)
    loss_db = tx_power_dbm - floor_dbm - LinkModel(curve, None).snr_for(link.target_per) - sensitivity_db
    leg = rack.shared(RfPath).add_leg(
        plan.name,
        link.frequency_hz,
        loss_db,
        path="cable",
        pad_db=max(0.0, heard.most_power_dbm - 10),
        tx_peak_power_dbm=heard.most_power_dbm + 3,
        rx_max_input_dbm=0,
    )
    for axes, end, names in (
        (leg.axes, "tx", ("channel", "phy", "tx_setting")),
        (leg.rx_axes, "rx", ("phy",)),
    ):
        axes |= {axis: partial(_value, heard, end, axis) for axis in names}
    return PacketRadio(
        leg,
        lambda snr_db, packets, seed, echo: (
            np.random.default_rng(seed).random(packets)
            < _curve(heard.plan_of("rx").spec.link or link)(snr_db)
        ),
        tx_power_dbm=tx_power_dbm,
        noise_floor_dbm=floor_dbm,
        has_preamble=link.settle_packets < AGC_MOST_PACKETS,  # the profile says that it settles sooner
    )


def _curve(link: LinkSpec) -> Callable[[float], float]:
    return link.model.per_at_snr() if link.model else partial(packet_error_rate, "fsk", packet_bits=256)


def _value(heard: HeardSettings, end: str, axis: str) -> str | float | None:
    return heard.plan_of(end).settable.get(axis)


def _follow_conditions(
    rack: VirtualRack, plan: DutPlan, radio: PacketRadio, boards: dict[str, VirtualBoard]
) -> None:
    tx, rx = (boards.get(end) or boards["board"] for end in ("tx", "rx"))
    rail = plan.spec.supply_rail or min(tx.rails, default="")
    if rail in tx.rails and rail in rx.rails:
        conditions = RadioConditions(rack, plan.name, tx, rx, rail)
        conditions.enter_in(radio.leg)
    else:
        conditions = RadioConditions.on_usb_power(rack, plan.name)
    radio.tx_power_shifts_db.append(conditions.output_db)
    radio.noise_shifts_db.append(conditions.noise_db)
