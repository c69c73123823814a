"""Any SCPI supply, driven from a table of its commands."""

import math
import re
from collections.abc import Callable, Collection, Sequence
from functools import cache, partial
from pathlib import Path
from typing import Any, ClassVar

from pydantic import Field

from harness.capabilities.accuracy import Accuracy
from harness.capabilities.device import DriverContext
from harness.capabilities.instruments import OutputState, SupplyMode
from harness.contracts.revisions import added_in
from harness.errors import InputError, RackError
from harness.formats.toml import Table, read_toml, validate
from harness.transport.port import TransportError
from harness.transport.scpi import NoValue, Reply
from harness.transport.scpi_values import number, to_float
from instruments.accuracy_tables import CurrentAccuracy, VoltageAccuracy
from instruments.conditions import Condition
from instruments.scpi_instrument import ScpiInstrument, ScpiSettings
from instruments.supplies.table import ChannelTable, ModeTable, SupplyTable

READ_BACK_TOLERANCE = 0.0051  # volts or amperes: half the coarsest step of a bench supply
PROTECTION_TOLERANCE_V = 0.1  # an over-voltage level may have coarser steps than the output


class SupplySettings(ScpiSettings):
    voltage_accuracy: VoltageAccuracy | None = None
    """The accuracy of voltage readings on every channel, in place of the driver's own figures."""
    current_accuracy: CurrentAccuracy | None = None
    """The accuracy of current readings on every channel, in place of the driver's own figures."""


class OwnTableSettings(SupplySettings):
    table: str = Field(min_length=1)
    """The TOML file that holds the supply's channels and commands."""


def read_table(path: Path) -> SupplyTable:
    return validate(SupplyTable, read_toml(path), path)


@cache
def _shipped_table(name: str) -> SupplyTable:
    return read_table(Path(__file__).with_name(name))


