"""The demo's LOLA and E310, which are measured at nominal each night."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import betaincinv

from harness.results.demo.invented import InventedRun, InventedTest, reading, within
from harness.results.measurement import Conditions
from harness.results.run import Device

_TARGET_PER = 1e-3
_PACKETS = 100_000
_CARRIER = {"frequency_hz": 5.5e9}
_SENSITIVITY_DB = {"lola": 19.0, "e310": 20.5}
_SCENARIO_DB = {"los": 0.0, "plate-1": 1.0, "plate-2": -2.0}
_UNATTENUATED_DBM = -78.0
_TX_POWER_DBM = {"lola": 26.0, "e310": 10.0}
_SCOPE = {"lola": "chip rails", "e310": "whole-board input"}
_RAILS_W = {"lola": {"fpga": 0.0759, "mcu": 0.063, "rf": 0.297}, "e310": {"input": 3.25}}
_PUBLISHED_W = {"lola": 0.437, "e310": 3.25}
_LATENCY_S = {"lola": 854e-6, "e310": 1.9e-3}
_FPGA = {"lut": (1011, 2112), "register": (632, 2352), "slice": (513, 1056)}


@dataclass(frozen=True)
class LinkState:
    new_firmware: bool  # on LOLA
    new_supply: bool
    creep: float  # of LOLA's latency, from 0 to 1
    odd: bool  # the E310's one odd night


def measure(run: InventedRun, state: LinkState, noise: np.random.Generator) -> None:
    for platform in _SENSITIVITY_DB:
        link = _Link(run, state, noise, platform)
        run.devices.append(Device(f"duts.{platform}.rx", "console", f"{platform} VIRTUAL", link.firmware))
        link.measure_levels()
        for scenario in _SCENARIO_DB:
            link.measure_error_rates(scenario)
        link.measure_power()
        link.measure_latency()
        if platform == "lola":
            link.count_fpga_use()


@dataclass(frozen=True)
class _Link:
    run: InventedRun
    state: LinkState
    noise: np.random.Generator
    platform: str

    @property
    def firmware(self) -> str:
        return {"lola": "1.5.0" if self.state.new_firmware else "1.4.2", "e310": "0.9.1"}[self.platform]

    def measure_levels(self) -> None:
        expected_dbm = _TX_POWER_DBM[self.platform]
        power = self._read(expected_dbm, 0.05) | within(expected_dbm, 1.0)
        self.run.record(self._test("levels", "tx_power"), "tx_power", {}, details=_CARRIER, **power)
        drift = self._read(0.0, 0.04) | {"limit_low": -0.5, "limit_high": 0.5}
        self.run.record(
            self._test("levels", "drift"), "drift", {"link": self.platform}, of_rack=True, **drift
        )

    def measure_error_rates(self, scenario: str) -> None:
        loss_db = 2.0 if self.state.new_firmware and self.platform == "lola" else 0.0
        expected_db = _SENSITIVITY_DB[self.platform] + _SCENARIO_DB[scenario]
        true_db = expected_db - loss_db
        found = self._read(true_db, 0.08) | within(expected_db, 1.0)
        conditions: Conditions = {"scenario": scenario, "target_per": _TARGET_PER}
        test = self._test("per", "sensitivity", scenario)
        self.run.record(test, "sensitivity", conditions, details=_CARRIER, **found)
        if scenario == "los":
            true_dbm, expected_dbm = (_UNATTENUATED_DBM - db for db in (true_db, expected_db))
            in_dbm = self._read(true_dbm, 0.1) | within(expected_dbm, 1.0)
            self.run.record(test, "sensitivity_dbm", conditions, details=_CARRIER, **in_dbm)
        for attenuation_db in map(float, range(round(expected_db) - 1, round(expected_db) + 4)):
            errors = int(self.noise.binomial(_PACKETS, _per(attenuation_db - true_db)))
            rate, good = errors / _PACKETS, _PACKETS - errors
            self.run.record(
                self._test("per", "curve", scenario),
                "per",
                {"scenario": scenario, "attenuation_db": attenuation_db},
                value=rate,
                low=float(betaincinv(errors, good + 1, 0.025)) if errors else 0.0,
                high=float(betaincinv(errors + 1, good, 0.975)) if good else 1.0,
                u_random=math.sqrt(rate * (1 - rate) / _PACKETS),
                expected=_per(attenuation_db - expected_db),
                details={"packets": _PACKETS, "errors": errors, **_CARRIER},
            )

    def measure_power(self) -> None:
        rails = _RAILS_W[self.platform]
        for rail, watts in (rails | {"total": sum(rails.values())}).items():
            self.run.record(
                self._test("power", "power", "rx"),
                "power",
                {"state": "rx", "rail": rail},
                published=_PUBLISHED_W[self.platform] if rail == "total" else None,
                details={"scope": _SCOPE[self.platform]},
                **self._read(watts * (1.03 if self.state.new_supply else 1), watts * 0.002),
                **within(watts, watts / 10),
            )

    def measure_latency(self) -> None:
        expected_s = _LATENCY_S[self.platform]
        excess = 0.035 * self.state.creep if self.platform == "lola" else 0.03 * self.state.odd
        found = self._read(expected_s * (1 + excess), expected_s * 0.0015) | within(
            expected_s, expected_s / 20
        )
        self.run.record(self._test("latency", "latency"), "latency", {"stage": "total"}, **found)

    def count_fpga_use(self) -> None:
        test = self._test("fpga", "utilization", "rx")
        for resource, (used, available) in _FPGA.items():
            used += used // 25 if self.state.new_firmware else 0
            count: dict[str, Any] = {"value": used, "low": used, "high": used}
            count |= {"limit_high": 9 * available // 10, "details": {"available": available}}
            self.run.record(test, f"fpga.{resource}", {"design": "rx"}, **count)

    def _test(self, campaign: str, name: str, *case: str) -> InventedTest:
        title = f"test_{name}[{'-'.join([self.platform, *case])}]"
        return InventedTest(self.platform, campaign, title, self.firmware)

    def _read(self, true: float, u_random: float) -> dict[str, Any]:
        return reading(true + u_random * self.noise.normal(), u_random)


def _per(beyond_sensitivity_db: float) -> float:
    """A waterfall of about a decade in 1.6 dB."""
    return 1 / (1 + (1 / _TARGET_PER - 1) * math.exp(-1.45 * beyond_sensitivity_db))
