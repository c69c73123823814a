"""The waveforms that a source plays: standard test signals, a registered modem's packets, or a user's file."""

import math
from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from harness import registry
from harness.capabilities.iq import Samples
from harness.capabilities.vector import IqWaveform
from harness.errors import InputError, suggest
from harness.formats.iq import iq_paths, open_iq

BLE_MEGABITS = {"ble-1m": 1, "ble-2m": 2}
BLE_SAMPLES_PER_BIT = 8
BLE_SLOT_US, BLE_LEAST_GAP_US = 625, 249  # Direct Test Mode's packet interval: Vol 6, Part F, 4.1.6
IEEE802154 = "ieee802154"
SAMPLES_PER_CHIP = 4
IEEE802154_GAP_S = 2e-3  # the standard asks for 640 µs, and test firmware needs time to listen again
MOST_FILE_SAMPLES = 2**26


def waveform_names() -> list[str]:
    return [*BLE_MEGABITS, IEEE802154, *registry.installed("modems")]


def load_waveform(
    name_or_file: str | Path,
    folder: Path = Path(),
    *,
    continuous: bool = False,
    payload_bytes: int | None = None,
    pattern: str = "prbs9",
    packet_rate_hz: float | None = None,
    coding: Mapping[str, Any] | None = None,
    sample_rate_hz: float | None = None,
    packets: int = 1,
) -> IqWaveform:
    """`ble-1m`, `ble-2m`, `ieee802154`, `lola`, or an IQ file, whose path starts at `folder`.

    `continuous` gives a standard's interferer in place of its packets. `payload_bytes`, `pattern` and
    `packet_rate_hz` are for those packets, `coding` is for LOLA's, and the last two are for a file.
    """
    name = str(name_or_file)
    if isinstance(name_or_file, Path) or name not in waveform_names():
        return _from_file(name, folder, sample_rate_hz, packets)
    if name in BLE_MEGABITS:
        return _ble(name, continuous, 37 if payload_bytes is None else payload_bytes, pattern, packet_rate_hz)
    if name == IEEE802154:
        return _ieee802154(continuous, 20 if payload_bytes is None else payload_bytes, packet_rate_hz)
    modem = registry.load("modems", name)(coding or {})
    return IqWaveform(name, modem.samples, modem.sample_rate_hz, modem.packets)


@lru_cache(maxsize=8)
def _ble(
    name: str, continuous: bool, payload_bytes: int, pattern: str, packet_rate_hz: float | None
) -> IqWaveform:
    from harness.reference import ble  # it loads SciPy

    megabits = BLE_MEGABITS[name]
    rate_hz = BLE_SAMPLES_PER_BIT * megabits * ble.BIT_RATE_HZ
    if continuous:
        return IqWaveform(name, ble.interferer(BLE_SAMPLES_PER_BIT), rate_hz)
    _require_length(name, payload_bytes, 0, 255)
    if pattern not in ble.TEST_PATTERNS:
        raise InputError(f"{name}: there is no pattern {pattern!r}. {suggest(pattern, ble.TEST_PATTERNS)}")
    packet = ble.dtm_packet(payload_bytes, pattern, megabits)
    interval_s = math.ceil((8 * len(packet) / megabits + BLE_LEAST_GAP_US) / BLE_SLOT_US) * BLE_SLOT_US / 1e6
    samples = ble.modulate_bytes(packet, rate_hz, megabits)
    return _with_gap(name, samples, rate_hz, 1 / interval_s if packet_rate_hz is None else packet_rate_hz)


@lru_cache(maxsize=8)
def _ieee802154(continuous: bool, psdu_bytes: int, packet_rate_hz: float | None) -> IqWaveform:
    from harness.reference import zigbee

    rate_hz = SAMPLES_PER_CHIP * zigbee.CHIP_RATE_HZ
    if continuous:
        return IqWaveform(IEEE802154, zigbee.interferer(SAMPLES_PER_CHIP), rate_hz)
    _require_length(IEEE802154, psdu_bytes, 5, 127)
    samples = zigbee.modulate(zigbee.broadcast(psdu_bytes - 2), rate_hz)
    usual_hz = 1 / (len(samples) / rate_hz + IEEE802154_GAP_S)
    return _with_gap(IEEE802154, samples, rate_hz, usual_hz if packet_rate_hz is None else packet_rate_hz)


def _require_length(name: str, payload_bytes: int, least: int, most: int) -> None:
    if payload_bytes not in range(least, most + 1):
        raise InputError(f"{name}: payload_bytes must be from {least} to {most}, not {payload_bytes!r}.")


def _with_gap(name: str, packet: Samples, rate_hz: float, packet_rate_hz: float) -> IqWaveform:
    least_hz, most_hz = rate_hz / MOST_FILE_SAMPLES, rate_hz / len(packet)
    if not least_hz <= packet_rate_hz <= most_hz:
        raise InputError(
            f"{name}: these packets can be sent from {least_hz:.2g} to {most_hz:.4g} times a second, "
            f"not {packet_rate_hz:g}."
        )
    return IqWaveform(name, np.pad(packet, (0, round(rate_hz / packet_rate_hz) - len(packet))), rate_hz)


def _from_file(name: str, folder: Path, stated_rate_hz: float | None, packets: int) -> IqWaveform:
    path = folder / name.replace("\\", "/")
    if not path.suffix and not any(part.exists() for part in iq_paths(path)):
        raise InputError(
            f"there is no waveform {name!r}, and no such IQ file. {suggest(name, waveform_names())}"
        )
    file = open_iq(path)
    if file.warnings:
        raise InputError(file.warnings[0])
    rate_hz = file.sample_rate_hz if stated_rate_hz is None else stated_rate_hz
    if rate_hz is None:
        raise InputError(f'{path}: the file does not hold its sample rate. State it: sample_rate = "8 MHz".')
    if not math.isclose(rate_hz, file.sample_rate_hz or rate_hz):
        raise InputError(f"{path}: its sample rate is {file.sample_rate_hz:.10g} Hz, not {rate_hz:.10g} Hz.")
    if file.samples > MOST_FILE_SAMPLES:
        raise InputError(f"{path}: it holds {file.samples:,} samples, and the most is {MOST_FILE_SAMPLES:,}.")
    return IqWaveform(str(path), np.concatenate(list(file.blocks())), rate_hz, packets)
