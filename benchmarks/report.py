"""The report's size, build time and time to respond: ./run python benchmarks/report.py

The histories are invented. 200 series are four platforms at one corner. 2,000 series add three boards in 54
corners, each figure with the details that a real one has. Every tenth series has a step, and one board fails when
it is hot. "Interactive" is from opening the file in headless Chromium until the first frame that has the
filters, trends and runs. "Charts" waits for Plotly's too. "Filter" is one change of platform.

Each time is the best of three, by the clock and in CPU time of the page's process. On a busy machine only the
second means much.
"""

import argparse
import os
import shutil
import tempfile
import time
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from itertools import islice, product
from pathlib import Path
from typing import Any

import numpy as np

from harness.results.measurement import Measurement
from harness.results.run import Outcome, Run
from harness.results.store import Store, open_store
from harness.stats.verdict import judge
from reports.html import write_report

CASES = {"year": (200, 365), "matrix": (2000, 365), "decade": (200, 3650)}  # series and nights
SCENARIOS = ("los", "plate-1", "plate-2")
FIGURES = [
    *(("per", "1", 10 ** (n / 3 - 4), {"scenario": s, "attenuation_db": 14.0 + n})
      for s in SCENARIOS for n in range(10)),
    *(("power", "W", 0.4, {"state": s, "rail": r}) for s in ("idle", "rx", "tx") for r in ("a", "b", "c", "total")),
    *(("latency", "s", 854e-6, {"stage": stage}) for stage in ("a", "b", "c", "d", "total")),
    *(("sensitivity", "dB", 19.0, {"scenario": s, "target_per": 1e-3}) for s in SCENARIOS),
]  # fmt: skip
IN_EACH_CORNER: list[tuple[str, str, float, dict[str, Any]]] = [
    ("sensitivity_dbm", "dBm", -96.0, {}), ("tx_power", "dBm", 8.0, {}), ("carrier_offset", "ppm", 5.0, {}),
    ("occupied_bandwidth", "Hz", 1.1e6, {}), ("mask_margin", "dB", 6.0, {}), ("max_input", "dBm", -5.0, {}),
    *(("harmonic", "dBm", -40.0, {"order": order}) for order in (2, 3)),
    *(("rejection", "dB", 30.0, {"offset_hz": hz}) for hz in (-2e6, -1e6, 1e6, 2e6)),
]  # fmt: skip
AXES = {
    "channel": (0, 19, 39),
    "phy": ("1M", "2M"),
    "supply_v": (2.7, 3, 3.3),
    "temperature_c": (-40, 25, 85),
}
# The page's timers wait until the test lets them go, so that its CPU time can be read before charts are drawn.
HOLD_TIMERS = """const [timer, held] = [setTimeout, []];
    window.setTimeout = (...call) => held.push(call);
    window.release = () => { window.setTimeout = timer; held.forEach((call) => timer(...call)); };"""
PAINTED = "new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(() => done())))"


def every_series() -> Iterator[tuple[str, str, str, float, dict[str, Any]]]:
    for platform in ("lola", "e310", "pluto", "stm32"):
        yield from ((platform, *figure) for figure in FIGURES)
    for board, corner in product(("board-a", "board-b", "board-c"), product(*AXES.values())):
        for metric, unit, level, own in IN_EACH_CORNER:
            yield board, metric, unit, level, own | dict(zip(AXES, corner, strict=True))


