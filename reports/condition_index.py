"""What the page's script needs for "Against conditions" and "Two runs together", beyond payload.py's index."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import PureWindowsPath  # which splits at / and at \ alike
from typing import Any

from harness.config.axis_names import IMAGE, PHY, SERIAL, TEMPERATURE, TX_SETTING
from harness.results import units
from harness.results.metric import Metric
from reports import names
from reports.archive import Archive, anchor
from reports.nominal import Value, by_name

SCRIPTS = [
    *("matrix", "slices", "spectra", "outliers", "lots", "conditions"),
    *("moved", "sides", "overlays", "together"),
]
# The name and the unit of each condition whose key does not spell them out.
CONDITIONS = {
    SERIAL: ("Unit", ""),
    IMAGE: ("Firmware image", ""),
    PHY: ("PHY", ""),
    TEMPERATURE: ("Temperature", "°C"),
    TX_SETTING: ("Tx setting", ""),
    "target_per": ("Target PER", ""),
    "sinad_db": ("SINAD", "dB"),
    "snr_db": ("SNR", "dB"),
}
UNIT_SUFFIXES = names.UNIT_SUFFIXES | {"deg": "°"}


def add_conditions(index: dict[str, Any], archive: Archive) -> None:
    """Adds the key `comparing`, and to each plot the first figure that its test recorded."""
    nominal = archive.nominal
    seen: dict[str, dict[str, dict[Value, None]]] = defaultdict(lambda: defaultdict(dict))  # by DUT and key
    for history in archive.histories:
        for key, value in history.series.conditions.items():
            seen[history.series.dut][key][value] = None
    everywhere: dict[str, dict[Value, None]] = defaultdict(dict)
    for conditions in seen.values():
        for key, values in conditions.items():
            everywhere[key] |= values
    everywhere[IMAGE] = dict.fromkeys(sorted(everywhere[IMAGE], key=nominal.turn_of))
    in_order = [key for *_, key in names.conditions_order({key: key for key in everywhere})]
    metrics = dict.fromkeys(history.series.metric for history in archive.histories)
    index["comparing"] = {
        "conditions": [_condition(key, list(everywhere[key]), key in nominal.axes) for key in in_order],
        "nominal": [
            [dut, key, nominal.value(dut, key, list(values))]
            for dut, conditions in seen.items()
            for key, values in conditions.items()
            if key in nominal.axes
        ],
        "displays": [[name, _display(archive.metrics[name])] for name in metrics],
    }
    for run in index["runs"]:
        _tie_plots(run, archive)


def _display(metric: Metric) -> dict[str, Any]:
    display = metric.display
    return {
        "against": display.against,
        "masked": display.masked,
        "parts": display.parts,
        "headline": metric.headline,
    }


def _condition(key: str, values: Sequence[Value], is_axis: bool) -> dict[str, Any]:
    """Each value comes in order, with its phrase ("supply 1.8 V") and its label under the name ("1.8 V")."""
    stem, _, suffix = key.rpartition("_")
    words, unit = (stem, UNIT_SUFFIXES[suffix]) if stem and suffix in UNIT_SUFFIXES else (key, "")
    name, unit = CONDITIONS.get(key, (words[:1].upper() + words[1:].replace("_", " "), unit))
    if key == IMAGE:  # they stay in the order in which they were flashed
        shown: dict[Value, Value] = {
            value: _short_path(str(value), list(map(str, values))) for value in values
        }
    elif key == SERIAL:
        shown = {value: value for value in sorted(values, key=by_name)}
    else:
        shown = {v: v for v in sorted(values, key=lambda value: names.conditions_order({key: value}))}
    texts = [[value, names.conditions_text({key: v}), _label(key, v, unit)] for value, v in shown.items()]
    return {"key": key, "name": name, "unit": unit, "axis": is_axis, "values": texts}


def _short_path(path: str, among: Sequence[str]) -> str:
    """Its file's name, with as many folders as tell it from the others."""
    parts, others = PureWindowsPath(path).parts, [PureWindowsPath(p).parts for p in among if p != path]
    ends = (parts[-count:] for count in range(1, len(parts)))
    return next(("/".join(end) for end in ends if all(other[-len(end) :] != end for other in others)), path)


def _label(key: str, value: Value, unit: str) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int | float):
        divisor, label = units.scale_for(abs(value), unit)
        return (
            f"{value / divisor:.10g} {label}".replace("-", "−")
            .replace(" °", "°" if unit == "°" else " °")
            .strip()
        )
    phrase = names.conditions_text({key: value})
    return str(value) if phrase.endswith(str(value)) else phrase


def _tie_plots(run: dict[str, Any], archive: Archive) -> None:
    plots = [each for each in run["attachments"] if "path" not in each]
    if not plots:
        return
    figures = archive.measurements(archive.places[run["id"]])
    tests = archive.store.recorded_by(run["id"])
    first = {test: series for series, test in reversed(tests.items()) if test}
    failed = {tests.get(series) for series, m in figures.items() if m.verdict == "fail"}
    for plot in plots:
        if plot["test"] in first:
            plot["series"] = anchor(figures[first[plot["test"]]])
            plot["failed"] = plot["test"] in failed
