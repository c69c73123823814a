"""The `settings` table of a profile: what a radio can be set to, and what follows from each value."""

import re
from contextlib import suppress
from decimal import Decimal
from functools import cached_property
from typing import Annotated, Any, ClassVar, Self

from pydantic import AfterValidator, ConfigDict, Field, model_validator

from harness.config.axis_names import CHANNEL, FREQUENCY, PHY, TX_SETTING, AxisValue
from harness.config.axis_values import parse_value, shown
from harness.config.limits import Limits
from harness.errors import InputError
from harness.formats.quantities import Dbm, Decibels, Hertz, parse_quantity
from harness.formats.toml import Table

TAKEN_NAMES = ("packets", "seconds", FREQUENCY, CHANNEL, PHY, TX_SETTING)
MOST_SHOWN = 24


def _is_safe_in_a_command(word: str | int | float) -> str | int | float:
    if not re.fullmatch(r"[\w.,:+@%/=-]+", str(word), re.ASCII):
        raise ValueError(f"{word!r} goes into commands, so it may hold only letters, digits and _.,:+@%/=-")
    return word


def _is_free(name: str) -> str:
    if name in TAKEN_NAMES or not re.fullmatch(r"[a-z]\w*", name, re.ASCII):
        raise ValueError(f"a word's name begins with a small letter, and is none of {', '.join(TAKEN_NAMES)}")
    return name


Word = Annotated[str | int | float, AfterValidator(_is_safe_in_a_command)]
WordName = Annotated[str, AfterValidator(_is_free)]


def _exact(number: float | str) -> Decimal:
    return Decimal(str(number))


def _int_if_whole(number: Decimal) -> float:
    return int(number) if number == number.to_integral_value() else float(number)


def as_word(value: AxisValue) -> str:
    """As a console gets it: 11 and not 11.0, and never with an exponent."""
    return value if isinstance(value, str) else f"{_exact(value).normalize() + 0:f}"


class LinearRule(Table):
    """Gives at_zero + per_step × the value."""

    at_zero: float = 0.0
    """The result for the value 0."""
    per_step: float = 1.0
    """How much the result grows when the value grows by 1."""

    @model_validator(mode="after")
    def _tells_values_apart(self) -> Self:
        if not self.per_step:
            raise ValueError("per_step cannot be 0")
        return self

    def of(self, value: float) -> float:
        return _int_if_whole(_exact(self.at_zero) + _exact(self.per_step) * _exact(value))

    def value_for(self, result: float) -> float:
        return _int_if_whole((_exact(result) - _exact(self.at_zero)) / _exact(self.per_step))


class FrequencyRule(LinearRule):
    at_zero: Hertz
    """The frequency that channel 0 has, or would have."""
    per_step: Hertz
    """The channel spacing."""


class PowerRule(LinearRule):
    at_zero: Dbm = 0.0
    """The power that the setting 0 gives, or would give."""
    per_step: Decibels = 1.0
    """How much the power grows when the setting grows by 1."""


class ValueRange(Table):
    min: float | str
    """The lowest value."""
    max: float | str
    """The highest value."""
    step: float | str | None = None
    """The step between values. By default 1, and for a frequency any value is allowed."""


class ValueEffects(Table):
    """What follows from one value. The driver's own table may stand here too."""

    model_config = ConfigDict(extra="allow")

    link: dict[str, Any] = Field(default_factory=dict)
    """Changes to the table `link`, such as `packet_rate`, `tx_power` or `model`. Changes to the driver's own
    table may stand beside this key."""
    words: dict[WordName, Word] = Field(default_factory=dict)
    """Text for the console's commands. With `words.mode = "m1"`, {mode} is `m1`."""
    limits: Limits = Field(default_factory=dict)
    """The limits that hold with this value."""


