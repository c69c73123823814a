"""The demo's Bluetooth board, which is measured across channel, supply voltage and temperature."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import product
from typing import Any

import numpy as np

from harness.results.demo.invented import InventedRun, InventedTest, reading
from harness.results.measurement import Conditions
from harness.results.run import Curve, Device, Plot

PLATFORM = "ble-hci"
OLD_FIRMWARE, NEW_FIRMWARE = "2.0.3", "2.1.0"
TEMPERATURES_C, SUPPLIES_V, CHANNELS = (-40, 25, 85), (1.8, 3, 3.6), (0, 19, 39)
NOMINAL: dict[str, str | float] = {"temperature_c": 25, "supply_v": 3, "channel": 19}
BAD_CORNER = (85, 1.8, 39)  # where the new firmware loses 4 dB of sensitivity
# How far each unit is from the typical one in sensitivity (dB), Tx power (dB) and carrier offset (ppm).
UNITS = {
    "SN-101": (0.1, 0.1, 1.2),
    "SN-102": (-0.2, -0.1, -0.8),
    "SN-103": (0.0, 0.2, 2.1),
    "SN-104": (0.2, -1.9, -1.7),  # the outlier
    "SN-105": (-0.1, 0.0, 0.3),
    "SN-106": (0.3, -0.2, -2.4),
}
# By offset in MHz: the board's rejection, and the least that is allowed, in dB.
_REJECTION_DB = {
    -3: (41, 27),
    -2: (29, 17),
    -1: (3, -15),
    0: (-8, -21),
    1: (4, -15),
    2: (33, 17),
    3: (43, 27),
}
_MASK_MHZ, _MASK_DBM = (1.5, 2.5, 2.6, 5.0), (-20.0, -20.0, -30.0, -30.0)


def measure_night(run: InventedRun, firmware: str, noise: np.random.Generator) -> None:
    _Board(run, noise, firmware).measure(with_spectra=True)
    _enter(run, firmware)


def measure_units(run: InventedRun, firmware: str, noise: np.random.Generator) -> None:
    for serial, offsets in UNITS.items():
        _Board(run, noise, firmware, {"serial": serial}, offsets).measure(with_spectra=False)
    run.varied["serial"] = list(UNITS)
    _enter(run, firmware)


def measure_images(run: InventedRun, noise: np.random.Generator) -> None:
    images = {f"node-{firmware}.hex": firmware for firmware in (OLD_FIRMWARE, NEW_FIRMWARE)}
    for image, firmware in images.items():
        _Board(run, noise, firmware, {"image": image}).measure(with_spectra=True)
    run.varied["image"] = list(images)
    _enter(run, NEW_FIRMWARE)


def _enter(run: InventedRun, firmware: str) -> None:
    run.devices.append(Device(f"duts.{PLATFORM}.rx", "hci", "Bluetooth controller VIRTUAL", firmware))
    run.nominal[PLATFORM] = NOMINAL


@dataclass(frozen=True)
class _Board:
    run: InventedRun
    noise: np.random.Generator
    firmware: str
    which: dict[str, str] = field(default_factory=dict)  # its serial number or its image, if that is an axis
    offsets: tuple[float, float, float] = (0.0, 0.0, 0.0)  # as in UNITS

    def measure(self, *, with_spectra: bool) -> None:
        for corner in product(TEMPERATURES_C, SUPPLIES_V, CHANNELS):
            self._measure_corner(*corner)
        for channel in CHANNELS if with_spectra else ():
            self._measure_mask(channel)
            self._measure_rejection(channel)

    def _measure_corner(self, temperature_c: float, supply_v: float, channel: int) -> None:
        corner = {"temperature_c": temperature_c, "supply_v": supply_v, "channel": channel}
        warmer, lower_v, up_band = temperature_c - 25, 3 - supply_v, (channel - 19) / 20
        deaf_db, strong_db, crystal_ppm = self.offsets
        if self.firmware == NEW_FIRMWARE and (temperature_c, supply_v, channel) == BAD_CORNER:
            deaf_db += 4.0
        sensitivity_dbm = -96.0 + 0.018 * warmer + 0.45 * lower_v + 0.35 * up_band + deaf_db
        self.run.record(
            self._test("per", "sensitivity", corner, "los"),
            "sensitivity_dbm",
            {"scenario": "los", "target_per": 0.308},
            **self._read(sensitivity_dbm, 0.1, channel),
            limit_high=-92.0,
        )
        power_dbm = 0.3 - 0.011 * warmer - 0.4 * lower_v - 0.2 * up_band + strong_db
        self.run.record(
            self._test("rf_tx", "channel_power", corner),
            "tx_power",
            {},
            **self._read(power_dbm, 0.05, channel),
            limit_low=-3.5,
            limit_high=3.5,
        )
        offset_ppm = 2.0 - 0.38 * warmer + 6e-5 * warmer**3 - 0.5 * lower_v + crystal_ppm  # an AT-cut crystal
        self.run.record(
            self._test("rf_tx", "carrier_offset", corner),
            "carrier_offset",
            {},
            **self._read(offset_ppm, 0.2, channel),
            limit_low=-20.0,
            limit_high=20.0,
        )

    def _measure_mask(self, channel: int) -> None:
        """The new firmware lowers the spurs at 3 MHz from the carrier."""
        x_mhz = np.linspace(-5, 5, 101).round(1)
        spur_dbm = (
            (-41.0 if self.firmware == NEW_FIRMWARE else -36.0) + channel / 26 + 0.13 * self.noise.normal()
        )
        parts_dbm = (-6 - 19 * x_mhz**2, -40 - 5 * abs(x_mhz), spur_dbm - 150 * (abs(x_mhz) - 3) ** 2)
        floor_dbm = -68 + 0.5 * self.noise.normal(size=len(x_mhz))
        level_dbm = 10 * np.log10(sum(10 ** (part / 10) for part in (*parts_dbm, floor_dbm)))
        judged = abs(x_mhz) >= _MASK_MHZ[0]
        margin_db = float((np.interp(abs(x_mhz), _MASK_MHZ, _MASK_DBM) - level_dbm)[judged].min())
        test = self._test("rf_tx", "spectrum_mask", {"channel": channel})
        self.run.record(test, "mask_margin", {}, **reading(margin_db, 0.1), limit_low=0.0)
        curves = [
            Curve("Transmitter", x_mhz.tolist(), level_dbm.round(2).tolist()),
            Curve("Transmitter off", x_mhz.tolist(), floor_dbm.round(2).tolist()),
            Curve("Mask, below", [-x for x in _MASK_MHZ[::-1]], _MASK_DBM[::-1], "model"),
            Curve("Mask, above", _MASK_MHZ, _MASK_DBM, "model"),
        ]
        x_label, y_label = "Offset from the carrier (MHz)", "Power in 100 kHz (dBm)"
        self.run.plot(test, Plot(title="Spectrum and mask", x_label=x_label, y_label=y_label, curves=curves))

    def _measure_rejection(self, channel: int) -> None:
        test = self._test("rf_rx", "rejection", {"channel": channel}, "modulated")
        for offset_mhz, (rejection_db, least_db) in _REJECTION_DB.items():
            conditions: Conditions = {"interferer": "modulated", "offset_hz": offset_mhz * 1e6}
            found = self._read(rejection_db - abs(offset_mhz) * channel / 39, 0.15, channel)
            self.run.record(test, "rejection", conditions, **found, limit_low=float(least_db))

    def _test(self, campaign: str, name: str, corner: dict[str, float], *case: str) -> InventedTest:
        """The axes come in the order in which a run changes them, the slowest first."""
        given: dict[str, str | float] = {**self.which, **corner}
        order = ("serial", "temperature_c", "image", "supply_v", "channel")
        whole = {axis: given[axis] for axis in order if axis in given}
        title = f"test_{name}[{'-'.join([PLATFORM, *case, *_id_parts(whole)])}]"
        return InventedTest(PLATFORM, campaign, title, self.firmware, whole)

    def _read(self, true: float, u_random: float, channel: int) -> dict[str, Any]:
        details = {"frequency_hz": 2402e6 + 2e6 * channel}
        return reading(true + u_random * self.noise.normal(), u_random) | {"details": details}


def _id_parts(corner: dict[str, str | float]) -> Iterator[str]:
    forms = {"temperature_c": "{}C", "supply_v": "{}V", "channel": "ch{}"}
    return (forms.get(axis, "{}").format(value) for axis, value in corner.items())