def night(run: Run, index: int, series: int, random: np.random.Generator) -> Iterator[Measurement]:
    for n, (platform, metric, unit, level, conditions) in enumerate(islice(every_series(), series)):
        u, tolerance = abs(level) * 0.005 * random.uniform(0.9, 1.1), abs(level) / 10
        value = level * (1.03 if n % 10 == 0 and index > 100 + 4 * (n % 50) else 1) + u * random.normal()
        if index > 350 and (platform, metric, conditions.get("temperature_c")) == ("board-a", "tx_power", 85):
            value -= 2
        ends = (value - 2 * u, value + 2 * u, level - tolerance, level + tolerance)
        budget = {"repeatability": round(u, 4), "analyser": 0.2309, "branch": 0.1}
        yield Measurement(
            **{"run": run.id, "started": run.started, "bench": run.bench, "simulated": True},
            **{"platform": platform, "dut": platform, "campaign": metric, "metric": metric, "unit": unit},
            **dict(zip(("low", "high", "limit_low", "limit_high"), ends, strict=True)),
            **{"value": value, "u_random": u, "u_systematic": u / 3, "expected": level, "origin": "model"},
            verdict=judge(*ends),
            conditions=conditions,
            firmware=f"1.{index // 30}",
            calibration="cal-7",
            details={"packets": int(random.integers(20_000)), "standard_uncertainty_db": budget},
        )


def save_tests(store: Store, run: Run, count: int) -> None:
    for n in range(count):
        test = f"campaigns/test_power.py::test_power[{n}]"
        store.save_outcome(Outcome(run=run.id, test=test, platform="lola", campaign="power", result="passed"))


def fill(store: Store, series: int, nights: int) -> None:
    """Each night has 3 tests for 10 series."""
    random = np.random.default_rng(1)
    with store.database.transaction():
        for index in range(nights):
            started = datetime(2016, 1, 1, 2, tzinfo=UTC) + timedelta(days=index)
            run = Run(id=f"n{index}", started=started, bench="b", simulated=True, status="complete")
            store.save_run(run)
            store.add_all(night(run, index, series, random))
            save_tests(store, run, 3 * series // 10)


def visit(browser: Any, report: Path) -> list[tuple[float, float]]:
    """The clock's and the CPU's seconds until the page is interactive, until its charts are drawn, and for a filter."""
    page = browser.new_page()
    page.set_default_timeout(0)
    page.add_init_script(HOLD_TIMERS)
    tools = page.context.new_cdp_session(page)
    tools.send("Performance.enable")

    def now() -> Any:
        cpu = {each["name"]: each["value"] for each in tools.send("Performance.getMetrics")["metrics"]}
        return np.array([time.perf_counter(), cpu["ProcessTime"]])

    began = now()
    page.goto(report.as_uri(), wait_until="commit")
    page.wait_for_function("() => document.documentElement.dataset.view === ''")
    page.evaluate(PAINTED)
    interactive = now()
    page.evaluate("release()")
    page.wait_for_function("() => document.documentElement.dataset.charts === 'drawn'")
    charts = now()
    page.evaluate("window.setTimeout = () => {}; location.hash = 'platform=lola'")
    page.wait_for_function("() => document.documentElement.dataset.view === location.hash")
    page.evaluate(PAINTED)
    times = [interactive - began, charts - began, now() - charts]
    page.close()
    return times


def browse(report: Path, chromium: str) -> str:
    from playwright.sync_api import sync_playwright

    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=chromium)
        best = np.min([visit(browser, report) for _ in range(3)], axis=0)
    named = zip(("interactive", "charts", "filter"), best, strict=True)
    return ", ".join(f"{name} {clock:.1f} s ({cpu:.1f} s of CPU)" for name, (clock, cpu) in named)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=list(CASES), help=f"any of {', '.join(CASES)}")
    parser.add_argument("--keep", type=Path, metavar="DIR", help="keep the stores here, and use them again")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        for case in options.cases:
            series, nights = CASES[case]
            folder = (options.keep or Path(scratch)).resolve() / case
            with open_store(folder) as store:
                if not store.runs():
                    fill(store, series, nights)
                started = time.process_time()
                write_report(store, folder, report := folder / "report.html")
                build_s = time.process_time() - started
            shown = browse(report, chromium) if (chromium := shutil.which("chromium")) else "no Chromium"
            load = f"; load {os.getloadavg()[0]:.1f} on {os.cpu_count()} cores" if os.name == "posix" else ""
            size = f"{report.stat().st_size / 1e6:.1f} MB, built in {build_s:.1f} s of CPU"
            print(f"{series} series, {nights} nights: {size}; {shown}{load}", flush=True)


if __name__ == "__main__":
    main()
