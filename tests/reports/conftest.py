import math
import random
import shutil
import wave
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

import pytest

from harness.results.measurement import Measurement
from harness.results.run import Attachment, Curve, Device, Outcome, Plot, Run
from harness.results.store import open_store
from harness.stats.verdict import judge
from reports.html import write_report

FIRST_NIGHT = datetime(2026, 3, 1, 2, tzinfo=UTC)
RESULTS = {"fail": "failed", "inconclusive": "inconclusive", "pass": "passed"}


def a_run(night=0, bench="chamber-1", **fields):
    started = FIRST_NIGHT + timedelta(days=night)
    usual = {"id": f"{bench}-{night}", "started": started, "simulated": False, "status": "complete"}
    return Run(bench=bench, **usual | fields)


def a_measurement(
    run, platform="lola", metric="power", value=0.436, unit="W", half=None, within=None, **fields
):
    """`half` is the interval's half-width, and `within` the limits' about `expected`."""
    if half is not None:
        fields |= {"low": value - half, "high": value + half, "u_random": half / 2}
    if within is not None:
        middle = fields["expected"]
        fields |= {"limit_low": middle - within, "limit_high": middle + within, "origin": "model"}
    ends = (fields.get(name) for name in ("low", "high", "limit_low", "limit_high"))
    usual = {"dut": platform, "campaign": metric.split(".")[0], "verdict": judge(*ends)}
    where = {"run": run.id, "started": run.started, "bench": run.bench, "simulated": run.simulated}
    return Measurement(platform=platform, metric=metric, value=value, unit=unit, **where | usual | fields)


def an_outcome(run, result, platform="lola", campaign="power", message="", test=None):
    test = test or f"campaigns/test_{campaign}.py::test_{campaign}[{platform}-{result}]"
    return Outcome(
        run=run.id, test=test, platform=platform, campaign=campaign, result=result, message=message
    )


def save(store, run, measurements=(), outcomes=()):
    store.save_run(run)
    store.add_all(measurements)
    for outcome in outcomes:
        store.save_outcome(outcome)


def link_figures(run, noise, platform, reach_db, dbm, frequency_hz, loss_db):
    common = {"campaign": "per", "details": {"frequency_hz": frequency_hz}}
    for scenario, gain_db in (("los", 0), ("plate-1", 2)):
        expected, found = reach_db + gain_db, reach_db + gain_db - loss_db + noise.gauss(0, 0.08)
        common["conditions"] = {"scenario": scenario, "target_per": 1e-3}
        yield a_measurement(run, platform, "sensitivity", found, "dB", 0.2, 1, expected=expected, **common)
        level = dbm + expected - found
        yield a_measurement(run, platform, "sensitivity_dbm", level, "dBm", 0.5, 1.4, expected=dbm, **common)
        for attenuation_db in range(12, 28, 2):
            true, model = (1 / (1 + 999 * math.exp(-1.4 * (attenuation_db - at))) for at in (found, expected))
            errors = round(true * 20_000)
            low, high = (min(1, max(0, errors + k * math.sqrt(errors + 2)) / 20_000) for k in (-1.4, 2.2))
            paper = (platform, scenario, attenuation_db) == ("lola", "los", 20)
            yield a_measurement(
                *(run, platform, "per", errors / 20_000, "1"),
                **{"campaign": "per", "low": low, "high": high, "expected": model, "origin": "model"},
                conditions={"scenario": scenario, "attenuation_db": attenuation_db},
                published=3.9e-3 if paper else None,
                details={"packets": 20_000, "errors": errors, "frequency_hz": frequency_hz},
            )


def lab_night(run, noise, late, gain):
    """Four platforms. Late in the story, LOLA's new firmware costs it 3 dB and 90 LUTs."""
    yield from link_figures(run, noise, "lola", 19, -99, 5.5e9, 3 * late)
    yield from link_figures(run, noise, "e310", 19.5, -101, 5.5e9, 0)
    yield from link_figures(run, noise, "pluto", 22, -100.7, 2.4e9, 0)
    for platform, watts, published, scope in [
        ("lola", 0.436, 0.437, "chip rails"),
        ("e310", 3.25, 3.25, "whole-board input"),
        ("pluto", 2.1, None, "whole-board input"),
        ("stm32", 0.62, None, "whole-board input"),
    ]:
        yield a_measurement(
            *(run, platform, "power", gain * watts * noise.gauss(1, 0.002), "W", watts * 0.006, watts / 10),
            **{"expected": watts, "published": published, "details": {"scope": scope}},
            conditions={"state": "rx", "rail": "total"},
        )
    for rail, watts in (("fpga", 0.0759), ("mcu", 0.063), ("rf", 0.297)):
        yield a_measurement(
            run, value=watts, half=4e-4, published=watts, conditions={"state": "rx", "rail": rail}
        )
    yield a_measurement(run, "lola", "battery_life", 305_500.0, "s", 2000, campaign="power")
    for platform, delay_s, reference in (
        ("lola", 854.2e-6, "I2S"),
        ("e310", 1.9e-3, "I2S"),
        ("pluto", 0.041, "host"),
    ):
        figure = (run, platform, "latency", delay_s * noise.gauss(1, 2e-4), "s", delay_s * 5e-4)
        yield a_measurement(*figure, conditions={"stage": "total"}, details={"reference": reference})
    for resource, used, available, growth in (("lut", 410, 1280, 90 * late), ("register", 230, 1280, 0)):
        modules = {"crc": 110, "hamming": used - 110 + growth}
        yield a_measurement(
            *(run, "lola", f"fpga.{resource}", used + growth, "1", 0),
            **{"limit_high": 640, "conditions": {"design": "rx"}},
            details={"available": available, "device": "LCMXO2-1200", "stored": True, "modules": modules},
        )
    yield a_measurement(
        *(run, "pluto", "fpga.lut", None, "1"),
        **{"published": 14_000, "conditions": {"design": "sparsdr"}, "details": {"available": 17_600}},
    )
    yield a_measurement(
        run, "stm32", "wobble", 1250 + noise.gauss(0, 3), "Hz", 5, note="A user's own metric."
    )


