"""The contract of a supply."""

import math

from harness.capabilities.instruments import ReportsModes, Supply
from harness.contracts.contract import Contract, Watch, expect
from harness.contracts.revisions import added_in
from harness.errors import Unavailable

LEVELS_V = (1.0, 1.2)
LIMIT_A = 0.05
MOST_V = 1.5
SETTING_ERROR_V = 0.03


def _all_off(supply: Supply) -> None:
    for channel in supply.channels:
        supply.set_output(channel, False)


SUPPLY = Contract(
    Supply,
    f"Disconnect every output. Each will give up to {LEVELS_V[-1]} V at {LIMIT_A * 1000:g} mA, and end off.",
    _all_off,
)


@SUPPLY.check
@added_in(2)
def its_modes_are_read_and_cleared(supply: Supply, watch: Watch) -> None:
    if isinstance(supply, ReportsModes):
        for mode in supply.active_modes():
            if mode.clear:
                mode.clear()
        for mode in supply.active_modes():
            expect(False, f"{mode.name} is still on. Switch it off at the supply.")
        if supply.unanswered_modes:
            raise Unavailable(f"it does not answer for: {', '.join(sorted(supply.unanswered_modes))}.")


@SUPPLY.check
def a_bad_setting_is_refused_before_it_is_sent(supply: Supply, watch: Watch) -> None:
    if not supply.channels:
        raise Unavailable("it is not set up as a supply.")
    first, absent = supply.channels[0], max(supply.channels) + 1
    with watch.silence("checking a setting"):
        supply.check_setting(first, LEVELS_V[0], LIMIT_A)
    for voltage_v, limit_a in ((1e6, LIMIT_A), (math.nan, LIMIT_A), (1.0, 1e6), (1.0, math.nan)):
        with watch.refusal(f"{voltage_v:g} V at {limit_a:g} A"):
            supply.check_setting(first, voltage_v, limit_a)
    with watch.refusal("a voltage above the rail's maximum"):
        supply.configure(first, LEVELS_V[1], LIMIT_A, LEVELS_V[0])
    with watch.refusal(f"channel {absent}"):
        supply.set_output(absent, False)


@SUPPLY.check
def configuring_switches_nothing_on(supply: Supply, watch: Watch) -> None:
    for channel in supply.channels:
        supply.configure(channel, LEVELS_V[0], LIMIT_A, MOST_V)
        supply.set_remote_sense(channel, False)
        expect((state := supply.output_state(channel)) == "off", f"channel {channel} is {state}.")


@SUPPLY.check
def each_channel_alone_gives_its_voltage_and_no_current(supply: Supply, watch: Watch) -> None:
    for channel in supply.channels:
        for wanted_v in LEVELS_V:
            supply.configure(channel, wanted_v, LIMIT_A, MOST_V)
            supply.set_output(channel, True)
            read_v, accuracy = supply.measure_voltage(channel), supply.voltage_accuracy(channel)
            expect(
                abs(read_v - wanted_v) <= accuracy.bound(read_v) + accuracy.resolution + SETTING_ERROR_V,
                f"channel {channel} reads {read_v:g} V for {wanted_v:g} V.",
            )
        read_a, accuracy = supply.measure_current(channel), supply.current_accuracy(channel, LIMIT_A)
        expect(
            abs(read_a) <= accuracy.bound(read_a) + accuracy.resolution,
            f"channel {channel} gives {read_a:g} A. Is something connected?",
        )
        for other in supply.channels:
            state = supply.output_state(other)
            expect(
                state == ("regulating" if other == channel else "off"),
                f"with only channel {channel} on, channel {other} is {state}.",
            )
        supply.set_output(channel, False)
        expect((state := supply.output_state(channel)) == "off", f"channel {channel} is still {state}.")
