"""The virtual rack's RF path: a switch, one attenuator, and then the chamber or a cable."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from harness.config.usual_times import POSITIONER_S
from harness.reference.channel import Echo
from harness.virtual.planted import CornerFault, TrueCorner
from harness.virtual.rack import VirtualRack
from harness.virtual.rails import VirtualRail
from harness.virtual.rf_parts import Attenuation, Contacts
from harness.virtual.thermal import add_climate_chamber
from harness.virtual.true_calibration import ROUTE_VSWR, true_calibration

if TYPE_CHECKING:
    from harness.virtual.packet_radio import PacketRadio

AxisReader = Callable[[], str | float | None]  # None while the axis has no value

SWITCH_DB = 1.5
INSERTION_DB = 2.5
UNPOWERED_DB = 60.0  # through an attenuator with no supply
DISTANCE_M = 3.8
PLATES = {  # the paper shows its plates only in a picture, so their depth is our assumption
    "los": None,
    "plate-1": Echo(0.6, 2e-9),
    "plate-2": Echo(-0.6, 2e-9),
}
BACK_LOSS_DB = 6.0  # of the antenna on the turntable, facing away. Our assumption
IN_TUNE_HZ = 1e3  # ends that are tuned further apart hear nothing
DRIFT_PACKETS = 5000  # the time constant of a planted drift
TRUE_STEPS = {"nominal": [0, 31.5], "actual": [0, 31.5], "uncertainty": 0.02}  # with no fault planted


class RfPath:
    """Get it with `rack.shared(RfPath)`."""

    def __init__(self, rack: VirtualRack) -> None:
        self.rack, world = rack, rack.world
        self.attenuation = Attenuation()
        self.contacts = Contacts()
        self.rail = VirtualRail(demand_a=lambda: 0.002, watchers=[self._forget_level])
        self.scenario = "los"
        self.angle_deg = 0.0  # of the turntable
        self.legs: list[Leg] = []
        self.packets = 0  # that have crossed it
        self.drift_db = world.fault("drift", "the path's loss creeps up by this many dB", default=2) or 0.0
        self.cable_loss_db = 0.0  # on every leg and in every corner, beside the planted fault
        self.leak_db: float | None = None  # likewise
        self._falls_open_at = world.fault(
            "switch-falls-open",
            "the RF switch opens once, after this many packets",
            default=20_000,
            low=0,
            high=1e12,
        )
        self._states: dict[str, list[str]] = {"open": ["ROUT:OPEN:ALL"]}
        door = Contacts({1})

        rack.add_instrument("attenuator-supply", "keysight-e36312a", {1: self.rail}, settle=0)
        rail = {"supply": "attenuator-supply", "channel": 1, "voltage": "5 V", "current_limit": "20 mA"}
        adapter = rack.add_instrument("attenuator", "hmc624", self.attenuation, settle=0, pace=0, rail=rail)
        rack.add_instrument("switch", "scpi-switch", self.contacts, settle=0, states=self._states)
        rack.add_instrument("door", "scpi-interlock", door)
        rack.shared(add_climate_chamber)
        rack.bench["chamber"] = {
            "positioner": rack.control_command("plate", "{scenario}"),
            "interlock": "door",
        }
        rack.controls |= {
            "plate": self._move_plate,
            "turn": self._turn,
            "stick-bit": lambda bit: setattr(adapter.chain, "stuck_bit", int(bit)),
            "open-switch": self._fall_open,
            "open-door": door.closed.clear,
            "shut-door": lambda: door.closed.add(1),
            "transmitting": lambda: [leg.name for leg in self.legs if leg.keyed],
            "attenuation": lambda: self.attenuation.level_db,
        }

    def add_leg(
        self,
        name: str,
        frequency_hz: float,
        loss_db: float,
        *,
        path: str = "chamber",
        pad_db: float = 0.0,
        tx_peak_power_dbm: float,
        rx_max_input_dbm: float,
    ) -> "Leg":
        """Adds the route of the DUT `name`.

        `loss_db` is its whole loss with the attenuator at 0 dB. `pad_db` of that is a pad at the transmitter.
        """
        channel = len(self.legs) + 1
        self._states[name] = ["ROUT:OPEN:ALL", f"ROUT:CLOS (@{channel})"]
        parts: list[dict[str, Any]] = [{"name": "pad", "loss": pad_db}] if pad_db else []
        parts += [
            {"name": "switch", "loss": SWITCH_DB},
            {"name": "attenuator", "loss": INSERTION_DB, "max_input": "24 dBm"},
        ]
        losses_db = [part["loss"] for part in parts]
        if path == "chamber":
            parts.append({"name": "chamber", "distance": DISTANCE_M})
            losses_db.append(20 * math.log10(4 * math.pi * DISTANCE_M * frequency_hz / 299_792_458))
        rest_db = loss_db - sum(losses_db)
        route = {
            "path": path,
            "tx_peak_power": tx_peak_power_dbm,
            "rx_max_input": rx_max_input_dbm,
            "vswr": ROUTE_VSWR,
            "attenuator": "attenuator",
            "switches": {"switch": name},
            "open": {"switch": "open"},
            "parts": [*parts, {"name": "fixed loss", "loss": round(rest_db, 3)}],
        }
        leg = Leg(self, name, channel, [*losses_db, rest_db], route, frequency_hz, frequency_hz)
        self.rack.calibration["routes"][name] = true_calibration(
            frequency_hz, lambda hz: loss_db + leg.rise_db(hz), steps=TRUE_STEPS
        )
        self.legs.append(leg)
        return leg

    def count(self, packets: int) -> None:
        """A radio calls this as that many packets set out."""
        if self._falls_open_at is not None and self.packets >= self._falls_open_at:
            self._falls_open_at = None
            self._fall_open()
        self.packets += packets

    def _fall_open(self) -> None:
        """Opens the switch as a fault would. This is not recorded as a move while transmitting."""
        self.contacts.closed.clear()
        for leg in self.legs:
            leg.keyed = leg.keyed and (frozenset(), leg.keyed[1])

    def _move_plate(self, scenario: str) -> None:
        if scenario not in PLATES:
            raise ValueError(f"there is no scenario {scenario}")
        self.rack.world.clock.count(POSITIONER_S * (scenario != self.scenario))
        self.scenario = scenario

    def _turn(self, degrees: str) -> None:
        if not math.isfinite(float(degrees)):
            raise ValueError(f"{degrees} is no angle")
        if any(leg.keyed for leg in self.legs):
            self.rack.world.mishaps.append("The turntable turned while a link was transmitting.")
        self.rack.world.clock.count(POSITIONER_S)
        self.angle_deg = float(degrees)

    def _forget_level(self) -> None:
        """The chip's latch does not survive its supply."""
        if not self.rail.on:
            self.attenuation.level_db = Attenuation().level_db


