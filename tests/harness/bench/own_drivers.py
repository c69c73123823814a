"""Drivers as a user writes them, with no wire. `CALLS` records what reached them."""

import threading
from pathlib import Path

from harness.capabilities.device import Identity
from harness.formats.toml import Table

CALLS = []


class Plain:
    __slots__ = ("is_open", "place", "settings")

    class Settings(Table):
        trouble: str = ""
        mark: str = ""

    def __init__(self, settings, site):
        self.settings, self.place, self.is_open = settings, site.wire.device, False

    def open(self):
        self.is_open = True
        return Identity("VIRTUAL")

    def close(self):
        self.is_open = False


class Heater(Plain):
    def __init__(self, settings, site):
        super().__init__(settings, site)
        self.released = threading.Event()

    def make_safe(self):
        if self.settings.trouble == "hangs":
            self.released.wait()
        if self.settings.trouble == "fails":
            raise ZeroDivisionError("a bug")
        if self.is_open:
            CALLS.append(f"{self.place} safe")
            if self.settings.mark:
                Path(self.settings.mark).touch()


class Generator(Plain):
    __slots__ = ()
    frequency_range_hz, clock_tolerance = (1.0, 1e9), 1e-6

    def check_tone(self, tone):
        pass

    def play(self, tone):
        CALLS.append("played")

    def mute(self):
        CALLS.append("muted")


class StuckGenerator(Generator):
    def is_transmitting(self):
        return True


class GeneratorWithItsOwnKey(Generator):
    class Settings(Table):
        max_level: int


class Supply(Plain):
    """It has only the methods of the first release."""

    channels, can_sense_remotely = (1, 2), False

    def __init__(self, settings, site):
        super().__init__(settings, site)
        self.on, self.released = {1}, threading.Event()

    def set_output(self, channel, on):
        if self.settings.trouble == "hangs":
            self.released.wait()
        if self.settings.trouble != "ignores":
            (self.on.add if on else self.on.discard)(channel)

    def output_state(self, channel):
        return "fault" if self.settings.trouble == "faulty" else "regulating" if channel in self.on else "off"

    def _nothing(self, *arguments):
        pass

    check_setting = configure = set_remote_sense = _nothing
    measure_voltage = measure_current = voltage_accuracy = current_accuracy = _nothing


class Radio:
    """One board, which is its own end."""

    SECTION = "radio"

    class Settings(Table):
        mute: str = "works"  # or toggles, or fails
        reports: bool = True

    def __init__(self, setup):
        self.settings, self.ends, self.transmitting = setup.settings, {"board": self}, False
        if self.settings.reports:
            self.is_transmitting = lambda: self.transmitting

    def connect(self, timeout_s):
        self.mute()
        return Identity("VIRTUAL")

    def mute(self):
        outcomes = {"works": False, "toggles": not self.transmitting, "fails": True}
        self.transmitting = outcomes[self.settings.mute]
        CALLS.append(f"transmitting: {self.transmitting}")

    def _nothing(self):
        pass

    prepare = halt = close = _nothing
