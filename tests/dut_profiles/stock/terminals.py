"""A plain terminal on each board of an emulated pair."""

import re
from contextlib import ExitStack, contextmanager
from importlib import import_module

import serial

from harness.virtual.rack import VirtualRack
from harness.virtual.rf import RfPath
from harness.virtual.world import World

ANGLE_PROMPT = r"(?s)ECHO\r\n.*> "
ZEPHYR_PROMPT = r"(?s)ECHO\r\n.*uart:~\$ \x1b\[m"


def emulator_of(name):
    return import_module(f"dut_profiles.stock.{name.replace('-', '_')}_emulator")


class Terminal:
    def __init__(self, port, prompt):
        self.port, self._prompt = port, prompt

    def write(self, line):
        self.port.write(line.encode() + b"\r\n")

    def read_until(self, pattern):
        text = ""
        while not re.search(pattern, text):
            data = self.port.read(max(1, self.port.in_waiting))
            assert data, f"no {pattern!r} in {text!r}"
            text += data.decode()
        return text

    def ask(self, line):
        """All up to the prompt that follows the command's echo."""
        self.write(line)
        return self.read_until(self._prompt.replace("ECHO", re.escape(line[-8:])))

    def wait(self, seconds):
        self.write(f"virtual-wait {seconds}")
        return self.read_until("waited\r\n")


@contextmanager
def terminals(folder, name, prompt, faults=(), **options):
    """Yields the pair and its two terminals, with the path closed and no attenuation."""
    with VirtualRack(World(1, faults), folder) as rack, ExitStack() as ports:
        pair = emulator_of(name).install(rack, **options)
        path = rack.shared(RfPath)
        path.contacts.closed, path.rail.on, path.attenuation.level_db = {pair.air.leg.channel}, True, 0
        tx, rx = (
            Terminal(ports.enter_context(serial.Serial(str(pair.ports[end].path), timeout=10)), prompt)
            for end in ("tx", "rx")
        )
        yield pair, tx, rx
