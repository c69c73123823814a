"""The virtual rack: emulators, their servers, and the ordinary bench file that describes them."""

import json
import os
import sys
from collections.abc import Callable, Collection, Iterator
from contextlib import ExitStack
from functools import partial
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any, ClassVar, Protocol, TypeVar, cast, runtime_checkable

import tomli_w

from harness import registry
from harness.config.lookup import ShippedProfile, own_profiles, shipped_profiles
from harness.config.usual_times import LAN, UART, UNCOUNTED, ReplyTime
from harness.errors import Unavailable
from harness.formats.toml import read_toml
from harness.virtual.rails import VirtualRail
from harness.virtual.servers import Peer, PtyServer, Serve, TcpServer
from harness.virtual.wire_time import WireTime
from harness.virtual.world import World

Shared = TypeVar("Shared")
AS_FOUND = "every instrument was left in the worst modes that a stranger might"
HEADING = "# A virtual rack: every figure from it is simulated. It answers only while its server runs.\n"


class InstrumentEmulator(Protocol):
    """The class `Emulator` in the module `<driver's module>_emulator`.

    It may have a `reply_time`, if its replies take another time than those of a LAN or a UART.
    """

    address: ClassVar[str]  # holds {port} to listen on a loopback port, or {pty} for a serial line

    def __init__(self, world: World, name: str, part: Any) -> None:
        """`part` is the piece of the physical world that the instrument sets or reads."""

    def serve(self, peer: Peer) -> None: ...


@runtime_checkable
class UsedEmulator(Protocol):
    """An emulator that `--fault as-found` can leave as a stranger might."""

    @property
    def left_modes(self) -> Collection[str]:
        """The name of each mode, in the order in which they are planted."""

    def leave(self, mode: str) -> None: ...


