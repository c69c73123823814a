"""A SparSDR receiver against its model: fidelity, backhaul, BLE packets, latency and overflow."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import pytest

from harness import (
    Curve,
    Dut,
    Estimate,
    Measurement,
    Plot,
    Recorder,
    RouteAttenuator,
    Unavailable,
    measure_error_rate,
)
from harness.capabilities import SpectrumSensing
from harness.kits import sparsdr

pytestmark = [
    pytest.mark.spectrum,
    pytest.mark.duts(having=SpectrumSensing),
    pytest.mark.varies(frequency_hz=None, channel=None),  # the sensor has a tuning of its own
]

BINS_KEPT = {"smoke": [2, 4, 16], "nightly": [2, 3, 4, 6, 8, 12, 16, 24], "full": list(range(2, 25))}
MARGINS_DB = {"smoke": [9.0, 10.0], "nightly": [8.5, 9.0, 10.0], "full": [8.5, 9.0, 9.5, 10.0, 10.5, 11.0]}
WIDTHS_HZ = {"smoke": [0.25e6, 1e6], "nightly": [0.25e6, 0.5e6, 1e6], "full": [0.125e6, 0.25e6, 0.5e6, 1e6]}
PACKET_RATES_HZ = {"smoke": [450], "nightly": [150, 450], "full": [50, 150, 300, 450]}
PACKETS = {"smoke": 224, "nightly": 400, "full": 5000}
DURATION_S = {"smoke": 0.04, "nightly": 0.1, "full": 1.0}  # of each steady load
UPLINK_BIT_S = 32.88e6  # published: a residential uplink, in the SparSDR paper


@pytest.fixture
def sensor(dut: Dut) -> sparsdr.SpectrumSensor:
    return sparsdr.SpectrumSensor(dut)


@pytest.fixture
def source(sensor: sparsdr.SpectrumSensor, dut: Dut, request: pytest.FixtureRequest) -> sparsdr.SourceRadio:
    """The DUT's second radio: routed, at the least attenuation."""
    if "tx" not in dut.boards:
        raise Unavailable(
            f"This needs a second IQ radio as the source of signals. Give the SparSDR radio as "
            f"[duts.{dut.name}.rx], the source as [duts.{dut.name}.tx], and the route between them."
        )
    attenuator: RouteAttenuator = request.getfixturevalue("attenuator")
    attenuator.set(attenuator.levels[0])
    return sparsdr.SourceRadio(dut.driver.transmitter, dut.driver.peak_dbm)


def test_reconstruction_error(
    sensor: sparsdr.SpectrumSensor, source: sparsdr.SourceRadio, depth: str, record: Recorder
) -> None:
    """A tone comes back from its nearest bins as faithfully as the model says, down to the noise."""
    noise, arrival = sensor.survey_noise(), sparsdr.find_tone(sensor, source)
    for bins in BINS_KEPT[depth]:
        expected = sparsdr.modelled_error(sensor, noise, arrival, bins)
        record(
            "reconstruction_error",
            sparsdr.measured_error(sensor, source, arrival, bins),
            expected=expected,
            limits=(None, max(expected.value + 2, sensor.facts.error_floor_db)),
            details={"tone_bin": arrival.bin, "tone_counts": arrival.amplitude},
            checks=len(BINS_KEPT[depth]),
            bins=bins,
        )
    curves = beside_model(BINS_KEPT[depth], record.measurements)
    record.plot("error", Plot(title="Reconstruction error", x_label="Bins kept", y_label="dB", curves=curves))


def test_backhaul_against_threshold(sensor: sparsdr.SpectrumSensor, depth: str, record: Recorder) -> None:
    """Noise crosses each threshold as often as its statistics say."""
    noise, margins_db = sensor.survey_noise(), MARGINS_DB[depth]
    for margin_db in margins_db:
        backhaul = sensor.measure_noise_backhaul(noise, margin_db, DURATION_S[depth])
        record_backhaul(record, backhaul, tolerance=0.25, checks=len(margins_db), threshold_db=margin_db)
    plot_backhaul(sensor, record, "Threshold above the noise's median (dB)", MARGINS_DB[depth])


