"""An antenna beside a link's receiver, which shares the virtual analyser's input with the coupler."""

from harness.virtual.emitters import Emitter, LoopedSamples
from harness.virtual.foreign import ForeignSignal, planted_signals
from harness.virtual.rack import VirtualRack
from harness.virtual.rf_analyser import VirtualAnalyser

LOSS_DB = 3.0  # of the combiner
BURST_RATE_HZ = 1e6


def add_probe(rack: VirtualRack, link_hz: float) -> dict[str, str | float]:
    """Gives the DUT's table `survey`."""
    signals = planted_signals(rack.world, link_hz)
    rack.shared(VirtualAnalyser).input.emitters += [as_emitter(signal).weaker(LOSS_DB) for signal in signals]
    return {"place": "an antenna beside the receiver", "loss": LOSS_DB}


def as_emitter(signal: ForeignSignal) -> Emitter:
    if signal.burst_s is None:
        return Emitter(signal.frequency_hz, signal.level_dbm)
    period = signal.samples(signal.frequency_hz, BURST_RATE_HZ, 0, round(signal.period_s * BURST_RATE_HZ))
    return Emitter(signal.frequency_hz, signal.level_dbm, LoopedSamples(period, BURST_RATE_HZ))
