"""Chooses the value of each of a radio's settings, and works out what changes in its tables with them."""

from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from harness.config.axis_names import CHANNEL, FREQUENCY, PHY, TX_SETTING, AxisValue, AxisValues
from harness.config.axis_values import parse_value, shown
from harness.config.limits import Limit
from harness.config.overlays import overlay, table_at
from harness.config.settings_spec import (
    AxisSetting,
    FrequencySetting,
    RadioSettings,
    as_word,
)
from harness.errors import InputError, collecting_errors
from harness.formats.quantities import parse_quantity
from harness.formats.toml import Steps, validate_blaming

SAME_HZ = 0.5
NEAR_DB = 1.0  # a link.tx_power this near to a setting's is taken for that setting's true power
ANY_FREQUENCY = {"range": {"min": 1, "max": 1e12}}


@dataclass
class RadioTuning:
    """One profile at one value of each setting."""

    values: dict[str, AxisValue] = field(default_factory=dict)  # of the axes that can be set
    words: dict[str, str] = field(default_factory=dict)  # for the console's placeholders
    under: dict[str, Any] = field(default_factory=dict)  # between the profile and the bench file's table
    over: dict[str, Any] = field(default_factory=dict)  # over both
    limits: dict[str, list[Limit]] = field(default_factory=dict)
    transmitter: "RadioTuning | None" = None  # if that has a profile of its own

    def merged(self, profile: dict[str, Any], table: dict[str, Any]) -> dict[str, Any]:
        return overlay(overlay(overlay(profile, self.under), table), self.over)


