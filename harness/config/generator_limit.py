"""The most that a generator may put out, wherever the bench file says so, enforced on any driver."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import wraps
from typing import Any, Protocol, runtime_checkable

from harness.capabilities.instruments import Generator
from harness.capabilities.vector import IqWaveform, VectorGenerator
from harness.capabilities.waveforms import Tone, dbm_to_peak_v
from harness.config.route import Route
from harness.errors import InputError
from harness.formats.quantities import parse_quantity

KEY = "max_level"
SOURCE_OHM = 50.0
ROUNDING = 1e-6  # of a voltage, so that a tone just at the limit passes
CREST_ROUNDING_DB = 0.01
HIGHEST_V = 1000.0  # more than any input takes


@runtime_checkable
class FeedsInput(Protocol):
    """A DUT's table that names a generator, and knows what the DUT's input takes."""

    def drive(self, signal: Tone) -> Tone:
        """The generator's setting that gives this signal. Raises InputError if the input cannot take it."""


@dataclass(frozen=True)
class GeneratorLimit:
    """It is on the voltage behind the generator's 50 ohms, so a tone that misstates its load cannot pass it."""

    open_circuit_v: float
    origin: str  # for messages
    in_dbm: bool = False

    def check(self, place: str, tone: Tone) -> None:
        if (peak_v := open_circuit_peak_v(tone)) > self.open_circuit_v * (1 + ROUNDING):
            counted = " with its AM" * bool(tone.am_depth) + " on its offset" * bool(tone.offset_v)
            raise InputError(
                f"{place}: the tone{counted} peaks at {self._shown(peak_v)}, and the limit is "
                f"{self._shown(self.open_circuit_v)}, from {self.origin}. Lower the level."
            )

    def check_waveform(self, place: str, waveform: IqWaveform, level_dbm: float) -> None:
        peak_dbm, most_dbm = level_dbm + waveform.crest_db, _level_dbm(self.open_circuit_v)
        if not peak_dbm <= most_dbm + CREST_ROUNDING_DB:
            raise InputError(
                f"{place}: {waveform.name} at {level_dbm:+.4g} dBm peaks at {peak_dbm:+.4g} dBm, and the limit is "
                f"{_shown_dbm(most_dbm)}, from {self.origin}. Lower the level."
            )

    def enforce(self, place: str, driver: Any) -> None:
        """Changes the driver object itself, so the limit holds for whoever has it."""

        def for_tones(method: Callable[..., Any]) -> Callable[..., Any]:
            @wraps(method)
            def checked(tone: Tone, *more: Any, **options: Any) -> Any:
                self.check(place, tone)
                return method(tone, *more, **options)

            return checked

        def for_waveforms(method: Callable[..., Any]) -> Callable[..., Any]:
            @wraps(method)
            def checked(
                waveform: IqWaveform, frequency_hz: float, level_dbm: float, *more: Any, **options: Any
            ) -> Any:
                self.check_waveform(place, waveform, level_dbm)
                return method(waveform, frequency_hz, level_dbm, *more, **options)

            return checked

        methods: dict[str, Callable[..., Any]] = {}
        if isinstance(driver, Generator):
            methods |= {name: for_tones(getattr(driver, name)) for name in ("play", "check_tone")}
        if isinstance(driver, VectorGenerator):
            names = ("play_waveform", "send_waveform", "check_waveform")
            methods |= {name: for_waveforms(getattr(driver, name)) for name in names}
        if hasattr(driver, "__dict__"):
            vars(driver).update(methods)
        else:  # a class with __slots__
            members = {name: staticmethod(method) for name, method in methods.items()}
            subclass = type(type(driver).__name__, (type(driver),), {"__slots__": (), **members})
            object.__setattr__(driver, "__class__", subclass)

    def _shown(self, open_circuit_v: float) -> str:
        if not self.in_dbm:
            return f"{open_circuit_v:.4g} V into an open circuit"
        return _shown_dbm(_level_dbm(open_circuit_v))


