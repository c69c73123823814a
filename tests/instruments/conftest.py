from contextlib import closing
from types import SimpleNamespace

import pytest

from harness import registry
from harness.capabilities.device import DriverContext
from harness.contracts.tape import RecordingStream
from harness.formats.toml import validate
from harness.transport.wire_log import Wire
from harness.virtual.rack import VirtualRack
from harness.virtual.world import World


@pytest.fixture
def rig(tmp_path):
    """A real driver, over a real socket or pty, on an emulator. `emulated` names another driver's."""
    racks = []

    def build(name, part, *, faults=(), emulated=None, opened=True, **settings):
        folder = tmp_path / str(len(racks))
        folder.mkdir()
        racks.append(rack := VirtualRack(World(1, faults), folder))
        emulator = rack.add_instrument("supply", emulated or name, part)
        kind, events, recoveries = registry.load("instruments", name), [], []
        quick = {
            "address": rack.bench["instruments"]["supply"]["address"],
            "settle": 0,
            "pace": 0,
            "timeout": 20,
        }
        table = {key: value for key, value in (quick | settings).items() if value is not None}
        if "pace_s" not in kind.Settings.model_fields:
            del table["pace"]
        wire = Wire("instruments.it", tap=lambda stream: RecordingStream(stream, events))
        wire.log.on_recovery = lambda cause, text: recoveries.append(cause)
        driver = kind(validate(kind.Settings, table, folder / "bench.toml"), DriverContext(wire, tmp_path))
        rack.enter_context(closing(driver))
        if opened:
            driver.open()
        return SimpleNamespace(
            driver=driver,
            emulator=emulator,
            address=table["address"],
            events=events,
            recoveries=recoveries,
            sent=lambda: [text.removesuffix("\n") for kind, text in events if kind == ">"],
            by_hand=lambda line: emulator.execute(line),
        )

    yield build
    for rack in racks:
        rack.close()
