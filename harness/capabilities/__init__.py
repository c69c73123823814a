"""What devices can do, as Protocols. A campaign asks for these, never for a make of device."""

from typing import TYPE_CHECKING

from harness.lazy_names import lazy_names

if TYPE_CHECKING:
    from harness.capabilities.analyser import AnalyserTrace, SpectrumAnalyser, SweepSettings
    from harness.capabilities.climate import ClimateChamber
    from harness.capabilities.dsp import DataflowTarget
    from harness.capabilities.dut import Console, PacketLink, PowerStates, Thermometer
    from harness.capabilities.instruments import (
        Ammeter,
        Attenuator,
        Generator,
        Interlock,
        PowerMeter,
        Scope,
        Supply,
        Switch,
    )
    from harness.capabilities.iq import IqLink
    from harness.capabilities.receiver import IqReceiver
    from harness.capabilities.spectrum import SpectrumSensing
    from harness.capabilities.vector import IqWaveform, VectorGenerator
    from harness.capabilities.waveforms import Edge, Tone, Trace, Window
else:
    __getattr__ = lazy_names(__name__)

__all__ = [
    "Ammeter",
    "AnalyserTrace",
    "Attenuator",
    "ClimateChamber",
    "Console",
    "DataflowTarget",
    "Edge",
    "Generator",
    "Interlock",
    "IqLink",
    "IqReceiver",
    "IqWaveform",
    "PacketLink",
    "PowerMeter",
    "PowerStates",
    "Scope",
    "SpectrumAnalyser",
    "SpectrumSensing",
    "Supply",
    "SweepSettings",
    "Switch",
    "Thermometer",
    "Tone",
    "Trace",
    "VectorGenerator",
    "Window",
]