@dataclass
class Leg:
    """One link's way through the path, and the corner that the link is truly in.

    An emulator sets `frequency_hz` and `rx_frequency_hz` as its ends tune. It enters the rest of its own state
    in `axes`, as in `leg.axes["phy"] = lambda: tx.phy`, and the receiver's in `rx_axes`.
    """

    path: RfPath
    name: str
    channel: int
    nominal_losses_db: list[float]  # of the route's parts, at least attenuation and the nominal frequency
    route: dict[str, Any]  # its table for the bench file
    nominal_frequency_hz: float
    frequency_hz: float  # that the transmitter is tuned to
    rx_frequency_hz: float | None = None  # None for a receiver that is not told apart from its transmitter
    keyed: tuple[frozenset[int], str] | None = None  # how things stood when its transmitter came on
    axes: dict[str, AxisReader] = field(default_factory=dict)
    rx_axes: dict[str, AxisReader] = field(default_factory=dict)
    loss_shifts_db: list[Callable[[], float]] = field(default_factory=list)  # live, in the last part
    radio: "PacketRadio | None" = None  # if the link runs on its boards
    further: "dict[str, Leg]" = field(default_factory=dict)  # other ways between the same two connectors

    def __post_init__(self) -> None:
        meaning = "a leak bypasses switch and attenuator, so many dB down"
        self._leak_db = self.fault("rf-leak", meaning, default=20)
        self._dead_relay = self.fault("relay-open", "the RF switch never closes")
        self.loss_shifts_db.append(self.fault("cable-loss", "a cable loses this many dB more", default=2))

    def fault(self, name: str, meaning: str, **bounds: float) -> CornerFault:
        """Declares a fault that is judged by this leg's corner, as `World.corner_fault` does."""
        return self.path.rack.world.corner_fault(name, meaning, self.corner, **bounds)

    def corner(self) -> TrueCorner:
        """The transmitter's state, by axis. Where the receiver's differs, it stands beside it as rx_AXIS."""
        corner: dict[str, str | float] = {
            "scenario": self.path.scenario,
            "frequency_hz": self.frequency_hz,
            "temperature_c": round(self.path.rack.world.temperature_c, 1),
            "angle_deg": self.path.angle_deg,
        }
        corner |= {axis: value for axis, read in self.axes.items() if (value := read()) is not None}
        for axis, read in {"frequency_hz": lambda: self.rx_frequency_hz, **self.rx_axes}.items():
            if (value := read()) is not None and corner.setdefault(axis, value) != value:
                corner[f"rx_{axis}"] = value
        return corner

    def note(self, kind: str) -> None:
        """Enters "packets", a "level", a "capture" or a "current" in the world's record."""
        self.path.rack.world.record.note(self.name, kind, self.corner())

    @property
    def in_tune(self) -> bool:
        return self.rx_frequency_hz is None or abs(self.rx_frequency_hz - self.frequency_hz) <= IN_TUNE_HZ

    @property
    def healthy_losses_db(self) -> list[float]:
        """Each part's loss with no fault and the attenuator at 0 dB, at the transmitter's frequency."""
        return self.healthy_losses_at(self.frequency_hz)

    def healthy_losses_at(self, frequency_hz: float) -> list[float]:
        parts = zip(self.route["parts"], self.nominal_losses_db, strict=False)
        return [loss_db + ("distance" in part) * self.rise_db(frequency_hz) for part, loss_db in parts]

    def rise_db(self, frequency_hz: float) -> float:
        """How much more the route loses than at its nominal frequency. Only free space does: 6 dB an octave."""
        is_free_space = any("distance" in part for part in self.route["parts"])
        return 20 * math.log10(frequency_hz / self.nominal_frequency_hz) if is_free_space else 0.0

    @property
    def loss_db(self) -> float:
        """The direct ray's loss from connector to connector. Infinite while the switch is set to another route."""
        return sum(self.part_losses_db)

    @property
    def part_losses_db(self) -> list[float]:
        """Each part's loss now. A bad or drifting cable, and the turned antenna, count in the last part."""
        return self.part_losses_at(self.frequency_hz)

    def part_losses_at(self, frequency_hz: float) -> list[float]:
        if self._chosen_leg is not self:
            return self._chosen_leg.part_losses_at(frequency_hz)
        path, losses_db = self.path, self.healthy_losses_at(frequency_hz)
        gain = sum(10 ** (-db / 10) for db in (path.leak_db, self._leak_db.value()) if db is not None)
        if path.contacts.closed == {self.channel} and self._dead_relay.value() is None:
            gain += 10 ** (-(path.attenuation.level_db if path.rail.on else UNPOWERED_DB) / 10)
        names = [part["name"] for part in self.route["parts"]]
        losses_db[names.index("attenuator")] += -10 * math.log10(gain) if gain else math.inf
        losses_db[-1] += path.cable_loss_db - path.drift_db * math.expm1(-path.packets / DRIFT_PACKETS)
        losses_db[-1] += sum(shift() for shift in self.loss_shifts_db)
        if self.route["path"] == "chamber":
            losses_db[-1] += BACK_LOSS_DB * math.sin(math.radians(path.angle_deg) / 2) ** 2
        return losses_db

    @property
    def echo(self) -> Echo | None:
        return PLATES[self.path.scenario] if self._chosen_leg.route["path"] == "chamber" else None

    @property
    def _chosen_leg(self) -> "Leg":
        """The further route that the switch has chosen, or else this one."""
        return next(
            (way for way in self.further.values() if self.path.contacts.closed == {way.channel}), self
        )

    def key(self, on: bool) -> None:
        """A radio calls this as its transmitter comes on and goes off, so that the world can note misuse."""
        path, mishaps = self.path, self.path.rack.world.mishaps
        now = frozenset(path.contacts.closed), path.scenario
        if self.keyed not in (None, now):
            mishaps.append(f"A switch or the plate moved while {self.name} was transmitting.")
        if on and any(leg.keyed for leg in path.legs if leg is not self):
            mishaps.append(f"{self.name} transmitted together with another link.")
        self.keyed = now if on else None
