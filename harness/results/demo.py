"""Weeks of invented nights, to show what trends look like. No campaign runs: the numbers are drawn at random.

The story: the supply is replaced and both platforms' power steps, which points at the rack; LOLA's latency
creeps toward its limit; the E310 has one odd night; and new firmware costs LOLA 2 dB of sensitivity.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from typing import Any

import numpy as np
from scipy.special import betaincinv

from harness.errors import InputError
from harness.results.measurement import Conditions, Measurement
from harness.results.run import Device, Outcome, Result, Run
from harness.results.store import Store
from harness.stats.verdict import PROVEN, judge

BENCH = "demo"
MIN_NIGHTS = 21
_TARGET_PER = 1e-3
_PACKETS = 100_000
_SENSITIVITY_DB = {"lola": 19.0, "e310": 20.5}
_SCENARIO_DB = {"los": 0.0, "plate-1": 1.0, "plate-2": -2.0}
_UNATTENUATED_DBM = -78.0
_SCOPE = {"lola": "chip rails", "e310": "whole-board input"}
_RAILS_W = {"lola": {"fpga": 0.0759, "mcu": 0.063, "rf": 0.297}, "e310": {"input": 3.25}}
_PUBLISHED_W = {"lola": 0.437, "e310": 3.25}
_LATENCY_S = {"lola": 854e-6, "e310": 1.9e-3}
_FPGA = {"lut": (1011, 2112), "register": (632, 2352), "slice": (513, 1056)}


@dataclass(frozen=True)
class _Night:
    run: Run
    random: np.random.Generator
    new_firmware: bool
    new_supply: bool
    creep: float  # from 0 to 1
    odd: bool

    def measured(
        self, platform: str, campaign: str, metric: str, conditions: Conditions, **fields: Any
    ) -> Measurement:
        m = Measurement(
            run=self.run.id,
            started=self.run.started,
            bench=BENCH,
            simulated=True,
            platform=platform,
            dut=platform,
            campaign=campaign,
            metric=metric,
            conditions=conditions,
            firmware=_firmware(platform, self.new_firmware),
            calibration=self.run.calibration,
            origin="model" if "expected" in fields else None,
            **fields,
        )
        return replace(m, verdict=judge(m.low, m.high, m.limit_low, m.limit_high), rule=PROVEN)

    def reading(self, true: float, u: float, expected: float, tolerance: float) -> dict[str, Any]:
        value = true + 1.3 * u * self.random.normal()  # nights scatter by more than one night's uncertainty
        interval = {"value": value, "low": value - 2 * u, "high": value + 2 * u, "u_random": u}
        return interval | {
            "expected": expected,
            "limit_low": expected - tolerance,
            "limit_high": expected + tolerance,
        }


def fill(store: Store, *, nights: int = 42, seed: int = 1, end: datetime | None = None) -> list[Run]:
    """Replaces an earlier demo. A store that holds anything else is refused."""
    if nights < MIN_NIGHTS:
        raise InputError(f"--nights: the demo's story needs at least {MIN_NIGHTS}.")
    now = datetime.now(UTC) - timedelta(hours=3)
    end = end or now.replace(hour=2, minute=0, second=0, microsecond=0)
    with store.database.transaction():
        earlier = store.runs()
        if any(not (run.simulated and run.bench == BENCH and run.id.startswith("demo-")) for run in earlier):
            raise InputError(
                f"{store.name}: this store holds results of its own. Give the demo a new folder."
            )
        store.clear()
        random = np.random.default_rng(seed)
        runs = []
        for index in range(nights):
            night = _plan(index, nights, end - timedelta(days=nights - 1 - index), random)
            taken = [m for platform in _SENSITIVITY_DB for m in _measure(night, platform)]
            store.save_run(night.run)
            store.add_all(taken)
            for outcome in _outcomes(taken):
                store.save_outcome(outcome)
            runs.append(night.run)
    return runs


def _firmware(platform: str, new: bool) -> str:
    return {"lola": "1.5.0" if new else "1.4.2", "e310": "0.9.1"}[platform]


def _plan(index: int, nights: int, started: datetime, random: np.random.Generator) -> _Night:
    new_firmware, new_supply = index >= nights - 5, index >= nights * 2 // 5
    serial = "VIRTUAL-2" if new_supply else "VIRTUAL-1"
    run = Run(
        id=f"demo-{started:%Y%m%d}",
        started=started,
        finished=started + timedelta(minutes=24),
        bench=BENCH,
        simulated=True,
        status="complete",
        depth="nightly",
        calibration="demo-calibration",
        devices=(
            Device("instruments.attenuator", "hmc624", "HMC624 VIRTUAL"),
            Device("instruments.supply", "keysight-e36312a", f"Keysight Technologies,E36312A,{serial}"),
            *(
                Device(f"duts.{p}.rx", "console", f"{p} VIRTUAL", _firmware(p, new_firmware))
                for p in _RAILS_W
            ),
        ),
        notes=("This is the demo. Its nights are invented: no campaign ran, and nothing was measured.",),
    )
    creep = max(2 * index / (nights - 1) - 1, 0.0)
    return _Night(run, random, new_firmware, new_supply, creep, odd=index == nights * 2 // 3)


def _measure(night: _Night, platform: str) -> Iterator[Measurement]:
    yield from _error_rates(night, platform)
    rails = _RAILS_W[platform] | {"total": sum(_RAILS_W[platform].values())}
    for rail, watts in rails.items():
        reading = night.reading(watts * (1.03 if night.new_supply else 1), watts * 0.002, watts, watts / 10)
        published = _PUBLISHED_W[platform] if rail == "total" else None
        conditions = {"state": "rx", "rail": rail}
        about = {"unit": "W", "published": published, "details": {"scope": _SCOPE[platform]}}
        yield night.measured(platform, "power", "power", conditions, **about, **reading)
    expected = _LATENCY_S[platform]
    true = expected * (1 + (0.035 * night.creep if platform == "lola" else 0.03 * night.odd))
    reading = night.reading(true, expected * 0.0015, expected, expected / 20)
    yield night.measured(platform, "latency", "latency", {"stage": "total"}, unit="s", **reading)
    if platform == "lola":
        for resource, (used, available) in _FPGA.items():
            used += used // 25 if night.new_firmware else 0
            count = {"value": used, "low": used, "high": used, "limit_high": 9 * available // 10}
            details = {"available": available}
            yield night.measured(
                "lola", "fpga", f"fpga.{resource}", {"design": "rx"}, unit="1", details=details, **count
            )


def _error_rates(night: _Night, platform: str) -> Iterator[Measurement]:
    loss_db = 2.0 if night.new_firmware and platform == "lola" else 0.0
    for scenario, gain_db in _SCENARIO_DB.items():
        expected_db = _SENSITIVITY_DB[platform] + gain_db
        reading = night.reading(expected_db - loss_db, 0.08, expected_db, 1.0)
        conditions: Conditions = {"scenario": scenario, "target_per": _TARGET_PER}
        yield night.measured(platform, "per", "sensitivity", conditions, unit="dB", **reading)
        if scenario == "los":
            true_dbm, expected_dbm = (_UNATTENUATED_DBM - db for db in (reading["value"], expected_db))
            in_dbm = night.reading(true_dbm, 0.1, expected_dbm, 1.0)
            yield night.measured(platform, "per", "sensitivity_dbm", conditions, unit="dBm", **in_dbm)
        for attenuation_db in map(float, range(round(expected_db) - 1, round(expected_db) + 4)):
            errors = int(night.random.binomial(_PACKETS, _per(attenuation_db - reading["value"])))
            rate, good = errors / _PACKETS, _PACKETS - errors
            yield night.measured(
                platform,
                "per",
                "per",
                {"scenario": scenario, "attenuation_db": attenuation_db},
                unit="1",
                value=rate,
                low=float(betaincinv(errors, good + 1, 0.025)) if errors else 0.0,
                high=float(betaincinv(errors + 1, good, 0.975)) if good else 1.0,
                u_random=math.sqrt(rate * (1 - rate) / _PACKETS),
                expected=_per(attenuation_db - expected_db),
                details={"packets": _PACKETS, "errors": errors},
            )


def _per(beyond_sensitivity_db: float) -> float:
    """A waterfall of about a decade in 1.6 dB."""
    return 1 / (1 + (1 / _TARGET_PER - 1) * math.exp(-1.45 * beyond_sensitivity_db))


def _outcomes(taken: list[Measurement]) -> Iterator[Outcome]:
    results: dict[str, Result] = {"pass": "passed", "fail": "failed", "inconclusive": "inconclusive"}
    for m in taken:
        if m.verdict:
            case = "-".join([m.platform, *(v for v in m.conditions.values() if isinstance(v, str))])
            why = f"{m.metric} is {m.value:.4g} {m.unit}, and not shown to be within its limits."
            yield Outcome(
                run=m.run,
                test=f"demo::{m.metric}[{case}]",
                platform=m.platform,
                campaign=m.campaign,
                result=results[m.verdict],
                message="" if m.verdict == "pass" else why,
            )
