"""A sensor as the campaign uses it: whole recordings, its own noise, and rates in bits a second."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from harness.bench.dut import Dut
from harness.capabilities.spectrum import Recording, Sensor, SensorFacts
from harness.errors import DutError
from harness.kits.sparsdr.model.calibrate import thresholds_from_means
from harness.kits.sparsdr.model.settings import ROUNDING_POWER, Settings, safe_shift
from harness.kits.sparsdr.model.stream import Averages, Batch, Windows
from harness.kits.sparsdr.model.traffic import FlatBand, expected_traffic
from harness.stats.uncertainty import Reading

CENTRE_HZ = 2414e6  # midway between BLE's channels 37 and 38
DC_BINS = 4  # on either side of the centre, where the receiver's own LO shows
SURVEY_TICKS, SURVEY_INTERVAL = 4096, 5  # 64 sets of averages, far enough apart to be independent
CLEAR_MARGIN_DB = 15.0  # noise does not cross a threshold this far above its median
PARTS = 16  # of a recording, whose scatter gives the uncertainty


class Overflowed(DutError):
    cause = "dut-overflow"


@dataclass(frozen=True)
class Noise:
    """What the receiver hears with the source off."""

    powers: NDArray[np.float64]  # the mean of each bin, at a shift of 0

    @property
    def power(self) -> float:
        """The noise power of one sample, in counts², if the noise is white."""
        return float(np.median(self.powers) / np.sum(Settings(len(self.powers), 0).taper ** 2))

    def thresholds(self, settings: Settings, margin_db: float) -> Settings:
        """The settings, with each bin's threshold that far above its noise's median."""
        means = self.powers / 4**settings.shift + ROUNDING_POWER
        return replace(settings, thresholds=thresholds_from_means(means, margin_db))


@dataclass(frozen=True)
class Backhaul:
    bit_s: Reading
    expected_bit_s: float
    occupancy: float  # the share of all bins that were sent


class SpectrumSensor:
    def __init__(self, dut: Dut) -> None:
        self.dut = dut
        self.sensor: Sensor = dut.attempt(dut.driver.sensor)
        self.facts: SensorFacts = self.sensor.facts
        size = self.facts.fft_size
        self.bin_hz = self.facts.rate_hz / size
        offsets = np.abs(np.fft.fftfreq(size, 1 / size))
        unusable = (offsets <= DC_BINS) | (offsets * self.bin_hz > self.facts.bandwidth_hz / 2)
        self.settings = Settings(size, safe_shift(size), thresholds=0, masked=unusable)
        self.tick_s: float = self.settings.tick_s(self.facts.rate_hz)

    def record(self, settings: Settings, ticks: int, centre_hz: float = CENTRE_HZ) -> Recording:
        """Records that many ticks. Use it inside `dut.attempt`."""
        recording = self.sensor.record(centre_hz, settings, ticks)
        self.dut.bench.air_time_s += ticks * self.tick_s
        return recording

    def record_whole(self, settings: Settings, ticks: int, centre_hz: float = CENTRE_HZ) -> Recording:
        """As `record`, but raises DutError if the stream has a gap."""
        recording = self.record(settings, ticks, centre_hz)
        if recording.overflows:
            raise Overflowed(
                f"{self.dut.wire.device}: the SparSDR FIFO overflowed at a load that it should carry."
            )
        if recording.breaks:
            raise DutError(f"{self.dut.wire.device}: the stream broke the rules of {self.facts.format.name}.")
        return recording

    def survey_noise(self, centre_hz: float = CENTRE_HZ) -> Noise:
        """Measures each bin's noise from the radio's averages, which no threshold touches. The source must be off."""
        settings = replace(self.settings, shift=0, masked=True, average_interval=SURVEY_INTERVAL)
        recording = self.dut.attempt(lambda: self.record_whole(settings, SURVEY_TICKS, centre_hz))
        return Noise(averages_of(recording).mean(axis=0))

    def measure_noise_backhaul(self, noise: Noise, margin_db: float, duration_s: float) -> Backhaul:
        """What the sensor sends of its own noise, with each threshold that far above its bin's median."""
        settings = noise.thresholds(replace(self.settings, shift=0), margin_db)
        recording = self.dut.attempt(lambda: self.record_whole(settings, round(duration_s / self.tick_s)))
        return self.beside_model(recording, self.expected_backhaul(settings, noise))

    def beside_model(self, recording: Recording, expected_bit_s: float) -> Backhaul:
        return Backhaul(self.backhaul(recording), expected_bit_s, self.occupancy(recording))

    def backhaul(self, recording: Recording) -> Reading:
        """The data windows' bits a second. The averages, which only keep the stream alive, are left out."""
        windows, rates = windows_of(recording), []
        for part in parts_of(recording.times):
            size_bytes = len(self.facts.format.encoder().encode(Batch(windows.during(part))))
            rates.append(8 * size_bytes / (len(part) * self.tick_s))
        return Reading.from_samples(rates)

    def expected_backhaul(self, settings: Settings, noise: Noise, band: FlatBand | None = None) -> float:
        """The model's bits a second. It takes white noise and one threshold, since the real ones follow the noise."""
        flat = replace(settings, thresholds=int(np.median(settings.thresholds)))
        return 8 * self.facts.format.size_bytes(expected_traffic(flat, noise.power, band)) / self.tick_s

    def occupancy(self, recording: Recording) -> float:
        return len(windows_of(recording).bins) / (len(recording.times) * self.facts.fft_size)


def averages_of(recording: Recording) -> NDArray[np.uint32]:
    """A row of powers for each set of averages since the recording's start."""
    averages = Averages.join([piece.averages for piece in recording.pieces])
    return averages.powers[averages.times >= recording.times.start]


def windows_of(recording: Recording) -> Windows:
    return Windows.join([piece.windows for piece in recording.pieces]).during(recording.times)


def parts_of(times: range) -> list[range]:
    edges = np.linspace(times.start, times.stop, PARTS + 1).round().astype(int).tolist()
    return [range(start, stop) for start, stop in pairwise(edges)]
