"""Whether a source reaches a sensor at all."""

from harness.capabilities.spectrum import Sensor
from harness.kits.sparsdr.model.settings import Settings
from harness.kits.sparsdr.steps.sensor import CENTRE_HZ, SURVEY_INTERVAL, averages_of
from harness.kits.sparsdr.steps.source import SourceRadio, tone
from harness.kits.sparsdr.steps.tones import OFFSET_HZ, SEARCH_BINS

TICKS = 256
LEAST_RISE = 10  # of the strongest bin's power
SHIFT = 4  # a strong tone may wrap at it, and is heard all the same


def hears_tone(sensor: Sensor, source: SourceRadio) -> bool:
    """Compares the averages near the tone with the source off and on. Averages do not depend on thresholds."""
    size = sensor.facts.fft_size
    first = round(OFFSET_HZ / sensor.facts.rate_hz * size) - SEARCH_BINS // 2
    settings = Settings(size, SHIFT, masked=True, average_interval=SURVEY_INTERVAL)

    def strongest() -> float:
        recording = sensor.record(CENTRE_HZ, settings, TICKS)
        return float(averages_of(recording)[:, first : first + SEARCH_BINS].max(initial=1))

    quiet = strongest()
    with source.sending(tone(), CENTRE_HZ + OFFSET_HZ):
        return strongest() > LEAST_RISE * quiet