def fill_lab(store, results):
    noise = random.Random(1)
    for bench, nights, gain in (("chamber-2", 2, 1.002), ("chamber-3", 2, 1.06), ("chamber-1", 16, 1)):
        for night in range(nights):
            late = night >= 12
            firmware = "1.5.0" if late else "1.4.2"
            devices = [
                Device("instruments.supply", "keysight-e36312a", "Keysight Technologies,E36312A,MY1", "2.1"),
                Device("duts.lola.rx", "console", "LOLA receiver", firmware),
            ]
            run = a_run(night, bench, devices=devices, depth="nightly", calibration="cal-7", air_time_s=412.0)
            taken = [
                replace(m, firmware=firmware if m.platform == "lola" else None)
                for m in lab_night(run, noise, late, gain)
            ]
            tests = [
                an_outcome(
                    run, RESULTS[m.verdict], m.platform, m.campaign, test=f"c.py::test_{m.metric}[{n}]"
                )
                for n, m in enumerate(taken)
                if m.verdict
            ]
            save(store, run, taken, tests)
    events = {"events": ["The supply dropped its connection at 02:14 and was reconnected."]}
    store.add(
        a_measurement(run, "rack", "recoveries", 1, "1", conditions={"cause": "supply-drop"}, details=events)
    )
    folder = results / "runs" / run.id
    folder.mkdir(parents=True)
    (folder / "lost #1.sigmf").write_bytes(bytes(4000))
    with wave.open(str(folder / "audio.wav"), "wb") as audio:
        audio.setparams((1, 1, 8000, 0, "NONE", ""))
        audio.writeframes(bytes(round(128 + 90 * math.sin(n / 2)) for n in range(4000)))
    about = {"run": run.id, "test": "t", "platform": "stm32", "campaign": "receiver"}
    hertz = range(0, 5000, 10)
    spectrum = Curve("Audio", hertz, [-12 if f == 1000 else noise.gauss(-80, 3) for f in hertz])
    curves = [spectrum, Curve("Noise floor", [0, 5000], [-80, -80], "model")]
    plot = Plot(title="Audio spectrum", x_label="Frequency (Hz)", y_label="Level (dBFS)", curves=curves)
    store.attach(Attachment(name="spectrum", plot=plot, **about))
    store.attach(Attachment(name="Demodulated audio", path=f"runs/{run.id}/audio.wav", **about))
    store.attach(Attachment(name="Capture", path=f"runs/{run.id}/lost #1.sigmf", **about))
    desk = a_run(3, "chamber-1", id="desk", simulated=True)
    save(store, desk, [a_measurement(desk, value=9.0, half=0.1, conditions={"state": "rx", "rail": "total"})])


@pytest.fixture(scope="session")
def make():
    return SimpleNamespace(run=a_run, measurement=a_measurement, outcome=an_outcome, save=save)


@pytest.fixture
def store(tmp_path):
    with open_store(tmp_path) as opened:
        yield opened


@pytest.fixture(scope="session")
def lab(tmp_path_factory):
    """A results folder with its report: three hardware benches, and one simulated run."""
    results = tmp_path_factory.mktemp("lab")
    with open_store(results) as opened:
        fill_lab(opened, results)
        write_report(opened, results, results / "report.html")
    return results


@pytest.fixture(scope="module")  # Playwright's event loop would get in the way of other tests' own
def browser():
    program = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if not program:
        pytest.skip("Chromium is not installed")
    playwright = pytest.importorskip("playwright.sync_api")
    with playwright.sync_playwright() as driver:
        launched = driver.chromium.launch(executable_path=program)
        yield launched
        launched.close()


class Tab:
    """It notes each console error and each request to the network, and `tab` then fails the test."""

    def __init__(self, browser):
        self.page = browser.new_page(viewport={"width": 1280, "height": 800})
        self.page.set_default_timeout(180_000)
        self.trouble = []
        self.page.on("console", lambda said: said.type == "error" and self.trouble.append(said.text))
        self.page.on("pageerror", lambda error: self.trouble.append(error))
        self.page.on(
            "request", lambda r: r.url.startswith(("file:", "data:", "blob:")) or self.trouble.append(r.url)
        )

    def open(self, report, view=""):
        self.page.goto(f"{report.as_uri()}#{view}")
        return self.settled()

    def settled(self):
        self.page.wait_for_function("() => document.documentElement.dataset.view === location.hash")
        return self.page

    def drawn(self):
        self.page.wait_for_function("() => document.documentElement.dataset.charts === 'drawn'")

    def texts(self, selector):
        return self.settled().locator(f"{selector} >> visible=true").all_inner_texts()

    def download(self, selector):
        with self.page.expect_download() as started:
            self.page.click(selector)
        return started.value.path()


@pytest.fixture(scope="module")
def shared_tab(browser):
    return Tab(browser)


@pytest.fixture
def tab(shared_tab):
    yield shared_tab
    trouble, shared_tab.trouble[:] = list(shared_tab.trouble), []
    assert not trouble
