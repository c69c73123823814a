"""The virtual rack's spectrum analyser, an FSV-30, on a coupler at a transmitter's connector."""

from collections.abc import Callable, Iterable

from harness.virtual.emitters import AnalyserInput, Emitter
from harness.virtual.rack import VirtualRack
from harness.virtual.rf import Leg

STATED_LOSSES_DB = {"coupler": 20.0, "pad": 10.0}
LOSS_DB = 30.1  # no branch is just what it says


class VirtualAnalyser:
    """Get it with `rack.shared(VirtualAnalyser)`. Add a foreign signal to `input.emitters` or `input.sources`."""

    def __init__(self, rack: VirtualRack) -> None:
        unplugged = rack.world.fault("analyser-unplugged", "the analyser's cable has come off")
        self.input = AnalyserInput(is_plugged_in=unplugged is None)
        self.emulator = rack.add_instrument(
            "analyser", "rs-fsv", self.input, settle=0, model="FSV-30", reference_ppm=0.1
        )

    def watch(self, leg: Leg, emitted: Callable[[], Iterable[Emitter]]) -> None:
        """`emitted` gives what leaves the transmitter's connector while it is keyed."""
        parts = [{"name": name, "loss": loss_db} for name, loss_db in STATED_LOSSES_DB.items()]
        leg.route["analyser"] = {"instrument": "analyser", "parts": parts, "uncertainty": 0.1}

        def arriving() -> list[Emitter]:
            if not leg.keyed:
                return []
            leg.note("level")
            return [emitter.weaker(LOSS_DB) for emitter in emitted()]

        self.input.sources.append(arriving)