def test_backhaul_against_occupancy(
    sensor: sparsdr.SpectrumSensor, source: sparsdr.SourceRadio, depth: str, record: Recorder
) -> None:
    """The backhaul grows with the signal's bandwidth, and does not depend on the capture's."""
    noise, arrival = sensor.survey_noise(), sparsdr.find_tone(sensor, source)
    for width_hz in WIDTHS_HZ[depth]:
        backhaul = sparsdr.measure_band(sensor, source, noise, arrival, width_hz)
        record_backhaul(record, backhaul, tolerance=0.1, checks=len(WIDTHS_HZ[depth]), signal_hz=width_hz)
    shares = [100 * width_hz / sensor.facts.rate_hz for width_hz in WIDTHS_HZ[depth]]
    plot_backhaul(sensor, record, "Share of the band that the signal occupies (%)", shares)


@pytest.mark.parametrize("channel", [37, 38, 39])
def test_ble_packets(
    sensor: sparsdr.SpectrumSensor, source: sparsdr.SourceRadio, channel: int, depth: str, record: Recorder
) -> None:
    """Advertisements survive compression, up to 450 a second."""
    checks = len(PACKET_RATES_HZ[depth])
    for rate_hz in PACKET_RATES_HZ[depth]:
        counter = sparsdr.PacketCounter(sensor, source, channel, rate_hz)
        lost = measure_error_rate(
            counter.count, confidence=record.confidence(checks), max_packets=PACKETS[depth]
        )
        record(
            "ble_per",
            lost,
            limits=(None, 0.05),
            note=f"The FIFO overflowed {counter.overflows} times." if counter.overflows else None,
            details={"centre_hz": counter.centre_hz},
            checks=checks,
            channel=channel,
            packet_rate_hz=rate_hz,
        )
        record("backhaul", counter.backhaul_bit_s, channel=channel, packet_rate_hz=rate_hz)


def test_reconstruction_latency(sensor: sparsdr.SpectrumSensor, record: Recorder) -> None:
    """Samples wait for their buffer to fill, and no longer."""
    latency, fpga_s = sparsdr.measure_latency(sensor), sensor.settings.latency_s(sensor.facts.rate_hz)
    record(
        "reconstruction_latency",
        latency.stream_s,
        expected=latency.expected_stream_s,
        limits=(None, 1.2 * latency.expected_stream_s),
        note=f"By the paper's Table 4, the FPGA adds {fpga_s * 1e6:.0f} µs, which timestamps cannot show.",
        stage="stream",
    )
    record(
        "reconstruction_latency",
        latency.host_s,
        published=200e-6,
        note="This computer's processor time for one buffer. The published figure is a Raspberry Pi's, for one packet.",
        stage="host",
    )


def test_overflow_load(sensor: sparsdr.SpectrumSensor, depth: str, record: Recorder) -> None:
    """The FIFO overflows only above the backhaul's rate, and the stream restarts after each overflow."""
    facts, duration_s = sensor.facts, DURATION_S[depth]
    bins, rate_bit_s = sparsdr.find_overflow(sensor, duration_s)
    expected = facts.backhaul_bit_s + 8 * facts.queue_bytes / duration_s
    step_bit_s = rate_bit_s / bins
    record(
        "overflow_load",
        Estimate(rate_bit_s, rate_bit_s, rate_bit_s + step_bit_s, u_random=step_bit_s / 12**0.5),
        expected=expected,
        limits=(0.75 * expected, None),
        note=f"It can send {bins} bins at every tick without overflowing.",
        details={"bins": bins},
        duration_s=duration_s,
    )


def record_backhaul(record: Recorder, backhaul: sparsdr.Backhaul, tolerance: float, **others: Any) -> None:
    expected = backhaul.expected_bit_s
    limits = (1 - tolerance) * expected, (1 + tolerance) * expected
    details = {"occupancy": backhaul.occupancy}
    record("backhaul", backhaul.bit_s, expected=expected, limits=limits, details=details, **others)


def beside_model(x: Sequence[float], measurements: Sequence[Measurement], unit: float = 1) -> list[Curve]:
    return [
        Curve("Measured", x, [(m.value or 0) / unit for m in measurements]),
        Curve("Model", x, [(m.expected or 0) / unit for m in measurements], "model"),
    ]


def plot_backhaul(sensor: sparsdr.SpectrumSensor, record: Recorder, x_label: str, x: Sequence[float]) -> None:
    curves = [
        *beside_model(x, record.measurements, 1e6),
        Curve("Full capture", x, [32 * sensor.facts.rate_hz / 1e6] * len(x), "model"),
        Curve("Residential uplink", x, [UPLINK_BIT_S / 1e6] * len(x), "published"),
    ]
    record.plot(
        "backhaul", Plot(title="Backhaul", x_label=x_label, y_label="Mbit/s", curves=curves, log_y=True)
    )
