"""A direct-sampling AM receiver: its model, its measurement with a generator, and `radiorack stm32`."""

from typing import TYPE_CHECKING

from harness.lazy_names import lazy_names

if TYPE_CHECKING:
    from harness.capabilities.waveforms import dbm_to_peak_v
    from harness.kits.am_receiver.analysis import find_gaps, level_at
    from harness.kits.am_receiver.model import theory
    from harness.kits.am_receiver.model.tuning import IQ_RATE_HZ
    from harness.kits.am_receiver.plots import beside_theory, spectra, write_audio
    from harness.kits.am_receiver.station import Programme, Station
else:
    __getattr__ = lazy_names(__name__)

__all__ = [
    "IQ_RATE_HZ",
    "Programme",
    "Station",
    "beside_theory",
    "dbm_to_peak_v",
    "find_gaps",
    "level_at",
    "spectra",
    "theory",
    "write_audio",
]
