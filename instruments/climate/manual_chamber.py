"""A chamber that a person sets."""

from typing import ClassVar

from harness.capabilities.climate import AMBIENT_C
from harness.capabilities.device import DriverContext, Identity
from harness.errors import RackError, Unavailable
from harness.formats.toml import Table
from instruments.climate.chamber_range import ChamberRange


class ManualChamber:
    Settings: ClassVar[type[Table]] = ChamberRange
    needs_operator = True
    ambient_c = AMBIENT_C

    def __init__(self, settings: ChamberRange, site: DriverContext) -> None:
        self._settings, self._site = settings, site
        self.range_c = (settings.min_c, settings.max_c)
        self._confirmed_c: float | None = None
        self._may_be_away = False  # from ambient, at this driver's request

    def open(self) -> Identity:
        return Identity("set by the operator")

    def close(self) -> None:
        pass

    def set_temperature(self, celsius: float) -> None:
        device = self._site.wire.device
        self._settings.require_in_range(device, celsius)
        if celsius == self._confirmed_c:
            return
        if self._site.ask is None:
            raise Unavailable(
                f"{device}: someone must set it to {celsius:g} °C, and the run is unattended. "
                "Run from a terminal, or use a chamber that takes commands."
            )
        self._confirmed_c = None  # unknown, should the prompt be interrupted
        self._may_be_away |= celsius != self.ambient_c
        self._site.ask(f"{device}: Set the chamber to {celsius:g} °C, and wait until it shows that.")
        self._site.wire.note(f"the operator set {celsius:g} °C")
        self._confirmed_c, self._may_be_away = celsius, celsius != self.ambient_c

    def read_temperature(self) -> None:
        return None

    def make_safe(self) -> None:
        if self._may_be_away:
            raise RackError(f"only a person can turn it back. Set it to {self.ambient_c:g} °C.")
