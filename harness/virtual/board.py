"""An emulated board's power: it runs while its rails are up, and forgets everything when one drops."""

from collections.abc import Callable, Mapping
from functools import partial

from harness.virtual.rails import VirtualRail

BROWN_OUT = 0.85  # of a rail's nominal voltage


class VirtualBoard:
    """`loads` gives each rail's nominal volts, and its amperes in each state. It boots into "idle"."""

    def __init__(self, loads: Mapping[str, tuple[float, Mapping[str, float]]]) -> None:
        self._loads = loads
        self.extra_a = dict.fromkeys(loads, 0.0)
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

    def _demand_a(self, rail: str) -> float:
        return self._loads[rail][1][self.state] + self.extra_a[rail]

    def _notice(self) -> None:
        powered = all(rail.load_v >= BROWN_OUT * self._loads[name][0] for name, rail in self.rails.items())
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