class Tuner:
    """The settings of one profile with the bench file's `table` over it, for the `ends` that run it."""

    def __init__(
        self,
        profile: dict[str, Any],
        table: dict[str, Any],
        driver_class: Any,
        ends: Collection[str],
        blame: Callable[[Steps], str],
    ) -> None:
        self._profile, self._table, self._driver, self._blame = profile, table, driver_class, blame
        self._ends, self._section = ends, driver_class.SECTION
        self._merged = overlay(profile, table)
        # A user's driver may call its own table `settings`.
        is_ours = "settings" in self._merged and self._section != "settings"
        written = _narrowed(profile, table) if is_ours else {}
        declared = validate_blaming(RadioSettings, written, lambda steps: blame(["settings", *steps])).by_axis
        self.settings = dict(declared)
        if FREQUENCY not in declared:
            self.settings[FREQUENCY] = FrequencySetting.model_validate(ANY_FREQUENCY)
        self._has_own_frequencies = FREQUENCY in declared or CHANNEL not in declared
        self._reaching = {
            axis for axis, setting in self.settings.items() if self._reaches(setting, self._merged)
        }
        self._reaching -= set() if "tx" in ends else {TX_SETTING}
        self._power_offset_db = 0.0
        self._nominal: dict[str, AxisValue] = {}
        problems = [problem for setting in declared.values() for problem in self._mistakes(setting)]
        for choose in () if problems else (self._choose_phy, self._choose_frequency, self._choose_tx_setting):
            with collecting_errors(problems):
                choose()
        if problems:
            raise InputError("\n".join(problems))

    @property
    def settable(self) -> list[str]:
        reaching = self._reaching | ({FREQUENCY} if CHANNEL in self._reaching else set())
        return [axis for axis in self.settings if axis in reaching and table_at(self._merged, "link")]

    def at(self, wanted: AxisValues) -> RadioTuning:
        """`wanted` has only settable axes. Raises one InputError for all the values that are not allowed."""
        values = dict(self._nominal)
        problems: list[str] = []
        for axis, value in wanted.items():
            with collecting_errors(problems):
                values = self._moved(values, axis, value) if value != self._nominal.get(axis) else values
        if problems:
            raise InputError("\n".join(problems))
        tuning = RadioTuning({axis: values[axis] for axis in self.settable if axis in values})
        for axis, value in values.items():
            self._apply(tuning, self.settings[axis], value)
        return tuning

    def _moved(self, values: dict[str, AxisValue], axis: str, value: AxisValue) -> dict[str, AxisValue]:
        setting, channels = self.settings[axis], self.settings.get(CHANNEL)
        by_channel = axis == FREQUENCY and not (self._has_own_frequencies and FREQUENCY in self._reaching)
        if not (by_channel or setting.allows(value)):
            raise InputError(f"{shown(axis, value)} is not allowed. settings.{axis} has {setting.allowed()}.")
        moved = values | {axis: value}
        if axis == CHANNEL:
            moved[FREQUENCY] = parse_value(FREQUENCY, setting.result_of(value))
        elif axis == FREQUENCY and channels:
            moved.pop(CHANNEL, None)
            if (channel := channels.value_giving(float(value), SAME_HZ)) is not None:
                moved[CHANNEL] = channel
            elif by_channel or self._needs_channel:
                raise InputError(_no_channel(channels, float(value)))
        return moved

    def _apply(self, tuning: RadioTuning, setting: AxisSetting, value: AxisValue) -> None:
        axis, effects = setting.AXIS, setting.effects_of(value)
        tuning.words |= setting.words_of(value)
        if axis not in self.settable:
            return
        changes: dict[str, Any] = {"link": effects.link, **(effects.model_extra or {})}
        if setting.key and not (axis == TX_SETTING and isinstance(value, str)):
            changes = overlay(changes, {self._section: {setting.key: value}})
        if setting.LINK_KEY and (result := setting.result_of(value)) is not None:
            result = round(result + self._power_offset_db * (axis == TX_SETTING), 9)
            changes = overlay(changes, {"link": {setting.LINK_KEY[0]: result}})
        if value == self._nominal.get(axis):  # so the bench file's own keys describe the nominal corner
            tuning.under = overlay(tuning.under, changes)
        else:
            tuning.over = overlay(tuning.over, changes)
        for metric, limits in effects.limits.items():
            stated = [limit.model_copy(update={"when": limit.when | {axis: value}}) for limit in limits]
            tuning.limits.setdefault(metric, []).extend(stated)

    def _reaches(self, setting: AxisSetting, table: dict[str, Any]) -> bool:
        """Whether the radio is told of it. Only then may a figure be filed under its value."""
        axis, names = setting.AXIS, setting.placeholders
        if setting.key or any(effects.model_extra for effects in setting.listed.values()):
            return self._section in self._profile or "driver" not in self._table
        if axis == CHANNEL:
            names |= self.settings[FREQUENCY].placeholders
        if not hasattr(self._driver, "sends"):
            return not names.isdisjoint(getattr(self._driver, "SETTABLE", ()))
        ends = [end for end in self._ends if end == "tx" or axis != TX_SETTING]
        own, usual = table_at(table, self._section), table_at(self._profile, self._section)
        return bool(ends) and all(self._driver.sends(names, end, own, usual) for end in ends)

    @property
    def _needs_channel(self) -> bool:
        section = str(table_at(self._merged, self._section))
        channels = self.settings[CHANNEL]
        return bool(channels.key) or any(f"{{{name}}}" in section for name in channels.placeholders)

    def _mistakes(self, setting: AxisSetting) -> list[str]:
        axis = setting.AXIS
        problems = [
            f"{self._blame(['settings', axis, 'values', as_word(value), key])}: unknown key. A value may have "
            f"link, words, limits and {self._section}."
            for value, effects in setting.listed.items()
            for key in effects.model_extra or {}
            if key != self._section and "driver" not in self._table
        ]
        is_whole_profile = len(self._ends) > 1 and "driver" not in self._table
        if is_whole_profile and axis not in self._reaching and not self._reaches(setting, self._profile):
            names = " or ".join(f"{{{name}}}" for name in sorted(setting.placeholders))
            advice = (
                f"Put {names} in a command of {self._section}.setup, for each end that needs it."
                if hasattr(self._driver, "sends")
                else "Give the key of the driver's table that takes it, or name it in the driver's SETTABLE."
            )
            problems.append(f"{self._blame(['settings', axis])}: nothing tells the radio of it. {advice}")
        return problems

    def _stated(
        self, setting: AxisSetting, layers: Sequence[dict[str, Any]] = ()
    ) -> tuple[AxisValue | None, float | None]:
        """Its nominal value, and the link's frequency or power, from the last of the two files to give either."""
        for layer in layers or (self._table, self._profile):
            nominal = table_at(layer, "settings", setting.AXIS).get("nominal")
            if nominal is None and setting.key:
                nominal = self._from_key(setting, table_at(layer, self._section).get(setting.key))
            result = None
            if setting.LINK_KEY:
                with suppress(ValueError):  # the link's own check will name the place
                    key, unit = setting.LINK_KEY
                    result = parse_quantity(table_at(layer, "link").get(key, ""), unit)
            if nominal is not None or result is not None:
                return None if nominal is None else parse_value(setting.AXIS, nominal), result
        return None, None

    def _from_key(self, setting: AxisSetting, written: Any) -> AxisValue | None:
        """A value that is not the setting's is left to the driver's own check."""
        with suppress(ValueError, InputError):
            if written is not None and setting.LINK_KEY and setting.AXIS != CHANNEL:
                written = parse_quantity(written, setting.LINK_KEY[1])
            if written is not None and setting.allows(value := parse_value(setting.AXIS, written)):
                return value
        return None

    def _require_nominal(self, setting: AxisSetting, value: AxisValue | None) -> AxisValue:
        if value is None or not setting.allows(value):
            cause = (
                "this key is required" if value is None else f"{shown(setting.AXIS, value)} is not allowed"
            )
            place = self._blame(["settings", setting.AXIS, "nominal"])
            raise InputError(f"{place}: {cause}. Its values are {setting.allowed()}.")
        return value

    def _choose_phy(self) -> None:
        if setting := self.settings.get(PHY):
            self._nominal[PHY] = self._require_nominal(setting, self._stated(setting)[0])

    def _choose_frequency(self) -> None:
        frequencies, channels = self.settings[FREQUENCY], self.settings.get(CHANNEL)
        nominal, link_hz = self._stated(frequencies)
        channel, channels_link_hz = self._stated(channels) if channels else (None, None)
        if "nominal" in table_at(self._table, "settings", FREQUENCY) and not self._chosen_here(CHANNEL):
            channel = None
        elif channel is not None and not self._chosen_here(FREQUENCY):
            link_hz = channels_link_hz
            nominal = None if self._chosen_here(CHANNEL) else nominal
        stated_hz = [] if nominal is None else [float(self._require_nominal(frequencies, nominal))]
        if channels and channel is not None:
            stated_hz.append(channels.result_of(self._require_nominal(channels, channel)) or 0)
        stated_hz += [] if link_hz is None else [link_hz]
        if not stated_hz:
            return
        place = self._blame(["link", "frequency"] if link_hz else ["settings", FREQUENCY, "nominal"])
        if max(stated_hz) - min(stated_hz) > SAME_HZ:
            both = " and ".join(shown(FREQUENCY, hz) for hz in (min(stated_hz), max(stated_hz)))
            raise InputError(f"{place}: it differs from a setting's nominal value: {both}. Give only one.")
        self._nominal[FREQUENCY] = parse_value(FREQUENCY, stated_hz[0])
        if channels and (channel := channels.value_giving(stated_hz[0], SAME_HZ)) is not None:
            self._nominal[CHANNEL] = channel
        elif channels and self._needs_channel:
            raise InputError(f"{place}: {_no_channel(channels, stated_hz[0])}")

    def _chosen_here(self, axis: str) -> bool:
        """By the bench file."""
        return "nominal" in table_at(self._table, "settings", axis)

    def _choose_tx_setting(self) -> None:
        if not (setting := self.settings.get(TX_SETTING)):
            return
        follows_link = TX_SETTING in getattr(self._driver, "SETTABLE", ())
        nominal, link_dbm = self._stated(setting)
        if nominal is None and link_dbm is not None and follows_link and setting.rule:
            self._nominal[TX_SETTING] = setting.rule.value_for(link_dbm)
            return
        if nominal is None:
            # A bench file's link.tx_power may include an amplifier's gain, so it never turns the radio up.
            nominal, usual_dbm = self._stated(setting, [self._profile])
            if nominal is None and usual_dbm is not None:
                nominal = setting.value_giving(usual_dbm, NEAR_DB)
                if nominal is None:
                    raise InputError(
                        f"{self._blame(['settings', TX_SETTING])}: no value gives the profile's link.tx_power, "
                        f"{usual_dbm:g} dBm. Name the nominal one, of {setting.allowed()}."
                    )
        self._nominal[TX_SETTING] = nominal = self._require_nominal(setting, nominal)
        if link_dbm is not None and (usual_dbm := setting.result_of(nominal)) is not None:
            self._power_offset_db = link_dbm - usual_dbm
        if follows_link and self._power_offset_db:
            raise InputError(
                f"{self._blame(['link', 'tx_power'])}: it differs from settings.tx_setting.nominal."
            )


