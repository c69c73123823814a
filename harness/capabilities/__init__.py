"""What devices can do, as Protocols. A campaign asks for these, never for a make of device."""

from typing import TYPE_CHECKING

from harness.lazy_names import lazy_names

if TYPE_CHECKING:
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
    from harness.capabilities.waveforms import Edge, Tone, Trace, Window
else:
    __getattr__ = lazy_names(__name__)

__all__ = [
    "Ammeter",
    "Attenuator",
    "Console",
    "DataflowTarget",
    "Edge",
    "Generator",
    "Interlock",
    "IqLink",
    "IqReceiver",
    "PacketLink",
    "PowerMeter",
    "PowerStates",
    "Scope",
    "SpectrumSensing",
    "Supply",
    "Switch",
    "Thermometer",
    "Tone",
    "Trace",
    "Window",
]