class TableSupply(ScpiInstrument):
    Settings: ClassVar[type[Table]] = SupplySettings
    table_file: ClassVar[str]

    def __init__(self, settings: Any, site: DriverContext, table: SupplyTable | None = None) -> None:
        self.table = table = table or _shipped_table(self.table_file)
        self.model, self.socket_port = table.model, table.port
        self.pace_s, self.has_error_queue = table.pace_s, table.error_queue
        self.unanswered_modes: set[str] = set()
        super().__init__(settings, site)

    @property
    def channels(self) -> range:
        return range(1, len(self.table.channels) + 1)

    @property
    def can_sense_remotely(self) -> bool:
        return self.table.senses_by_itself or self.table.commands.remote_sense is not None

    def check_setting(self, channel: int, voltage_v: float, current_limit_a: float) -> None:
        limits, name = self._channel(channel), f"channel {channel}'s"
        self.require(f"{name} voltage", voltage_v, 0, limits.max_voltage_v, "V")
        self.require(
            f"{name} current limit", current_limit_a, limits.min_current_a, limits.max_current_a, "A"
        )
        self.require(f"{name} power", voltage_v * current_limit_a, 0, limits.max_power_w or math.inf, "W")

    def configure(self, channel: int, voltage_v: float, current_limit_a: float, max_voltage_v: float) -> None:
        self.check_setting(channel, voltage_v, current_limit_a)
        self.require(f"the voltage of the rail on channel {channel}", voltage_v, 0, max_voltage_v, "V")
        self._require_no_mode(channel)
        commands = self.table.commands
        self._set(commands.set_current, channel, current_limit_a)
        self._set(commands.set_voltage, channel, voltage_v)
        # A level equal to the output would trip on its ripple.
        level_v = max(round(max_voltage_v, 6), round(1.02 * voltage_v, 3), self.table.min_protection_v)
        limits = self._channel(channel)
        level_v = min(level_v, limits.max_protection_v or limits.max_voltage_v)
        if commands.set_protection:
            self._set(commands.set_protection, channel, level_v)
        for template in commands.reset:  # only now, since a sequence that stops falls back to the settings
            command, select = self._fill(template, channel)
            self.reset_modes(command, optional=True, after=select)
        for command in commands.prepare:
            self._set(command, channel)
        read_backs = (commands.get_voltage, voltage_v, "V"), (commands.get_current, current_limit_a, "A")
        for query, wanted, unit in read_backs:
            if query:
                self.confirm(
                    f"channel {channel}", self._read(query, channel, unit), wanted, READ_BACK_TOLERANCE
                )
        self._confirm_protection(channel, level_v)

    def active_modes(self) -> list[SupplyMode]:
        return self._modes_of(self.channels)

    def is_on(self, channel: int) -> bool:
        return self._holds(self.table.status["on"], channel)

    def set_remote_sense(self, channel: int, on: bool) -> None:
        self._channel(channel)
        if on and not self.can_sense_remotely:
            raise InputError(f"{self.device}: the {self.model} has no command for remote sense.")
        if command := self.table.commands.remote_sense if on else self.table.commands.local_sense:
            self._set(command, channel)

    def set_output(self, channel: int, on: bool) -> None:
        if on:
            self._set(self.table.commands.on, channel)
            self.settle()
        else:
            command, select = self._fill(self.table.commands.off, channel)
            self.switch_off(command, partial(self.is_on, channel), select)

    def output_state(self, channel: int) -> OutputState:
        if "regulating" in self.table.status and self._says_it_regulates(channel):
            return "regulating"
        for trouble in ("over-voltage", "over-current", "fault"):
            if self._holds(self.table.status.get(trouble), channel):
                return trouble
        if not self.is_on(channel):
            return "off"
        return (
            "current-limit" if self._holds(self.table.status.get("current-limit"), channel) else "regulating"
        )

    def measure_voltage(self, channel: int) -> float:
        return self._read(self.table.commands.measure_voltage, channel, "V")

    def measure_current(self, channel: int) -> float:
        return self._read(self.table.commands.measure_current, channel, "A")

    def measure_voltages(self, channels: Sequence[int]) -> list[float]:
        if len(channels) > 1 and (template := self.table.commands.measure_voltages):
            return self._read_each(template, channels, "V")
        return [self.measure_voltage(channel) for channel in channels]

    def measure_currents(self, channels: Sequence[int]) -> list[float]:
        if len(channels) > 1 and (template := self.table.commands.measure_currents):
            return self._read_each(template, channels, "A")
        return [self.measure_current(channel) for channel in channels]

    def voltage_accuracy(self, channel: int) -> Accuracy:
        stated: VoltageAccuracy = self.settings.voltage_accuracy or self._channel(channel).voltage_accuracy
        return stated.stated()

    def current_accuracy(self, channel: int, current_a: float) -> Accuracy:
        limits = self._channel(channel)
        holding = [one for one in limits.low_range if abs(current_a) < one.below_a]
        low_range = min(holding, key=lambda one: one.below_a, default=None)
        return (self.settings.current_accuracy or low_range or limits.current_accuracy).stated()

    @added_in(3)
    def _says_it_regulates(self, channel: int) -> bool:
        """Whether the channel regulates. A yes saves one query for each kind of trouble."""
        return self._holds(self.table.status["regulating"], channel)

    @added_in(2)
    def _require_no_mode(self, channel: int) -> None:
        """Refuses a channel that is in a mode such as tracking, unless clearing that affects no other channel.

        A run has cleared such modes already. A driver used by itself cannot know who uses the other outputs.
        """
        for mode in self._modes_of([channel]):
            if mode.clear and mode.channels == {channel} and not mode.disturbs:
                mode.clear()
            elif channel in mode.channels:
                raise RackError(f"{self.device}: {mode.name} is on, so nothing was set. Switch it off.")

    @added_in(2)
    def _confirm_protection(self, channel: int, level_v: float) -> None:
        what, commands = f"channel {channel}'s over-voltage protection", self.table.commands
        if commands.set_protection and commands.get_protection:
            held_v = self._read(commands.get_protection, channel, "V")
            self.confirm(what, held_v, level_v, PROTECTION_TOLERANCE_V)
        if "protected" in self.table.status and not self._holds(self.table.status["protected"], channel):
            raise RackError(f"{self.device}: {what} was switched on but reads as off.")

    def _modes_of(self, channels: Collection[int]) -> list[SupplyMode]:
        """The modes that are on. It does not ask about those that cannot affect these channels."""
        found: list[SupplyMode | None] = []
        for mode in self.table.modes:
            for asked in mode.ask_each or (None,):
                if not set(mode.channels or ([asked] if asked else self.channels)).isdisjoint(channels):
                    found.append(self._ask_mode(mode, asked))
        return [mode for mode in found if mode]

    def _channel(self, channel: int) -> ChannelTable:
        if channel not in self.channels:
            known = ", ".join(map(str, self.channels))
            raise InputError(
                f"{self.device}: the {self.model} has no settable channel {channel}, only {known}."
            )
        return self.table.channels[channel - 1]

    def _fill(self, template: str, channel: int, value: float = 0) -> tuple[str, str | None]:
        """The command, and the one that must go before it."""
        self._channel(channel)
        select = self.table.commands.select
        command = template.format(channel=channel, value=number(value))
        return command, select.format(channel=channel) if select else None

    def _set(self, template: str, channel: int, value: float = 0) -> None:
        command, select = self._fill(template, channel, value)
        self.scpi.set(command, after=select)

    def _read(self, template: str, channel: int, unit: str) -> float:
        """Some makes put the unit after the number."""
        query, select = self._fill(template, channel)
        return self._ask_meter(lambda reply: to_float(reply.removesuffix(unit)), query, select)

    def _read_each(self, template: str, channels: Sequence[int], unit: str) -> list[float]:
        def parse(reply: str) -> list[float]:
            values = [to_float(field.removesuffix(unit)) for field in reply.split(",")]
            if len(values) != len(channels):
                raise ValueError(f"does not hold {len(channels)} numbers")
            return values

        for channel in channels:
            self._channel(channel)
        return self._ask_meter(parse, template.format(channels=",".join(map(str, channels))), None)

    def _ask_meter(self, parse: Callable[[str], Reply], query: str, select: str | None) -> Reply:
        ask = partial(self.scpi.query_as, parse, query, after=select)
        try:
            return ask()
        except NoValue:  # a supply cannot overload its own meter, so this was no reading at all
            value = ask()
            self.scpi.wire.recovered("no-value", f"{query} gave no value once; asked again.")
            return value

    def _holds(self, condition: Condition | None, channel: int) -> bool:
        return condition is not None and self._evaluate(condition, channel)[0]

    def _evaluate(self, condition: Condition, channel: int) -> tuple[bool, str]:
        """Whether the condition holds, and the reply that says so."""
        return condition.ask(self.scpi, channel, self._fill(condition.query, channel)[1])

    def _ask_mode(self, mode: ModeTable, asked: int | None) -> SupplyMode | None:
        channel, reply = asked or min(mode.channels or self.channels), ""
        if mode.name in self.unanswered_modes:
            return None
        for condition, wanted in ((mode.unless, False), (mode.when, True)):
            try:
                holds, reply = self._evaluate(condition, channel) if condition else (wanted, reply)
            except TransportError as error:
                self.scpi.open()  # raises if the whole supply is silent, and not only on this query
                if not mode.optional:
                    raise RackError(f"{error} So it is not known whether {mode.name} is on.") from None
                self.unanswered_modes.add(mode.name)
                return None
            if holds != wanted:
                return None
        listed = re.findall("[0-9]+", reply) if mode.reply_lists_channels else []
        by_default = [asked] if asked else self.channels
        return SupplyMode(
            mode.name,
            frozenset([n for n in self.channels if str(n) in listed] or mode.channels or by_default),
            frozenset(by_default if mode.disturbs is None else mode.disturbs),
            partial(self._set, mode.clear, channel) if mode.clear else None,
        )


class ScpiSupply(TableSupply):
    Settings: ClassVar[type[Table]] = OwnTableSettings

    def __init__(self, settings: OwnTableSettings, site: DriverContext) -> None:
        super().__init__(settings, site, read_table(site.folder / settings.table))
