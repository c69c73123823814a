"""A SparSDR receiver against its model: fidelity, backhaul, BLE packets, latency and overflow."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import pytest

from harness import measure_error_rate
from harness.capabilities.spectrum import Recording, SpectrumSensing
from harness.errors import Unavailable
from harness.results.run import Curve, Plot
from harness.stats.estimates import Estimate

if TYPE_CHECKING:
    from harness.bench.dut import Dut
    from harness.bench.link import RouteAttenuator
    from harness.capabilities.iq import IqRadio
    from harness.plugin.recorder import Recorder
    from harness.results.measurement import Measurement
    from harness.spectrum.monitor import Monitor
    from harness.spectrum.source import Source

pytestmark = [pytest.mark.spectrum, pytest.mark.duts(having=SpectrumSensing)]

BINS_KEPT = {"smoke": [2, 4, 16], "nightly": [2, 3, 4, 6, 8, 12, 16, 24], "full": list(range(2, 25))}
MARGINS_DB = {"smoke": [9.0, 10.0], "nightly": [8.5, 9.0, 10.0], "full": [8.5, 9.0, 9.5, 10.0, 10.5, 11.0]}
WIDTHS_HZ = {"smoke": [0.25e6, 1e6], "nightly": [0.25e6, 0.5e6, 1e6], "full": [0.125e6, 0.25e6, 0.5e6, 1e6]}
PACKET_RATES_HZ = {"smoke": [450], "nightly": [150, 450], "full": [50, 150, 300, 450]}
PACKETS = {"smoke": 224, "nightly": 400, "full": 5000}
DURATION_S = {"smoke": 0.04, "nightly": 0.1, "full": 1.0}  # of each steady load
UPLINK_BIT_S = 32.88e6  # published: a residential uplink, in the SparSDR paper


@pytest.fixture
def monitor(dut: Dut) -> Monitor:
    from harness.spectrum.monitor import Monitor

    return Monitor(dut)


@pytest.fixture
def second_radio(monitor: Monitor, dut: Dut) -> IqRadio:
    if "tx" not in dut.boards:
        raise Unavailable(
            f"This needs a second IQ radio as the source of signals. Give the SparSDR radio as "
            f"[duts.{dut.name}.rx], the source as [duts.{dut.name}.tx], and the route between them."
        )
    radio: IqRadio = dut.driver.transmitter
    return radio


@pytest.fixture
def source(second_radio: IqRadio, dut: Dut, attenuator: RouteAttenuator) -> Source:
    """Routed, at the least attenuation."""
    from harness.spectrum.source import Source

    attenuator.set(attenuator.levels[0])
    return Source(second_radio, dut.driver.peak_dbm)


def test_reconstruction_error(monitor: Monitor, source: Source, depth: str, record: Recorder) -> None:
    """A tone comes back from its nearest bins as faithfully as the model says, down to the noise."""
    from harness.spectrum.tones import find_tone, measured_error, modelled_error

    noise, arrival = monitor.survey_noise(), find_tone(monitor, source)
    for bins in BINS_KEPT[depth]:
        expected = modelled_error(monitor, noise, arrival, bins)
        record(
            "reconstruction_error",
            measured_error(monitor, source, arrival, bins),
            unit="dB",
            expected=expected,
            limits=(None, max(expected.value + 2, monitor.facts.error_floor_db)),
            details={"tone_bin": arrival.bin, "tone_counts": arrival.amplitude},
            checks=len(BINS_KEPT[depth]),
            bins=bins,
        )
    curves = beside_model(BINS_KEPT[depth], record.measurements)
    record.plot("error", Plot(title="Reconstruction error", x_label="Bins kept", y_label="dB", curves=curves))


def test_backhaul_against_threshold(monitor: Monitor, depth: str, record: Recorder) -> None:
    """Noise crosses each threshold as often as its statistics say."""
    noise, ticks = monitor.survey_noise(), round(DURATION_S[depth] / monitor.tick_s)
    for margin_db in MARGINS_DB[depth]:
        settings = noise.thresholds(replace(monitor.settings, shift=0), margin_db)
        recording = monitor.dut.attempt(partial(monitor.record_whole, settings, ticks))
        expected = monitor.expected_backhaul(settings, noise)
        record_backhaul(
            monitor, record, recording, expected, 0.25, checks=len(MARGINS_DB[depth]), threshold_db=margin_db
        )
    plot_backhaul(monitor, record, "Threshold above the noise's median (dB)", MARGINS_DB[depth])


def test_backhaul_against_occupancy(monitor: Monitor, source: Source, depth: str, record: Recorder) -> None:
    """The backhaul follows the signal's bandwidth, and not the capture's."""
    from harness.spectrum.tones import find_tone, measure_band

    noise, arrival = monitor.survey_noise(), find_tone(monitor, source)
    for width_hz in WIDTHS_HZ[depth]:
        recording, expected = measure_band(monitor, source, noise, arrival, width_hz)
        record_backhaul(
            monitor, record, recording, expected, 0.1, checks=len(WIDTHS_HZ[depth]), signal_hz=width_hz
        )
    shares = [100 * width_hz / monitor.facts.rate_hz for width_hz in WIDTHS_HZ[depth]]
    plot_backhaul(monitor, record, "Share of the band that the signal occupies (%)", shares)


@pytest.mark.parametrize("channel", [37, 38, 39])
def test_ble_packets(monitor: Monitor, source: Source, channel: int, depth: str, record: Recorder) -> None:
    """Advertisements survive compression, up to 450 a second."""
    from harness.spectrum.packets import PacketCounter

    checks = len(PACKET_RATES_HZ[depth])
    for rate_hz in PACKET_RATES_HZ[depth]:
        counter = PacketCounter(monitor, source, channel, rate_hz)
        lost = measure_error_rate(
            counter.count, confidence=record.confidence(checks), max_packets=PACKETS[depth]
        )
        record(
            "ble_per",
            lost,
            unit="1",
            limits=(None, 0.05),
            note=f"The FIFO overflowed {counter.overflows} times." if counter.overflows else None,
            details={"centre_hz": counter.centre_hz},
            checks=checks,
            channel=channel,
            packet_rate_hz=rate_hz,
        )
        record("backhaul", counter.backhaul_bit_s, unit="bit/s", channel=channel, packet_rate_hz=rate_hz)


def test_reconstruction_latency(monitor: Monitor, record: Recorder) -> None:
    """Samples wait for their buffer to fill, and no longer."""
    from harness.spectrum.load import measure_latency

    latency, fpga_s = measure_latency(monitor), monitor.settings.latency_s(monitor.facts.rate_hz)
    record(
        "reconstruction_latency",
        latency.stream_s,
        unit="s",
        expected=latency.expected_stream_s,
        limits=(None, 1.2 * latency.expected_stream_s),
        note=f"By the paper's Table 4, the FPGA adds {fpga_s * 1e6:.0f} µs, which timestamps cannot show.",
        stage="stream",
    )
    record(
        "reconstruction_latency",
        latency.host_s,
        unit="s",
        published=200e-6,
        note="This computer's processor time for one buffer. The published figure is a Raspberry Pi's, for one packet.",
        stage="host",
    )


def test_overflow_load(monitor: Monitor, depth: str, record: Recorder) -> None:
    """The FIFO bears what the backhaul can carry, and the stream comes back after each overflow."""
    from harness.spectrum.load import find_overflow

    facts, duration_s = monitor.facts, DURATION_S[depth]
    bins, rate_bit_s = find_overflow(monitor, duration_s)
    expected = facts.backhaul_bit_s + 8 * facts.queue_bytes / duration_s
    step_bit_s = rate_bit_s / bins
    record(
        "overflow_load",
        Estimate(rate_bit_s, rate_bit_s, rate_bit_s + step_bit_s, u_random=step_bit_s / 12**0.5),
        unit="bit/s",
        expected=expected,
        limits=(0.75 * expected, None),
        note=f"It bears {bins} bins at every tick.",
        details={"bins": bins},
        duration_s=duration_s,
    )


def record_backhaul(
    monitor: Monitor, record: Recorder, recording: Recording, expected: float, tolerance: float, **others: Any
) -> None:
    record(
        "backhaul",
        monitor.backhaul(recording),
        unit="bit/s",
        expected=expected,
        limits=((1 - tolerance) * expected, (1 + tolerance) * expected),
        details={"occupancy": monitor.occupancy(recording)},
        **others,
    )


def beside_model(x: Sequence[float], measurements: Sequence[Measurement], unit: float = 1) -> list[Curve]:
    return [
        Curve("Measured", x, [(m.value or 0) / unit for m in measurements]),
        Curve("Model", x, [(m.expected or 0) / unit for m in measurements], "model"),
    ]


def plot_backhaul(monitor: Monitor, record: Recorder, x_label: str, x: Sequence[float]) -> None:
    curves = [
        *beside_model(x, record.measurements, 1e6),
        Curve("Full capture", x, [32 * monitor.facts.rate_hz / 1e6] * len(x), "model"),
        Curve("Residential uplink", x, [UPLINK_BIT_S / 1e6] * len(x), "published"),
    ]
    record.plot(
        "backhaul", Plot(title="Backhaul", x_label=x_label, y_label="Mbit/s", curves=curves, log_y=True)
    )
