"""SparSDR: its model, its sample formats, the measurement of a receiver, and `radiorack sparsdr`."""

from typing import TYPE_CHECKING

from harness.lazy_names import lazy_names

if TYPE_CHECKING:
    from harness.kits.sparsdr.steps.listening import SensorListener
    from harness.kits.sparsdr.steps.load import find_overflow, measure_latency
    from harness.kits.sparsdr.steps.packets import PacketCounter
    from harness.kits.sparsdr.steps.sensor import Backhaul, SpectrumSensor
    from harness.kits.sparsdr.steps.source import SourceRadio
    from harness.kits.sparsdr.steps.tones import find_tone, measure_band, measured_error, modelled_error
else:
    __getattr__ = lazy_names(__name__)

__all__ = [
    "Backhaul",
    "PacketCounter",
    "SensorListener",
    "SourceRadio",
    "SpectrumSensor",
    "find_overflow",
    "find_tone",
    "measure_band",
    "measure_latency",
    "measured_error",
    "modelled_error",
]
