"""The virtual rack's operator, who makes the connections that `radiorack calibrate` asks for."""

from harness.virtual.rack import VirtualRack
from harness.virtual.rf import Leg


class Hookups:
    """Get it with `rack.shared(Hookups)`."""

    def __init__(self, rack: VirtualRack) -> None:
        self._dut, self._hookup = "", "normal"
        self.pad_db = 0.0
        rack.controls["patch"] = self._patch
        rack.bench["calibrate"] = {
            "patch": rack.control_command("patch", "{dut}", "{hookup}", "{pad}"),
            "pad": "20 dB",
            "pad_uncertainty": 0,  # its pad and connectors are perfect
            "mismatch": 0,
        }

    def of(self, dut: str) -> str:
        return self._hookup if dut == self._dut else "normal"

    def loss_db(self, leg: Leg) -> float | None:
        """The loss from the leg's transmitter to the sensor, less the pad. None if the sensor is on its coupler."""
        route, _, hookup = self.of(leg.name).rpartition(".")
        match hookup.split("-"):
            case ["transmitter"]:
                return 0.0
            case ["parts", first, last]:
                way: Leg = leg.further[route] if route else leg
                return sum(way.part_losses_db[int(first) - 1 : int(last)])
        return None

    def _patch(self, dut: str, hookup: str, pad_db: str) -> None:
        self._dut, self._hookup, self.pad_db = dut, hookup, float(pad_db)
