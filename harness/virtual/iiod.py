"""iiod's text protocol, as libiio 0.x speaks it: one connection for control, and one for each open buffer."""

import errno
from collections.abc import Callable

from harness.virtual.iiod_context import Attribute, Buffer, Context, IioDevice, IioRefusal, Opening
from harness.virtual.servers import Hangup, Peer
from harness.virtual.world import World

VERSION = b"0.24.virtual\n"  # the tag has exactly seven characters
MAX_BUFFER_BYTES = 2**26
MAX_ATTRIBUTE_BYTES = 4096  # a page, as in sysfs
MAX_KERNEL_BUFFERS = 64


class Iiod:
    """`arrive` is called before each request is acted on. It may raise Hangup, as for a board that is off."""

    def __init__(self, world: World, context: Context, arrive: Callable[[], None] = lambda: None) -> None:
        self.world = world
        self.context = context
        self.arrive = arrive
        self.openings: dict[tuple[str, _Client], Opening] = {}  # by device and client

    def serve(self, peer: Peer) -> None:
        client = _Client(self, peer)
        try:
            while True:
                if words := peer.read_line().decode("ascii", errors="replace").split():
                    peer.write(client.answer(words[0].upper(), words[1:]))
        finally:
            with self.world.lock:
                for name in list(client.buffers):
                    client.release(name)


class _Client:
    def __init__(self, server: Iiod, peer: Peer) -> None:
        self._server = server
        self._peer = peer
        self.buffers: dict[str, tuple[Buffer, Opening]] = {}

    def answer(self, verb: str, words: list[str]) -> bytes:
        try:
            payload = self._payload(verb, words)
            with self._server.world.lock:
                self._server.arrive()
                reply = self._act(verb, words, payload)
        except IioRefusal as refusal:
            reply = -refusal.code
        return reply if isinstance(reply, bytes) else b"%d\n" % reply

    def release(self, name: str) -> None:
        del self._server.openings[name, self]
        self.buffers.pop(name)[0].close()

    def _payload(self, verb: str, words: list[str]) -> bytes:
        """Read before the world is locked, since the client may be slow to send it."""
        match verb, words:
            case "WRITE", [_, *_, size]:
                return self._peer.read(_integer(size, MAX_ATTRIBUTE_BYTES))
            case "WRITEBUF", [device, size]:
                self._buffer(device)
                count = _integer(size, MAX_BUFFER_BYTES)
                self._peer.write(b"0\n")
                return self._peer.read(count)
        return b""

    def _act(self, verb: str, words: list[str], payload: bytes) -> int | bytes:
        context = self._server.context
        match verb, words:
            case "EXIT", []:
                raise Hangup
            case "VERSION", []:
                return VERSION
            case "PRINT", []:
                return _with_length(context.xml())
            case "TIMEOUT", [milliseconds]:
                _integer(milliseconds, 2**32, least=0)
            case "READ", [device, *address]:
                return _with_length(f"{_attribute(context.device(device), address).read()}\0".encode())
            case "WRITE", [device, *address, _]:
                if not (write := _attribute(context.device(device), address).write):
                    raise IioRefusal(errno.EACCES)
                write(payload.decode("ascii", errors="replace").rstrip("\0\n "))
                return len(payload)
            case "SET", [device, "BUFFERS_COUNT", count]:
                context.device(device).kernel_buffers = _integer(count, MAX_KERNEL_BUFFERS)
            case "GETTRIG", [device]:
                context.device(device)
                raise IioRefusal(errno.ENOENT)
            case "OPEN", [device, samples, mask, *flags] if flags in ([], ["CYCLIC"]):
                self._open(context.device(device), samples, mask, cyclic=bool(flags))
            case "READBUF", [device, size]:
                return self._read(device, _integer(size, MAX_BUFFER_BYTES))
            case "WRITEBUF", [device, _]:
                self._buffer(device)[0].write(payload)
                return len(payload)
            case "CLOSE", [device]:
                self._buffer(device)
                self.release(context.device(device).name)
            case _:
                raise IioRefusal
        return 0

    def _open(self, device: IioDevice, samples: str, mask: str, *, cyclic: bool) -> None:
        streams = sum(channel.format is not None for channel in device.channels)
        if device.open is None or len(mask) != 8:
            raise IioRefusal
        enabled = _integer(mask, 2**streams - 1, base=16)
        opening = Opening(_integer(samples, MAX_BUFFER_BYTES // 4), enabled, cyclic, device.kernel_buffers)
        others = [other for (name, _), other in self._server.openings.items() if name == device.name]
        # Clients may share a device, unless one of them is cyclic.
        if device.name in self.buffers or any(cyclic or other.cyclic for other in others):
            raise IioRefusal(errno.EBUSY)
        self.buffers[device.name] = device.open(opening), opening
        self._server.openings[device.name, self] = opening

    def _read(self, device: str, size: int) -> bytes:
        buffer, opening = self._buffer(device)
        if not (data := buffer.read(size)):
            return b"0\n"
        return b"".join(
            [b"%d\n%08x\n" % (len(data), opening.mask), data, b"0\n" if len(data) < size else b""]
        )

    def _buffer(self, device: str) -> tuple[Buffer, Opening]:
        if not (found := self.buffers.get(self._server.context.device(device).name)):
            raise IioRefusal(errno.EBADF)
        return found


def _attribute(device: IioDevice, address: list[str]) -> Attribute:
    match address:
        case [name]:
            table = device.attributes
        case ["DEBUG", name]:
            table = device.debug
        case ["BUFFER", name]:
            table = {}
        case ["INPUT" | "OUTPUT" as direction, channel, name]:
            found = [c for c in device.channels if c.id == channel and c.output == (direction == "OUTPUT")]
            if not found:
                raise IioRefusal(errno.ENXIO)
            table = found[0].attributes
        case _:
            raise IioRefusal
    if name not in table:
        raise IioRefusal(errno.ENOENT)
    return table[name]


def _integer(text: str, most: int, *, least: int = 1, base: int = 10) -> int:
    try:
        value = int(text, base)
    except ValueError:
        raise IioRefusal from None
    if not least <= value <= most:
        raise IioRefusal
    return value


def _with_length(data: bytes) -> bytes:
    return b"%d\n%s\n" % (len(data), data)
