"""The spectrum with our transmitters off: is each link's channel clear, and what lies around it?"""

from __future__ import annotations

from collections.abc import Sequence

import pytest

from harness import Curve, Dut, Plot, Recorder
from harness.kits import sparsdr
from harness.measure import BandFigures, SpectrumSurvey, plot_spectrum

pytestmark = [
    pytest.mark.survey,
    pytest.mark.varies(temperature_c=None, supply_v=None, tx_setting=None, serial=None, image=None),
]

# Published, in section 6.2 of the SparSDR paper.
UPLINK_BIT_S = 32.88e6  # a residential uplink
FULL_CAPTURE_BIT_S = 320e6  # every sample of one band


@pytest.fixture
def survey(dut: Dut, depth: str) -> SpectrumSurvey:
    return SpectrumSurvey(dut, depth, sparsdr.SensorListener)


@pytest.mark.duts(where=lambda dut: dut.spec.link is not None)
def test_channel_is_clear(survey: SpectrumSurvey, dut: Dut, record: Recorder) -> None:
    """No foreign signal is in the link's channel. One that is there is the rack's error."""
    channel = survey.require_clear_channel(record.confidence())
    record("channel_peak", channel.peak_dbm, note=survey.note, of_rack=True, link=dut.name)


@pytest.mark.duts(where=lambda dut: dut.spec.link is not None or dut.spec.survey.start_hz is not None)
def test_bands(survey: SpectrumSurvey, dut: Dut, record: Recorder) -> None:
    """Each band's level and occupancy are recorded, and not judged."""
    bands = []
    for band in survey.measure_bands(record.confidence()):
        bands.append(band)
        figures = {
            "band_peak": band.peak_dbm,
            "band_power": band.mean_dbm,
            "band_occupancy": band.occupancy,
            "band_backhaul": band.backhaul_bit_s,
        }
        for metric, found in figures.items():
            if found:
                record(metric, found, note=survey.note, of_rack=True, link=dut.name, band_hz=band.centre_hz)
    record.plot("spectrum", plot_spectrum(bands))
    if bands[0].backhaul_bit_s:
        record.plot("backhaul", plot_backhaul(bands))


def plot_backhaul(bands: Sequence[BandFigures]) -> Plot:
    """As the paper's Figure 16. A band that overflowed is drawn at its lower bound."""
    centres_mhz = [band.centre_hz / 1e6 for band in bands]
    rates = [(found.value or found.low or 0.0) / 1e6 for band in bands if (found := band.backhaul_bit_s)]
    curves = [
        Curve("SparSDR", centres_mhz, rates),
        Curve("Residential uplink", centres_mhz, [UPLINK_BIT_S / 1e6] * len(bands), "published"),
        Curve("Full capture", centres_mhz, [FULL_CAPTURE_BIT_S / 1e6] * len(bands), "published"),
    ]
    return Plot(title="Backhaul of each 10 MHz band", x_label="Band (MHz)", y_label="Mbit/s", curves=curves)