def is_generator(driver: object) -> bool:
    return isinstance(driver, Generator | VectorGenerator)


def open_circuit_peak_v(tone: Tone) -> float:
    return max(map(abs, tone.extremes_v)) * (1 + SOURCE_OHM / tone.load_ohm)


def has_own_key(settings_class: Any) -> bool:
    """Whether a driver has a `max_level` of its own, whose meaning and enforcing are then left to it."""
    fields = getattr(settings_class, "model_fields", {})
    return any((field.alias or name) == KEY for name, field in fields.items())


def stated_limit(written: object) -> GeneratorLimit:
    """Reads the value of `max_level`. Raises ValueError."""
    advice = 'Write a power into 50 ohms, such as "0 dBm", or a peak into an open circuit, such as "1.5 V"'
    text = written.strip() if isinstance(written, str) else ""
    if not text[-1:].isalpha():
        raise ValueError(f"{written!r} has no unit. {advice}")
    try:
        in_dbm = not text.endswith("V")
        peak_v = _open_circuit_v(parse_quantity(text, "dBm")) if in_dbm else parse_quantity(text, "V")
    except (ValueError, OverflowError):
        peak_v = 0.0
    if peak_v <= 0:
        raise ValueError(f"{written!r} is not a level. {advice}")
    return GeneratorLimit(peak_v, f"its {KEY}", in_dbm)


def drivers_limit(settings: Any) -> GeneratorLimit | None:
    """From a `max_power` that the bench file states. The default says only what the model can give."""
    level_dbm = getattr(settings, "max_power_dbm", None)
    if isinstance(level_dbm, int | float) and "max_power_dbm" in settings.model_fields_set:
        return GeneratorLimit(_open_circuit_v(level_dbm), "its max_power", in_dbm=True)
    return None


def inputs_limit(tables: Iterable[tuple[str, object]]) -> GeneratorLimit | None:
    """From the (place, table) of each user of the generator, if all know what their input takes.

    It is the highest of theirs, since a generator may be switched from one input to another.
    """
    limits = []
    for place, table in tables:
        if not (isinstance(table, FeedsInput) and (peak_v := _strongest_v(table))):
            return None
        limits.append(GeneratorLimit(peak_v, f"the input that {place} describes"))
    return max(limits, key=lambda limit: limit.open_circuit_v, default=None)


def interferers_limit(source: str, routes: Iterable[tuple[str, Route]]) -> GeneratorLimit | None:
    """From each (place, route) of the bench. It is the highest of those that name the generator, as above."""
    limits = [
        GeneratorLimit(_open_circuit_v(branch.max_level_dbm), f"{place}.interferer.{KEY}", in_dbm=True)
        for place, route in routes
        if (branch := route.interferer) and branch.source == source
    ]
    return max(limits, key=lambda limit: limit.open_circuit_v, default=None)


def _strongest_v(table: FeedsInput) -> float:
    """The generator's peak for the strongest sine that the table accepts, found by bisection."""
    low_v, high_v, strongest_v = 0.0, HIGHEST_V, 0.0
    for _ in range(50):
        middle_v = (low_v + high_v) / 2
        try:
            strongest_v, low_v = open_circuit_peak_v(table.drive(Tone(1.0, middle_v))), middle_v
        except InputError:
            high_v = middle_v
        except (TypeError, AttributeError):  # a user's table, whose `drive` means something else
            return 0.0
    return strongest_v


def _open_circuit_v(level_dbm: float) -> float:
    """The peak behind 50 ohms that puts this power into a matched load."""
    return 2 * dbm_to_peak_v(level_dbm)


def _level_dbm(open_circuit_v: float) -> float:
    return 20 * math.log10(open_circuit_v / _open_circuit_v(0.0))


def _shown_dbm(level_dbm: float) -> str:
    return f"{round(level_dbm, 2) + 0.0:+g} dBm"
