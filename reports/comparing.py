"""What the page's script needs for "Against conditions" and "Two runs together", beyond payload.py's index."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from harness.config.axis_names import IMAGE, PHY, SERIAL, TEMPERATURE, TX_SETTING
from harness.results import units
from reports import names
from reports.archive import Archive, anchor
from reports.nominal import Value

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


def add_comparing(index: dict[str, Any], archive: Archive) -> None:
    """Adds the key `comparing`, each run's firmware, and to each plot the first figure that its test recorded."""
    nominal = archive.nominal
    seen: dict[str, dict[str, dict[Value, None]]] = defaultdict(lambda: defaultdict(dict))  # by DUT and key
    for history in archive.histories:
        for key, value in history.series.conditions.items():
            seen[history.series.dut][key][value] = None
    everywhere: dict[str, dict[Value, None]] = defaultdict(dict)
    for conditions in seen.values():
        for key, values in conditions.items():
            everywhere[key] |= values
    in_order = [key for *_, key in names.conditions_order({key: key for key in everywhere})]
    displays = {h.series.metric: archive.metrics[h.series.metric].display for h in archive.histories}
    index["comparing"] = {
        "conditions": [_condition(key, list(everywhere[key]), key in nominal.axes) for key in in_order],
        "images": list(everywhere.get(IMAGE, ())),  # as they were first measured
        "nominal": [
            [dut, key, nominal.value(dut, key, list(values))]
            for dut, conditions in seen.items()
            for key, values in conditions.items()
            if key in nominal.axes
        ],
        "displays": [
            [name, {"against": display.against, "masked": display.masked, "parts": display.parts}]
            for name, display in displays.items()
        ],
    }
    for run, firmware in zip(index["runs"], _firmware(archive), strict=True):
        run["firmware"] = firmware
        _tie_plots(run, archive)


def _condition(key: str, values: Sequence[Value], is_axis: bool) -> dict[str, Any]:
    """Each value comes in order, with its phrase ("supply 1.8 V") and its label under the name ("1.8 V")."""
    stem, _, suffix = key.rpartition("_")
    words, unit = (stem, UNIT_SUFFIXES[suffix]) if stem and suffix in UNIT_SUFFIXES else (key, "")
    name, unit = CONDITIONS.get(key, (words[:1].upper() + words[1:].replace("_", " "), unit))
    ordered = sorted(values, key=lambda value: names.conditions_order({key: value}))
    texts = [[value, names.conditions_text({key: value}), _label(key, value, unit)] for value in ordered]
    return {"key": key, "name": name, "unit": unit, "axis": is_axis, "values": texts}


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


def _firmware(archive: Archive) -> list[list[tuple[str, list[str]]]]:
    """For each run: each device's name, with the versions that its figures were measured on."""
    found: list[dict[str, dict[str, None]]] = [defaultdict(dict) for _ in archive.runs]
    by_device = defaultdict(list)
    for history in sorted(archive.histories, key=lambda h: names.platform_order(h.series.platform)):
        by_device[names.platform_name(history.series.platform, history.series.dut)].append(history)
    for device, histories in by_device.items():
        places, versions = (
            np.concatenate([getattr(h, name) for h in histories]) for name in ("run", "firmware")
        )
        for place, version in dict.fromkeys(zip(places.tolist(), versions, strict=True)):
            if version:
                found[place][device][version] = None
    for run, devices in zip(archive.runs, found, strict=True):
        boards = [] if devices else [d for d in run.devices if d.name.startswith("duts.")]
        for board in boards:  # a run that measured nothing still knows what its boards said
            if board.firmware:
                devices[names.platform_name(board.name.split(".")[1])][board.firmware] = None
    return [[(device, list(versions)) for device, versions in devices.items()] for devices in found]


def _tie_plots(run: dict[str, Any], archive: Archive) -> None:
    plots = [each for each in run["attachments"] if "path" not in each]
    if not plots:
        return
    figures = archive.measurements(archive.places[run["id"]])
    first = {test: series for series, test in reversed(archive.store.recorded_by(run["id"]).items()) if test}
    for plot in plots:
        if plot["test"] in first:
            plot["series"] = anchor(figures[first[plot["test"]]])
