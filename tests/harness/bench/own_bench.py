"""A small bench of a user's own drivers beside one emulated supply."""

from contextlib import closing
from pathlib import Path

import tomli_w

from harness.bench.bench import Bench
from harness.config.lookup import import_file
from harness.config.plan import read_plan
from harness.virtual.rack import VirtualRack
from harness.virtual.world import World

DRIVERS = Path(__file__).with_name("own_drivers.py").resolve()
PROFILE = {"driver": f"{DRIVERS}:Radio", "link": {"frequency": "870 MHz", "packet_rate": 100}}


def driver(name, **keys):
    return {"driver": f"{DRIVERS}:{name}", **keys}


def rail(channel, volts, supply="supply"):
    return {"supply": supply, "channel": channel, "voltage": volts, "current_limit": 0.5}


class OwnBench(VirtualRack):
    def __init__(self, folder):
        super().__init__(World(1), folder)
        self.file = folder / "bench.toml"
        self.calls = import_file(DRIVERS).CALLS
        self.calls.clear()
        (folder / "radio.toml").write_text(tomli_w.dumps(PROFILE))

    def supply(self, model, *left_as, **keys):
        """An emulated supply, after a stranger has sent it these lines."""
        emulator = self.add_instrument("supply", model, {}, settle=0, pace=0, **{"timeout": 20} | keys)
        for line in left_as:
            emulator.execute(line)
        assert not emulator.errors
        return emulator

    def radio(self, name="radio", *, behaviour=(), **board):
        end = {"address": f"{self.folder}/{name}", "rail_delay": 0, "off_time": 0, **board}
        self.bench["duts"][name] = {"profile": "radio.toml", "board": end, "radio": dict(behaviour)}

    def write(self):
        self.file.write_text(tomli_w.dumps(self.bench))
        return self.file

    def open(self):
        bench = self.enter_context(closing(Bench(read_plan(self.write()))))
        problems = bench.plan.problems + bench.identify_instruments()
        assert not problems, problems
        return bench

    def live(self):
        return [int(name.partition(":")[2]) for name, rail in self.rails.items() if rail.on]
