"""Commands and files over SSH, through AsyncSSH. The host's key is always checked."""

import asyncio
import os
import threading
import warnings
from collections.abc import Coroutine
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol, Self, TypeVar
from urllib.parse import urlsplit

from harness.errors import InputError
from harness.transport.port import Disconnected, NoReply, TransportError, shown
from harness.transport.wire_log import Wire

with warnings.catch_warnings(action="ignore"):  # it names key types that cryptography has deprecated
    import asyncssh

MAX_OUTPUT_BYTES = 16 * 2**20
Result = TypeVar("Result")


@dataclass(frozen=True)
class Completed:
    status: int
    stdout: str
    stderr: str


class BoardKeys(Protocol):
    """The keys of a board's table that say how to reach it."""

    @property
    def address(self) -> str | None: ...
    @property
    def timeout_s(self) -> float: ...
    @property
    def key(self) -> str | None: ...
    @property
    def known_hosts(self) -> str | None: ...
    @property
    def password_env(self) -> str | None: ...


class BoardContext(Protocol):
    @property
    def wire(self) -> Wire: ...
    @property
    def folder(self) -> Path: ...


class _SharedLoop:
    """The one event loop of all connections. The safe state asks for it from several threads at once."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._loop: asyncio.AbstractEventLoop | None = None

    def __call__(self) -> asyncio.AbstractEventLoop:
        with self._lock:
            if self._loop is None:
                loop = asyncio.new_event_loop()
                threading.Thread(target=loop.run_forever, name="ssh", daemon=True).start()
                self._loop = loop
            return self._loop


_loop = _SharedLoop()


def _check_address(address: str) -> None:
    with suppress(ValueError):  # for a port that is no number
        if urlsplit(address).hostname and urlsplit(address).port != 0:
            return
    raise InputError(f"{address!r} is no SSH address. Write ssh://USER@HOST or ssh://USER@HOST:PORT.")


class Ssh:
    """`address` is ssh://user@host:port. Each command has its own channel, so no reply can come late."""

    def __init__(
        self,
        address: str,
        wire: Wire,
        *,
        timeout_s: float,
        key: Path | None = None,
        known_hosts: Path | None = None,
        password_env: str | None = None,
    ) -> None:
        _check_address(address)
        self.address = address
        self.wire = wire
        self._timeout_s = timeout_s
        self._key = key
        self._known_hosts = known_hosts or Path("~/.ssh/known_hosts").expanduser()
        self._password = os.environ.get(password_env) if password_env else None
        self._connection: asyncssh.SSHClientConnection | None = None
        wire.log.hide(self._password or "")

    @classmethod
    def for_end(cls, spec: BoardKeys, site: BoardContext) -> Self:
        """To a board, as the bench file describes it."""

        def located(name: str | None) -> Path | None:
            return site.folder / Path(name).expanduser() if name else None

        return cls(
            spec.address or "",
            site.wire,
            timeout_s=spec.timeout_s,
            key=located(spec.key),
            known_hosts=located(spec.known_hosts),
            password_env=spec.password_env,
        )

    def open(self, timeout_s: float | None = None) -> None:
        self._require_access()
        self.close()
        self._connection = self._wait(self._connect(), timeout_s or self._timeout_s, "connecting")
        self.wire.note(f"opened {self.address}")

    def close(self) -> None:
        connection, self._connection = self._connection, None
        if connection:
            _loop().call_soon_threadsafe(connection.close)

    def run(self, command: str, timeout_s: float | None = None) -> Completed:
        """`command` goes to the remote shell as it is: build it with shlex.join."""
        connection = self._connected()
        self.wire.sent(command.encode())
        done = self._wait(self._run(connection, command), timeout_s or self._timeout_s, repr(command))
        self.wire.received((done.stdout + done.stderr).encode())
        return done

    def put(self, data: bytes, remote: str, timeout_s: float) -> None:
        async def copy(connection: asyncssh.SSHClientConnection) -> None:
            async with connection.start_sftp_client() as sftp, sftp.open(remote, "wb") as file:
                await file.write(data)

        self.wire.note(f"put {len(data)} bytes in {remote}")
        self._wait(copy(self._connected()), timeout_s, f"writing {remote}")

    def get(self, remote: str, max_bytes: int, timeout_s: float) -> bytes:
        async def copy(connection: asyncssh.SSHClientConnection) -> bytes:
            async with connection.start_sftp_client() as sftp, sftp.open(remote, "rb") as file:
                size = (await file.stat()).size or 0
                data: bytes = await file.read(min(size, max_bytes))
                return data

        self.wire.note(f"get {remote}")
        return self._wait(copy(self._connected()), timeout_s, f"reading {remote}")

    def _connected(self) -> asyncssh.SSHClientConnection:
        """Never reconnects by itself: the board may have rebooted, and its driver must know."""
        self._require_access()
        connection = self._connection  # another thread may close it
        if connection is None or connection.is_closed():
            raise Disconnected(f"{self.wire.device}: the connection to {self.address} is closed.")
        return connection

    def _require_access(self) -> None:
        self.wire.log.require_access(self.wire.device)

    async def _connect(self) -> asyncssh.SSHClientConnection:
        url = urlsplit(self.address)
        keys: dict[str, Any] = {"client_keys": [str(self._key)], "agent_path": None} if self._key else {}
        try:
            return await asyncssh.connect(
                url.hostname or "",
                url.port or 22,
                username=url.username or "root",
                password=self._password,
                known_hosts=str(self._known_hosts) if self._known_hosts.exists() else ([], [], []),
                config=None,
                encryption_algs="^aes128-gcm@openssh.com",  # AsyncSSH takes twice as long over ChaCha20
                **keys,
            )
        except asyncssh.HostKeyNotVerifiable:
            raise InputError(
                f"{self.wire.device}: the host key of {self.address} is not in {self._known_hosts}, "
                "or has changed. If it is the right board, add what this prints to that file: "
                f"ssh-keyscan -p {url.port or 22} {url.hostname}"
            ) from None
        except (asyncssh.PermissionDenied, asyncssh.KeyImportError) as error:
            raise InputError(
                f"{self.wire.device}: cannot log in at {self.address}: {error}. "
                "Check `key` or `password_env`."
            ) from None

    async def _run(self, connection: asyncssh.SSHClientConnection, command: str) -> Completed:
        process = await connection.create_process(command, encoding=None)
        try:
            stdout, stderr = await asyncio.gather(self._read(process.stdout), self._read(process.stderr))
            await process.wait_closed()
        finally:
            process.close()
        if process.returncode is None:
            raise ConnectionResetError("the connection closed in mid-command")
        return Completed(process.returncode, shown(stdout), shown(stderr))

    async def _read(self, reader: asyncssh.SSHReader[bytes]) -> bytes:
        data = bytearray()
        while chunk := await reader.read(2**16):
            data += chunk
            if len(data) > MAX_OUTPUT_BYTES:
                raise TransportError(f"{self.wire.device}: a command printed over {MAX_OUTPUT_BYTES} bytes.")
        return bytes(data)

    def _wait(self, work: Coroutine[Any, Any, Result], timeout_s: float, what: str) -> Result:
        future = asyncio.run_coroutine_threadsafe(work, _loop())
        try:
            return future.result(timeout_s)
        except TimeoutError:
            self.close()
            raise NoReply(
                f"{self.wire.device}: {what} at {self.address} took over {timeout_s:.3g} s."
            ) from None
        except (OSError, asyncssh.Error) as error:
            self.close()
            raise Disconnected(f"{self.wire.device}: {what} at {self.address} failed: {error}.") from None
        finally:
            future.cancel()
