"""Where emulators listen: loopback ports and ptys. Each client is served by a blocking function."""

import os
import select
import socket
import threading
import time
import tty
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from harness.virtual.wire_time import WireTime

MAX_LINE_BYTES = 2**20


class Hangup(Exception):
    """The client has gone. An emulator raises it too, to drop the connection."""


class Peer:
    """One client, as an emulator sees it."""

    def __init__(
        self, descriptor: int, ended: threading.Event, *, lossy: bool = False, timing: WireTime | None = None
    ) -> None:
        self.descriptor = descriptor
        self._ended = ended
        self._lossy = lossy  # a UART with no reader drops bytes, where a socket would wait
        self._buffer = bytearray()
        self._timing = timing
        self._owes_answer = False

    def waiting(self, timeout_s: float) -> bool:
        """Whether input is there, or comes within the time."""
        return bool(self._buffer) or self._fill(timeout_s)

    def read(self, count: int) -> bytes:
        while len(self._buffer) < count:
            self._fill(0.2)
        data = bytes(self._buffer[:count])
        del self._buffer[:count]
        self._owes_answer = True
        if self._timing:
            self._timing.count(self.descriptor, count)
        return data

    def read_line(self, end: bytes = b"\n") -> bytes:
        """One line, without its terminator."""
        while (found := self._buffer.find(end)) < 0:
            if len(self._buffer) > MAX_LINE_BYTES:
                self._buffer.clear()
            self._fill(0.2)
        return self.read(found + len(end))[:found]

    def discard(self) -> None:
        """Forgets what came together with what was last read."""
        self._buffer.clear()

    def write(self, data: bytes) -> None:
        if self._timing and data:
            is_turn = self._owes_answer and not self._buffer  # what came together is answered in one turn
            self._timing.count(self.descriptor, len(data), turns=is_turn)
            self._owes_answer &= not is_turn
        left = memoryview(data)
        while left and not self._ended.is_set():
            try:
                if select.select([], [self.descriptor], [], 0.2)[1]:
                    left = left[os.write(self.descriptor, left) :]
                elif self._lossy:
                    return
            except BlockingIOError:
                continue
            except OSError:
                raise Hangup from None

    def _fill(self, timeout_s: float) -> bool:
        if self._ended.is_set():
            raise Hangup
        try:
            if not select.select([self.descriptor], [], [], timeout_s)[0]:
                return False
            data = os.read(self.descriptor, 2**20)
        except BlockingIOError:
            return False
        except OSError:
            raise Hangup from None
        if not data:
            raise Hangup
        self._buffer += data
        return True


Serve = Callable[[Peer], None]


class TcpServer:
    """Serves any number of clients at once, on a loopback port that the system chooses."""

    def __init__(self, serve: Serve, timing: WireTime | None = None) -> None:
        self._serve, self._timing = serve, timing
        self._ended = threading.Event()
        self._clients: set[socket.socket] = set()
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port: int = self._listener.getsockname()[1]
        threading.Thread(target=self._accept, daemon=True).start()

    def drop_clients(self) -> None:
        for client in list(self._clients):
            with suppress(OSError):
                client.shutdown(socket.SHUT_RDWR)

    def close(self) -> None:
        self._ended.set()
        with suppress(OSError):
            self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()
        self.drop_clients()

    def _accept(self) -> None:
        with suppress(OSError):
            while True:
                client, _ = self._listener.accept()
                self._clients.add(client)
                threading.Thread(target=self._session, args=(client,), daemon=True).start()

    def _session(self, client: socket.socket) -> None:
        with client, suppress(Hangup):
            client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            client.setblocking(False)
            self._serve(Peer(client.fileno(), self._ended, timing=self._timing))
        self._clients.discard(client)


class PtyServer:
    """A serial port at `path`. Unplugged and plugged again it is a new device, as a USB port is."""

    def __init__(self, path: Path, serve: Serve, timing: WireTime | None = None) -> None:
        self.path = path
        self._serve, self._timing = serve, timing
        self.plug()

    def plug(self) -> None:
        master, slave = os.openpty()
        tty.setraw(slave)
        os.set_blocking(master, False)
        self._ended = threading.Event()
        self.peer = Peer(master, self._ended, lossy=True, timing=self._timing)
        self.path.symlink_to(os.ttyname(slave))
        threading.Thread(target=self._session, args=(self.peer, slave, self._ended), daemon=True).start()

    def close(self) -> None:
        self.path.unlink(missing_ok=True)
        self._ended.set()

    def _session(self, peer: Peer, slave: int, ended: threading.Event) -> None:
        while not ended.is_set():
            with suppress(Hangup):
                self._serve(peer)
            time.sleep(0.01)
        os.close(slave)  # held until now, so that the port outlives each client
        os.close(peer.descriptor)
