"""A generator as a source: of carriers, and of waveforms too if it is a vector generator."""

from typing import Any

from harness.capabilities.instruments import Generator
from harness.capabilities.vector import IqWaveform, VectorGenerator
from harness.capabilities.waveforms import Tone
from harness.errors import InputError, Unavailable
from harness.measure.sources.levelled import LevelledSource

UNSTATED_ACCURACY_DB = 1.0  # for a driver with no `level_accuracy_db`


class GeneratorSource(LevelledSource):
    def __init__(self, place: str, driver: Any, max_level_dbm: float | None = None) -> None:
        if not isinstance(driver, Generator | VectorGenerator):
            raise InputError(f"{place}: it is no Generator, so it cannot be the source of a signal.")
        super().__init__(place, getattr(driver, "level_accuracy_db", UNSTATED_ACCURACY_DB), max_level_dbm)
        self._driver = driver

    def mute(self) -> None:
        self._driver.mute()

    def _check(self, frequency_hz: float, level_dbm: float, waveform: IqWaveform | None) -> None:
        if waveform:
            self._vector(waveform).check_waveform(waveform, frequency_hz, level_dbm)
        else:
            self._plain().check_tone(Tone.at_dbm(frequency_hz, level_dbm))

    def _play(self, frequency_hz: float, level_dbm: float, waveform: IqWaveform | None) -> None:
        if waveform:
            self._vector(waveform).play_waveform(waveform, frequency_hz, level_dbm)
        else:
            self._plain().play(Tone.at_dbm(frequency_hz, level_dbm))

    def _send(self, frequency_hz: float, level_dbm: float, waveform: IqWaveform, periods: int) -> None:
        self._vector(waveform).send_waveform(waveform, frequency_hz, level_dbm, periods)

    def _plain(self) -> Generator:
        if not isinstance(self._driver, Generator):
            raise Unavailable(f"{self.place}: its driver plays waveforms, but no plain carrier.")
        return self._driver

    def _vector(self, waveform: IqWaveform) -> VectorGenerator:
        if not isinstance(self._driver, VectorGenerator):
            raise Unavailable(
                f"{self.place}: it gives only a carrier. To play {waveform.name}, use a vector generator, "
                "such as an rs-smbv100a, or an IQ radio."
            )
        return self._driver