class VirtualRack(ExitStack):
    """Leaving it as a context manager stops every server. `folder` holds its ports and keys.

    With `stock_rails`, a supply feeds the boards with stock firmware, in place of USB.
    """

    def __init__(self, world: World, folder: Path, stock_rails: bool = False) -> None:
        super().__init__()
        self.world = world
        self.folder = folder
        self.stock_rails = stock_rails
        self.bench: dict[str, Any] = {"name": "virtual", "instruments": {}, "duts": {}}
        self.calibration: dict[str, Any] = {"format": 1, "id": "virtual", "bench": "virtual", "routes": {}}
        self.rails: dict[str, VirtualRail] = {}  # every supply's, as "supply:1"
        self.controls: dict[str, Callable[..., Any]] = {
            "reseed": lambda seed: world.reseed(int(seed)),
            "outputs": lambda: [name for name, rail in self.rails.items() if rail.on],
            "mishaps": lambda: world.mishaps,
            "record": lambda: [dict(entry) for entry in world.record.entries],
        }
        self._shared: dict[Callable[..., Any], Any] = {}
        self._installed: set[str] = set()
        self._control_port = self.tcp(self._serve_control, UNCOUNTED).port
        world.clock.show_in(clock := folder / "clock.bin")
        self.bench["virtual"] = {"reseed": self.control_command("reseed", "{seed}"), "clock": str(clock)}

    def install_platforms(self, names: Collection[str] = ()) -> None:
        """Each platform whose package has a module `emulator` adds itself, through `install(rack)`.

        With no names, all of them, except those whose module says BY_DEFAULT = False. A shipped
        profile joins only when named. One that this machine cannot emulate raises Unavailable, before it
        has added anything.
        """
        for name, install in self._installers(names):
            if name not in self._installed:
                self._installed.add(name)
                try:
                    install()
                except Unavailable as reason:
                    self.bench["virtual"].setdefault("absent", {})[name] = str(reason)

    def _installers(self, names: Collection[str]) -> Iterator[tuple[str, Callable[[], None]]]:
        for name, point in sorted(registry.installed("platforms").items(), key=_in_order):
            if (name in names or not names) and find_spec(f"{point.module}.emulator"):
                module = import_module(f"{point.module}.emulator")
                if names or getattr(module, "BY_DEFAULT", True):
                    yield name, partial(module.install, self)
        for name, profile in own_profiles().items():
            if name in names or not names:
                yield name, partial(self._install_profile, name, profile)
        for name, shipped in shipped_profiles().items():
            if name in names:  # after the user's own, since the first of a name is the one installed
                yield name, partial(self._install_shipped, name, shipped)

    def _install_shipped(self, name: str, shipped: ShippedProfile) -> None:
        if not find_spec(shipped.emulator):
            raise Unavailable(f"{shipped.path} has no emulator: there is no module {shipped.emulator}.")
        import_module(shipped.emulator).install(self)
        for dut in self.bench["duts"].values():
            if dut.get("profile") == name:  # whatever lies beside the bench file, this is what is emulated
                dut["profile"] = str(shipped.path)

    def _install_profile(self, name: str, profile: Path) -> None:
        """A user's own, through `install_profile` in the module `<driver's module>_emulator`."""
        driver = registry.installed("dut_drivers").get(str(read_toml(profile).get("driver", "console")))
        if not (driver and find_spec(f"{driver.module}_emulator")):
            raise Unavailable(f"{profile}: the virtual rack can emulate only a profile with a text console.")
        import_module(f"{driver.module}_emulator").install_profile(self, name, profile)

    def control_command(self, *words: str) -> list[str]:
        """A command for the bench file that calls one of `controls`, as a real bench names a script."""
        return [sys.executable, "-P", "-m", "harness.virtual.control", str(self._control_port), *words]

    def write_bench(self, path: Path) -> None:
        """The file appears whole. Its calibration lies in the rack's own folder."""
        calibration = self.folder / "calibration.toml"
        calibration.write_text(tomli_w.dumps(self.calibration), encoding="utf-8")
        staged = path.with_name(f".{path.name}.{os.getpid()}")
        staged.write_text(HEADING + tomli_w.dumps(self.bench | {"calibration": str(calibration)}), "utf-8")
        staged.replace(path)

    def shared(self, build: Callable[["VirtualRack"], Shared]) -> Shared:
        """What several platforms use is built once, by the first to ask."""
        if build not in self._shared:
            self._shared[build] = build(self)
        return cast(Shared, self._shared[build])

    def add_instrument(self, name: str, driver: str, part: Any, **settings: Any) -> Any:
        """Starts the driver's emulator on `part`, enters it in the bench file, and returns it."""
        module = import_module(f"{registry.installed('instruments')[driver].module}_emulator")
        emulator: InstrumentEmulator = module.Emulator(self.world, name, part)
        if self.world.fault("as-found", AS_FOUND) and isinstance(emulator, UsedEmulator):
            earlier = len(self.world.mishaps)
            for mode in emulator.left_modes:
                emulator.leave(mode)
            del self.world.mishaps[earlier:]  # the earlier user caused these, and the run did not
        reply_time = getattr(emulator, "reply_time", None)
        if "{pty}" in emulator.address:
            address = emulator.address.format(pty=self.pty(name, emulator.serve, reply_time or UART).path)
        else:
            address = emulator.address.format(port=self.tcp(emulator.serve, reply_time or LAN).port)
        self.bench["instruments"][name] = {"driver": driver, "address": address, **settings}
        self.rails |= {f"{name}:{channel}": rail for channel, rail in getattr(emulator, "rails", {}).items()}
        return emulator

    def tcp(self, serve: Serve, reply_time: ReplyTime = LAN) -> TcpServer:
        server = TcpServer(serve, WireTime(self.world.clock, reply_time))
        self.callback(server.close)
        return server

    def pty(self, name: str, serve: Serve, reply_time: ReplyTime = UART) -> PtyServer:
        server = PtyServer(self.folder / name, serve, WireTime(self.world.clock, reply_time))
        self.callback(server.close)
        return server

    def _serve_control(self, peer: Peer) -> None:
        line = peer.read_line()
        try:
            name, *arguments = json.loads(line)
            with self.world.lock:
                answer = {"result": self.controls[name](*arguments)}
        except (KeyError, TypeError, ValueError) as error:
            answer = {"error": f"{type(error).__name__}: {error}"}
        peer.write(json.dumps(answer).encode() + b"\n")


def _in_order(platform: tuple[str, Any]) -> tuple[bool, str]:
    """LOLA leads, as the link that the others are compared with."""
    return platform[0] != "lola", platform[0]