def _narrowed(profile: dict[str, Any], table: dict[str, Any]) -> Any:
    """Both files' settings. A list in the bench file replaces the profile's values, and keeps what follows."""
    written = overlay(profile, table)["settings"]
    for axis in table_at(table, "settings") if isinstance(written, dict) else ():
        given, usual = table_at(table, "settings", axis), table_at(profile, "settings", axis)
        if isinstance(given.get("values"), list) and usual:
            axis_table = {key: v for key, v in written[axis].items() if key != "range" or key in given}
            if effects := table_at(usual, "values"):
                names = [as_word(v) if isinstance(v, float) else str(v) for v in given["values"]]
                axis_table["values"] = {name: effects.get(name, {}) for name in names}
            written = written | {axis: axis_table}
        elif "range" in given and "values" not in given and isinstance(usual.get("values"), list):
            written = written | {axis: written[axis] | {"values": []}}
    return written


def _no_channel(channels: AxisSetting, frequency_hz: float) -> str:
    ends = [*channels.listed, *(channels.span or ())[:2]]
    known_hz = [hz for value in ends if (hz := channels.result_of(value)) is not None]
    return (
        f"no channel is at {shown(FREQUENCY, frequency_hz)}. settings.channel has {channels.allowed()}, "
        f"from {shown(FREQUENCY, min(known_hz))} to {shown(FREQUENCY, max(known_hz))}."
    )


def parse_settings(
    values: Mapping[str, object], settable: Collection[str], problems: list[str]
) -> dict[str, AxisValue]:
    """Those that are values of settable axes. What is wrong with the others joins the problems."""
    wanted = {}
    if CHANNEL in values and FREQUENCY in values:
        problems.append(f"give either {CHANNEL} or {FREQUENCY}, since each decides the other.")
    for axis, value in values.items():
        with collecting_errors(problems, f"{axis}: "):
            if axis not in settable:
                raise InputError(f"the profile has no such setting. It has: {', '.join(settable) or 'none'}.")
            is_whole = isinstance(value, float) and value.is_integer()
            wanted[axis] = parse_value(axis, f"{value:.0f}" if is_whole else value)
    return wanted
