"""Words for what the store calls things. A name that is not listed is shown as it is."""

import math
from datetime import datetime
from functools import cache

from harness import registry
from harness.config.lookup import profile_labels
from harness.results.measurement import REPEAT, Conditions, Measurement
from harness.results.metric import Metric
from harness.results.series import Series
from harness.results.units import quantity, scale_for

CAMPAIGNS = {
    "per": "Link",
    "power": "Power",
    "latency": "Latency",
    "fpga": "FPGA",
    "spectrum": "SparSDR",
    "receiver": "AM receiver",
    "dataflow": "Dataflow",
    "iq": "IQ radios",
    "rf_rx": "Receiver",
    "rf_tx": "Transmitter",
    "survey": "Survey",
    "levels": "Levels",
    "selftest": "Self-test",
    "bench": "Bench",
}
SCENARIOS = {"los": "line of sight", "plate-1": "plate 1", "plate-2": "plate 2"}
STATES = {"rx": "Rx", "tx": "Tx", "idle": "idle"}
UNIT_SUFFIXES = {"db": "dB", "dbm": "dBm", "dbfs": "dBFS", "hz": "Hz", "s": "s", "v": "V", "a": "A", "w": "W"}
CONDITIONS = {"phy": "PHY", "serial": "unit", "tx_setting": "Tx setting"}
LEADING = ["scenario", "state", "design", "graph", "link", "target_per", "interferer", "offset_hz"]


@cache
def installed_platforms() -> dict[str, str]:
    """The label of each platform that has one, in the order of their packages' REPORT_ORDER. The rack is last."""
    packages = {name: registry.load("platforms", name) for name in registry.installed("platforms")}
    labels = profile_labels() | {name: p.LABEL for name, p in packages.items() if hasattr(p, "LABEL")}
    order = sorted(labels, key=lambda name: (getattr(packages.get(name), "REPORT_ORDER", math.inf), name))
    return {name: labels[name] for name in order} | {"rack": "Rack"}


def platform_name(platform: str | None, dut: str | None = None) -> str:
    name = installed_platforms().get(platform or "rack", platform or "")
    return name if dut in (None, "", platform) else f"{name} ({dut})"


def campaign_name(campaign: str) -> str:
    return CAMPAIGNS.get(campaign, campaign)


def campaign_order(campaign: str) -> tuple[int, str]:
    return _place(campaign, list(CAMPAIGNS)), campaign


def bench_name(bench: str, simulated: bool) -> str:
    return f"{bench} (simulated)" if simulated else bench


def condition_name(key: str) -> str:
    return CONDITIONS.get(key, key.replace("_", " "))


def conditions_text(conditions: Conditions) -> str:
    return ", ".join(_condition(key, conditions[key]) for key in _in_order(conditions))


def figure_name(metric: Metric, conditions: Conditions) -> str:
    return ", ".join(filter(None, [metric.title, conditions_text(conditions)]))


def series_name(metric: Metric, of: Series | Measurement) -> str:
    """Such as: LOLA · Sensitivity, line of sight"""
    return f"{platform_name(of.platform, of.dut)} · {figure_name(metric, of.conditions)}"


def moment(when: datetime) -> str:
    return f"{day(when)}, {when:%H:%M} UTC"


def day(when: datetime) -> str:
    return f"{when.day} {when:%b %Y}"


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def listed(words: list[str], plural: str) -> str:
    """Such as "A, B and C". Of more than four, only how many."""
    if len(words) > 4:
        return f"{len(words)} {plural}"
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def platform_order(platform: str) -> tuple[bool, int, str]:
    return platform == "rack", _place(platform, list(installed_platforms())), platform


def conditions_order(conditions: Conditions) -> list[tuple[bool, float, str]]:
    """Numbers sort as numbers, and a total comes before its parts."""
    values = [conditions[key] for key in _in_order(conditions)]
    return [
        (True, v, "") if isinstance(v, int | float) else (v != "total", _place(v, list(STATES)), v)
        for v in values
    ]


def _in_order(conditions: Conditions) -> list[str]:
    return sorted(conditions, key=lambda key: (key == REPEAT, _place(key, LEADING), key))


def _place(name: str, names: list[str]) -> int:
    return names.index(name) if name in names else len(names)


def _condition(key: str, value: str | float | bool) -> str:
    if isinstance(value, bool):
        return condition_name(key) if value else f"not {condition_name(key)}"
    if not isinstance(value, int | float):
        if key in ("scenario", "state"):
            return (SCENARIOS if key == "scenario" else STATES).get(value, str(value))
        if key == "interferer":
            return f"{'CW' if value == 'cw' else value} interferer"
        bare = value == "total" or key in ("design", "graph", "cause", "stage")
        return str(value) if bare else f"{condition_name(key)} {value}"
    if key == "target_per":
        return f"PER {quantity(value, '1').replace('1.0×', '')}"
    if key == "temperature_c":
        return f"{value:.10g} °C".replace("-", "−")
    stem, _, suffix = key.rpartition("_")
    if not stem or suffix not in UNIT_SUFFIXES:
        return f"{condition_name(key)} {value:.10g}".replace(" -", " −")
    unit = UNIT_SUFFIXES[suffix]
    divisor, label = scale_for(abs(value), unit)
    amount = f"{value / divisor:.10g} {label}".replace("-", "−")  # in full: it tells one series from the next
    if stem in ("sinad", "snr"):
        return f"{amount} {stem.upper()}"
    return f"at {amount}" if stem == "attenuation" else f"{stem.replace('_', ' ')} {amount}"
