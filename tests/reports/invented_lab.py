"""The store behind the fixture `lab`."""

import math
import random
import wave
from dataclasses import replace

from harness.results.run import Attachment, Curve, Device, Plot
from tests.reports.records import a_measurement, a_run, an_outcome, save

RESULTS = {"fail": "failed", "inconclusive": "inconclusive", "pass": "passed"}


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