class AxisSetting(Table):
    AXIS: ClassVar[str] = PHY
    LINK_KEY: ClassVar[tuple[str, str] | None] = None  # the key of `link` that it decides, and its unit

    nominal: str | float | None = None
    """The value when the axis is not varied. By default, the one that gives `link.frequency` or
    `link.tx_power`."""
    values: list[str | float] | dict[str, ValueEffects] = Field(default_factory=list)
    """The allowed values. Write a list, or a table that says what changes with each value."""
    range: ValueRange | None = None
    """The allowed values, as a range."""
    words: dict[WordName, LinearRule] = Field(default_factory=dict)
    """Numbers for the console's commands, worked out from the value. With `tenths = { per_step = 10 }`,
    {tenths} is ten times the value."""
    key: str | None = Field(None, min_length=1)
    """The key in the driver's own table that is set to the value."""

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        try:
            listed, span = self.listed, self.span
            if self.nominal is not None:
                parse_value(self.AXIS, self.nominal)
        except InputError as error:
            raise ValueError(str(error)) from None
        names = {frozenset(effects.words) for effects in listed.values()}
        if span:
            names.add(frozenset())  # the values of a range have no words of their own
        for wrong, cause in (
            (not (listed or span), "give its values, or a range"),
            (len(listed) < len(self.values), "a value is given twice"),
            (len(names) > 1, "every value needs the same words"),
            (
                self.words and any(isinstance(v, str) for v in listed),
                "words by a rule need numbers as values",
            ),
        ):
            if wrong:
                raise ValueError(cause)
        for value in listed:
            _is_safe_in_a_command(value)
            if self.result_of(value) is None and self.AXIS == CHANNEL:
                raise ValueError(
                    f"channel {value} has no frequency. Give the rule frequency, or its link.frequency"
                )
        if span and self.AXIS == CHANNEL and not self.rule:
            raise ValueError('a range needs a rule: frequency = { at_zero = "2402 MHz", per_step = "2 MHz" }')
        return self

    @property
    def rule(self) -> LinearRule | None:
        return None

    @cached_property
    def listed(self) -> dict[AxisValue, ValueEffects]:
        table = self.values if isinstance(self.values, dict) else dict.fromkeys(self.values, ValueEffects())
        return {parse_value(self.AXIS, value): effects for value, effects in table.items()}

    @cached_property
    def span(self) -> tuple[float, float, float] | None:
        """The range's least value, its greatest, and its step."""
        if not self.range:
            return None
        written = self.range.min, self.range.max, 1 if self.range.step is None else self.range.step
        low, high, step = (parse_value(self.AXIS, number) for number in written)
        if isinstance(low, str) or isinstance(high, str) or isinstance(step, str) or low > high or step <= 0:
            raise InputError("a range needs numbers, with min no higher than max and a step above 0.")
        return low, high, step

    @property
    def placeholders(self) -> set[str]:
        return {self.AXIS, *self.words, *(name for effects in self.listed.values() for name in effects.words)}

    def allows(self, value: AxisValue) -> bool:
        if value in self.listed or isinstance(value, str) or not self.span:
            return value in self.listed
        low, high, step = self.span
        steps = (_exact(value) - _exact(low)) / _exact(step)
        return low <= value <= high and steps == steps.to_integral_value()

    def allowed(self) -> str:
        """For a message: "11 to 26"."""

        def bare(value: AxisValue) -> str:
            return shown(self.AXIS, value).removeprefix(f"{self.AXIS} ")

        parts = [bare(value) for value in self.listed]
        if len(parts) > MOST_SHOWN:
            parts[MOST_SHOWN:] = ["…"]
        if self.span:
            low, high, step = self.span
            steps = "" if step == 1 else f" in steps of {bare(step)}"
            parts.append(f"{bare(low)} to {bare(high)}{steps}")
        return ", ".join(parts)

    def effects_of(self, value: AxisValue) -> ValueEffects:
        return self.listed.get(value) or ValueEffects()

    def words_of(self, value: AxisValue) -> dict[str, str]:
        words: dict[str, AxisValue] = {self.AXIS: value, **self.effects_of(value).words}
        words |= {name: rule.of(float(value)) for name, rule in self.words.items()}
        return {name: as_word(word) for name, word in words.items()}

    def result_of(self, value: AxisValue) -> float | None:
        """The frequency in Hz or the power in dBm that it gives, if the profile says."""
        if self.LINK_KEY and (stated := self.effects_of(value).link.get(self.LINK_KEY[0])) is not None:
            return parse_quantity(stated, self.LINK_KEY[1])
        return self.rule.of(value) if self.rule and not isinstance(value, str) else None

    def value_giving(self, result: float, within: float) -> AxisValue | None:
        """The allowed value whose frequency or power is nearest, if it is that near."""
        values = list(self.listed)
        if self.rule and self.span:
            low, high, step = self.span
            with suppress(OverflowError):
                steps = round((min(max(self.rule.value_for(result), low), high) - low) / step)
                values.append(_int_if_whole(_exact(low) + steps * _exact(step)))
        misses = {v: abs(given - result) for v in values if (given := self.result_of(v)) is not None}
        near = [value for value, miss in misses.items() if miss <= within and self.allows(value)]
        return min(near, key=misses.__getitem__, default=None)


class FrequencySetting(AxisSetting):
    AXIS = FREQUENCY
    LINK_KEY = "frequency", "Hz"

    @property
    def rule(self) -> LinearRule:
        return LinearRule()


class ChannelSetting(AxisSetting):
    AXIS = CHANNEL
    LINK_KEY = "frequency", "Hz"

    frequency: FrequencyRule | None = None
    """The frequency of each channel: `at_zero` + `per_step` × the channel."""

    @property
    def rule(self) -> LinearRule | None:
        return self.frequency


class TxSetting(AxisSetting):
    AXIS = TX_SETTING
    LINK_KEY = "tx_power", "dBm"

    tx_power: PowerRule | None = None
    """The nominal power of each setting: `at_zero` + `per_step` × the setting. For a setting in dBm, write
    `tx_power = { per_step = "1 dB" }`."""

    @property
    def rule(self) -> LinearRule | None:
        return self.tx_power


class RadioSettings(Table):
    frequency: FrequencySetting | None = Field(None, alias=FREQUENCY)
    """The carrier frequencies that the radio can be set to."""
    channel: ChannelSetting | None = None
    """The radio's channels."""
    phy: AxisSetting | None = None
    """The radio's PHYs: its data rates or modulations."""
    tx_setting: TxSetting | None = None
    """The radio's transmit power settings."""

    @property
    def by_axis(self) -> dict[str, AxisSetting]:
        return {s.AXIS: s for s in (self.phy, self.frequency, self.channel, self.tx_setting) if s}
