"""The virtual rack's operator, who swaps a DUT's boards for those of another unit."""

import zlib
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from harness.config.usual_times import SWAP_S
from harness.errors import suggest
from harness.virtual.rack import VirtualRack

FIRST_SERIAL = "0001"
# The most by which a unit differs from the first. These are our assumptions.
NOISE_SPREAD_DB, POWER_SPREAD_DB, CRYSTAL_SPREAD_PPM = 0.15, 0.15, 4.0


@dataclass(frozen=True)
class VirtualUnit:
    """Both boards of a link, and how they differ from the typical ones."""

    serial: str = FIRST_SERIAL
    noise_db: float = 0.0
    power_db: float = 0.0
    crystal_ppm: float = 0.0

    @classmethod
    def numbered(cls, serial: str) -> "VirtualUnit":
        """The same unit whatever the rack's seed."""
        if serial == FIRST_SERIAL:
            return cls()
        spreads = np.array([NOISE_SPREAD_DB, POWER_SPREAD_DB, CRYSTAL_SPREAD_PPM])
        rng = np.random.default_rng(zlib.crc32(serial.encode()))
        return cls(serial, *rng.uniform(-spreads, spreads).tolist())


class VirtualUnits:
    """Get it with `rack.shared(VirtualUnits)`."""

    def __init__(self, rack: VirtualRack) -> None:
        self._rack = rack
        self.in_place: dict[str, VirtualUnit] = defaultdict(VirtualUnit)  # by DUT
        rack.controls["swap"] = self._swap
        rack.bench.setdefault("axes", {})["serial"] = {
            "command": rack.control_command("swap", "{serial}", "{dut}")
        }

    def _swap(self, serial: str, dut: str = "lola") -> None:
        duts = self._rack.bench["duts"]
        if dut not in duts:
            raise ValueError(f"there is no DUT {dut}. {suggest(dut, duts)}")
        if not (serial.strip() and serial.isprintable()):
            raise ValueError(f"{serial!r} is no serial number")
        ends = [duts[dut].get(end, {}) for end in ("tx", "rx", "board")]
        outputs = [f"{r['supply']}:{r['channel']}" for end in ends for r in end.get("rails", {}).values()]
        if any(self._rack.rails[output].on for output in outputs):
            self._rack.world.mishaps.append(f"The unit of {dut} was swapped with a rail on.")
        self._rack.world.clock.count(SWAP_S)
        self.in_place[dut] = VirtualUnit.numbered(serial)
