"""What the virtual rack adds to a leg for a receiver's tests: a generator on a combiner, and a short route."""

from copy import copy
from dataclasses import replace

from harness.virtual.rack import VirtualRack
from harness.virtual.rf import Leg
from harness.virtual.rf_source import RfSource, SourceOutput

BRANCH_LOSSES_DB = {"cable": 1.0, "pad": 3.0, "combiner": 6.0}
MAX_LEVEL_DBM = 5.0
SHORT_CHANNEL = 100  # added to the leg's own, on the switch


class VirtualInterferer:
    """An SMBV100A that joins the leg at the receiver's connector. The leg's fixed loss includes the combiner."""

    def __init__(self, rack: VirtualRack, leg: Leg, name: str = "interferer") -> None:
        self.source = RfSource()
        meaning = "the interferer's cable has come off"
        self.is_plugged_in = rack.world.fault("interferer-unplugged", meaning) is None
        rack.controls[f"unplug-{name}"] = lambda: setattr(self, "is_plugged_in", False)
        rack.controls[f"{name}-is-on"] = lambda: self.source.on
        rack.add_instrument(name, "rs-smbv100a", self.source, settle=0, max_frequency="6 GHz")
        leg.route["interferer"] = {
            "source": name,
            "max_level": MAX_LEVEL_DBM,
            "uncertainty": 0.1,
            "parts": [{"name": part, "loss": loss_db} for part, loss_db in BRANCH_LOSSES_DB.items()],
        }

    @property
    def arriving(self) -> SourceOutput | None:
        """The interferer at the receiver's connector, or None if nothing arrives."""
        if not (self.is_plugged_in and (output := self.source.output)):
            return None
        return replace(output, level_dbm=output.level_dbm - sum(BRANCH_LOSSES_DB.values()))


def add_short_route(rack: VirtualRack, leg: Leg, loss_db: float) -> None:
    """The switch can take the leg's signal through the attenuator and a cable, past the chamber."""
    name, channel = f"{leg.name}.short", SHORT_CHANNEL + leg.channel
    parts = [part for part in leg.route["parts"] if part["name"] in ("pad", "switch", "attenuator")]
    parts.append({"name": "fixed loss", "loss": round(loss_db - sum(part["loss"] for part in parts), 3)})
    kept = ("tx_peak_power", "rx_max_input", "vswr", "attenuator", "open", "monitor")
    route = {key: leg.route[key] for key in kept if key in leg.route}
    route |= {"path": "cable", "switches": {"switch": f"{leg.name}-short"}, "parts": parts}
    rack.bench["instruments"]["switch"]["states"][f"{leg.name}-short"] = [
        "ROUT:OPEN:ALL",
        f"ROUT:CLOS (@{channel})",
    ]
    own = rack.calibration["routes"][leg.name]
    points = [point | {"loss": loss_db} for point in own["points"]]
    rack.calibration["routes"][name] = own | {"loss": loss_db, "points": points}
    short = leg.further["short"] = copy(leg)  # so that the leg's faults strike it too
    short.channel, short.route, short.further = channel, route, {}
    short.nominal_losses_db = [part["loss"] for part in parts]
