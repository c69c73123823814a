"""The settings of boards that are made from a profile: each is on what its own commands have told it."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import suppress

from harness.config.axis_names import CHANNEL, FREQUENCY, TX_SETTING, AxisValue
from harness.config.axis_values import parse_value
from harness.config.dut_plan import DutPlan
from harness.config.settings_spec import AxisSetting, RadioSettings
from harness.errors import InputError

MARK = re.compile(r"@@(\w+)@@")  # stands for a setting's word, in a command or a reply


class HeardSettings:
    def __init__(self, plan: DutPlan, declared: RadioSettings) -> None:
        self._nominal, self._declared = plan, declared.by_axis
        self._plans: dict[str, DutPlan] = {}
        self.words: dict[str, dict[str, str]] = defaultdict(dict)  # by end, since it booted

    @property
    def marks(self) -> dict[str, str]:
        names = {FREQUENCY, *(name for setting in self._declared.values() for name in setting.placeholders)}
        return {name: f"@@{name}@@" for name in names}

    @property
    def most_power_dbm(self) -> float:
        powers_dbm = [self._nominal.spec.link.tx_power_dbm if self._nominal.spec.link else None]
        if setting := self._declared.get(TX_SETTING):
            powers_dbm += map(setting.result_of, [*setting.listed, *(setting.span or ())[:2]])
        return max((dbm for dbm in powers_dbm if dbm is not None), default=0.0)

    def plan_of(self, end: str) -> DutPlan:
        return self._plans.get(end) or self._plans.get("board") or self._nominal

    def hear(self, end: str, words: Mapping[str, str]) -> None:
        if not words.items() <= self.words[end].items():
            self.words[end] |= words
            values = dict(self._values(self.words[end]))
            if FREQUENCY in values:
                values.pop(CHANNEL, None)
            with suppress(InputError):  # a board keeps its settings if it lacks the new one
                self._plans[end] = self._nominal.at(values)

    def forget(self, end: str) -> None:
        self.words.pop(end, None)
        self._plans.pop(end, None)

    def _values(self, words: Mapping[str, str]) -> Iterator[tuple[str, AxisValue]]:
        for axis in self._nominal.settable:
            with suppress(InputError, ValueError):
                if axis in words:
                    yield axis, parse_value(axis, words[axis])
                elif axis in self._declared:
                    yield from ((axis, value) for value in _values_for_words(self._declared[axis], words)[:1])


def _values_for_words(setting: AxisSetting, words: Mapping[str, str]) -> list[AxisValue]:
    values: list[AxisValue] = [
        rule.value_for(float(words[name])) for name, rule in setting.words.items() if name in words
    ]
    heard = {name: word for name, word in words.items() if name in setting.placeholders}
    return values + [v for v in setting.listed if heard and heard.items() <= setting.words_of(v).items()]
