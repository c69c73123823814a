"""The table that describes a model of SCPI supply: its channels and its commands."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from harness.config.limits import listed
from harness.formats.quantities import Amperes, Seconds, Volts, Watts
from harness.formats.toml import Table
from instruments.accuracy_tables import CurrentAccuracy, VoltageAccuracy
from instruments.conditions import Condition
from instruments.templates import Action, ListQuery, Query, Setter

Channel = Annotated[int, Field(ge=1, strict=True)]


class ModeTable(Table):
    """A setting in which a channel does not simply obey its own commands, such as tracking."""

    name: str = Field(min_length=1)
    when: Condition | None = None
    unless: Condition | None = None
    """The mode is on if `when` holds and `unless` does not. Either may be left out."""
    ask_each: list[Channel] = Field([])
    """For a mode that each channel has for itself: those to ask in turn."""
    channels: list[Channel] = Field([])
    """The channels that it acts on. By default the one that was asked, or else all."""
    reply_lists_channels: bool = False
    """The numbers in the reply, if it has any, are the channels that it acts on."""
    clear: Action | None = None
    """Switches it off. Without this, a supply in that mode is refused."""
    disturbs: list[Channel] | None = None
    """The outputs that `clear` may change. By default the one that was asked, or else all."""
    optional: bool = False
    """A supply that does not answer the query draws a warning, and is not refused."""

    @model_validator(mode="after")
    def _can_be_asked(self) -> Self:
        queries = [condition.query for condition in (self.when, self.unless) if condition]
        if not queries:
            raise ValueError('a mode needs when or unless, such as when = { query = "OUTP:TRAC?" }')
        if not self.ask_each and any("{channel}" in text for text in (*queries, self.clear or "")):
            raise ValueError("it names a {channel}, so ask_each must list the channels to ask")
        return self


class LowRange(CurrentAccuracy):
    below_a: Amperes = Field(gt=0)


class ChannelTable(Table):
    max_voltage_v: Volts = Field(gt=0)
    max_protection_v: Volts | None = Field(None, gt=0)
    """The highest over-voltage level that it takes, where that is above its highest voltage."""
    max_current_a: Amperes = Field(gt=0)
    min_current_a: Amperes = Field(0.0, ge=0)
    max_power_w: Watts | None = Field(None, gt=0)
    """Where the channel cannot give its highest voltage and current at once."""
    voltage_accuracy: VoltageAccuracy
    current_accuracy: CurrentAccuracy
    low_range: Annotated[list[LowRange], BeforeValidator(listed)] = Field([])
    """The accuracy of small currents, where the supply changes range by itself. One range, or a list."""


class Commands(Table):
    select: Action | None = None
    """Sent before every other command, where those name no channel."""
    set_voltage: Setter
    set_current: Setter
    get_voltage: Query | None = None
    get_current: Query | None = None
    """These two read the settings back, which catches a supply that clamps or ignores them."""
    on: Action
    off: Action
    measure_voltage: Query
    measure_current: Query
    measure_voltages: ListQuery | None = None
    measure_currents: ListQuery | None = None
    """These two read several channels in one round trip. {channels} becomes a list such as 1,2,3."""
    set_protection: Setter | None = None
    """Sets the over-voltage level."""
    get_protection: Query | None = None
    """Reads the over-voltage level back."""
    reset: list[Action] = Field([])
    """Undo what an earlier user left on a channel. Sent once for each connection, and a refusal is no error."""
    prepare: list[Action] = Field([])
    """Sent after the settings, to clear trips and arm protection."""
    remote_sense: Action | None = None
    local_sense: Action | None = None


class SupplyTable(Table):
    model: str = Field(min_length=1)
    """Text that the reply to *IDN? must contain."""
    port: int | None = Field(None, gt=0, lt=2**16)
    """The port that it listens on, to name when an address is wrong."""
    pace_s: Seconds = Field(0.0, ge=0, le=10)
    """The pause that it needs after each command."""
    error_queue: bool = True
    """Whether it answers SYST:ERR?."""
    min_protection_v: Volts = Field(0.0, ge=0)
    """The lowest over-voltage level that it takes."""
    senses_by_itself: bool = False
    """Whether it uses its sense leads whenever they are wired, with no command."""
    channels: list[ChannelTable] = Field(min_length=1)
    commands: Commands
    status: dict[
        Literal["on", "regulating", "protected", "current-limit", "over-voltage", "over-current", "fault"],
        Condition,
    ]
    modes: list[ModeTable] = Field([])

    @model_validator(mode="after")
    def _modes_fit_its_channels(self) -> Self:
        for index, mode in enumerate(self.modes):
            highest = max([*mode.ask_each, *mode.channels, *(mode.disturbs or ())], default=1)
            if highest > len(self.channels):
                raise ValueError(f"modes.{index} names channel {highest}, which the table does not list")
            for condition in (mode.when, mode.unless):
                if condition and len(condition.bits) not in (0, 1, len(self.channels) * bool(mode.ask_each)):
                    raise ValueError(
                        f"modes.{index}: bits must hold one bit, or with ask_each one for each channel"
                    )
        return self

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if "on" not in self.status:
            raise ValueError('status.on is required, such as on = { query = "OUTP?" }')
        for name, condition in self.status.items():
            if len(condition.bits) not in (0, 1, len(self.channels)):
                raise ValueError(f"status.{name}.bits must hold one bit, or one for each channel")
        if len(self.channels) > 1 and "{channel}" not in (self.commands.select or ""):
            named = {f"commands.{key}": value for key, value in self.commands if isinstance(value, str)}
            named |= {f"status.{key}": one.query for key, one in self.status.items() if len(one.bits) < 2}
            for place, template in named.items():
                if "{channel" not in template and place != "status.fault":  # which may be the whole supply's
                    raise ValueError(f"{place} names no {{channel}}, and no commands.select does")
        return self
