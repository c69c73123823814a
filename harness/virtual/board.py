"""An emulated board's power: it runs while its rails are up, and forgets everything when one drops."""

from collections.abc import Callable, Mapping
from functools import partial

from harness.virtual.rails import VirtualRail

BROWN_OUT = 0.85  # of a rail's nominal voltage
MOST_RATIO = 1.5  # of a rail's nominal voltage, up to which its effects are modelled


class VirtualBoard:
    """`loads` gives each rail's nominal volts, and its amperes in each state. It boots into "idle".

    With a `current_slope`, the current rises by that many percent for each percent of voltage.
    It stops below `brown_out` times a rail's nominal voltage.
    """

    def __init__(
        self,
        loads: Mapping[str, tuple[float, Mapping[str, float]]],
        current_slope: float = 0.0,
        brown_out: float = BROWN_OUT,
    ) -> None:
        self.loads, self._current_slope, self._brown_out = loads, current_slope, brown_out
        self.extra_a = dict.fromkeys(loads, 0.0)  # fixed additions, which released emulators set
        self.shifts_a: dict[str, list[Callable[[], float]]] = {name: [] for name in loads}  # live additions
        self.rails = {
            name: VirtualRail(partial(self._demand_a, name), watchers=[self._notice]) for name in loads
        }
        self.state = "idle"
        self.powered = False
        self.hung = False
        self.boots = 0
        self.on_boot: list[Callable[[], None]] = []
        self.on_down: list[Callable[[], None]] = []

    @property
    def running(self) -> bool:
        return self.powered and not self.hung

    def reboot(self) -> None:
        self._go_down()
        self._boot()

    def voltage_ratio(self, rail: str) -> float:
        """The rail's setting over its nominal voltage. 1 while the rail is off."""
        setting_v = self.rails[rail].setting_v()
        return min(max(setting_v / self.loads[rail][0], self._brown_out), MOST_RATIO) if setting_v else 1.0

    def _demand_a(self, rail: str) -> float:
        usual_a = self.loads[rail][1][self.state]
        if self._current_slope:
            usual_a *= 1 + self._current_slope * (self.voltage_ratio(rail) - 1)
        return usual_a + self.extra_a[rail] + sum(shift() for shift in self.shifts_a[rail])

    def _notice(self) -> None:
        powered = all(
            rail.load_v >= self._brown_out * self.loads[name][0] for name, rail in self.rails.items()
        )
        if powered != self.powered:
            self.powered = powered
            (self._boot if powered else self._go_down)()

    def _boot(self) -> None:
        self.hung = False
        self.boots += 1
        for hook in self.on_boot:
            hook()

    def _go_down(self) -> None:
        self.state = "idle"
        for hook in self.on_down:
            hook()
