"""An IQ radio as a source. Its level rests on the `full_power` of its table."""

from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack
from dataclasses import replace
from typing import Any, Protocol, runtime_checkable

import numpy as np

from harness.capabilities.iq import Samples, Tuning
from harness.capabilities.vector import IqWaveform
from harness.config.route import Route
from harness.errors import InputError, Unavailable
from harness.measure.iq.host_link import HostLink
from harness.measure.sources.levelled import SLACK_DB, LevelledSource, peak_dbm
from harness.transport.pauses import pause

CARRIER_SAMPLES = 2**14
MOST_SAMPLES = 2**22  # in one buffer of 16 MB
DRAIN_S = 0.05  # after a buffer's own length, before the transmitter is stopped


@runtime_checkable
class SendsOnce(Protocol):
    def bursting(
        self, samples: Samples, tuning: Tuning, peak_dbm: float
    ) -> AbstractContextManager[Callable[[], None]]:
        """Gives a function that sends the samples once. It may return before they are out."""


class RadioSource(LevelledSource):
    def __init__(
        self,
        place: str,
        link: HostLink[Any],
        max_level_dbm: float,
        make_ready: Callable[[], None] = lambda: None,
    ) -> None:
        """`max_level_dbm` is the limit of the route that it feeds. `make_ready` powers the radio."""
        super().__init__(place, link.settings.full_power_accuracy_db, max_level_dbm)
        self._link, self._make_ready = link, make_ready
        self._route = Route.model_validate(
            {"path": "cable", "tx_peak_power": max_level_dbm + SLACK_DB, "rx_max_input": max_level_dbm}
        )
        self._on = ExitStack()

    @property
    def can_count(self) -> bool:
        return isinstance(self._link.transmitter, SendsOnce)

    def mute(self) -> None:
        self._on.close()

    def _check(self, frequency_hz: float, level_dbm: float, waveform: IqWaveform | None) -> None:
        """Checks the length and the level. The radio itself checks the frequency and the rate when it is tuned."""
        if waveform and len(waveform.samples) > MOST_SAMPLES:
            raise InputError(f"{self.place}: {waveform.name} is longer than its {MOST_SAMPLES:,} samples.")
        try:
            replace(self._link.tx_drive, route=self._route).backoff_db(peak_dbm(level_dbm, waveform))
        except InputError as error:
            raise InputError(f"{self.place}: {error}") from None

    def _play(self, frequency_hz: float, level_dbm: float, waveform: IqWaveform | None) -> None:
        # A carrier lies on the oscillator itself, so it brings no leakage or image at another frequency.
        samples = waveform.samples if waveform else np.ones(CARRIER_SAMPLES, np.complex64)
        tuning = Tuning(frequency_hz, (waveform or self._link.tuning).sample_rate_hz)
        self.mute()
        self._make_ready()
        with self._link.tx_drive.feeding(self._route):
            transmitter = self._link.transmitter
            self._on.enter_context(transmitter.transmitting(samples, tuning, peak_dbm(level_dbm, waveform)))

    def _send(self, frequency_hz: float, level_dbm: float, waveform: IqWaveform, periods: int) -> None:
        if not self.can_count:
            raise Unavailable(
                f"{self.place}: this radio only repeats its samples, so it cannot count packets."
            )
        tuning, most = Tuning(frequency_hz, waveform.sample_rate_hz), MOST_SAMPLES // len(waveform.samples)
        self._make_ready()
        for left in range(periods, 0, -most):
            samples = np.tile(waveform.samples, min(left, most))
            with (
                self._link.tx_drive.feeding(self._route),
                self._link.transmitter.bursting(samples, tuning, peak_dbm(level_dbm, waveform)) as send,
            ):
                send()
                pause(len(samples) / tuning.sample_rate_hz + DRAIN_S)
