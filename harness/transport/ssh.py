"""Commands and files over SSH, through AsyncSSH. The host's key is always checked."""

import asyncio
import os
import posixpath
import threading
import warnings
from collections.abc import AsyncIterator, Awaitable, Callable, Coroutine, Sequence
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol, Self, TypeVar
from urllib.parse import urlsplit

from harness.errors import InputError, RackError
from harness.transport.passwords import without_password
from harness.transport.port import Disconnected, NoReply, TransportError, shown
from harness.transport.wire_log import Wire

with warnings.catch_warnings(action="ignore"):  # it names key types that cryptography has deprecated
    import asyncssh

MAX_OUTPUT_BYTES = 16 * 2**20
SESSION_TRIES = 3
FULL_BELOW_BYTES = 2**18  # the most that one SFTP request writes
READ_ONLY = 1  # among a file system's flags
Result = TypeVar("Result")


class FileRefused(RackError):
    """The board answers, but cannot read or write a file. Connecting again would not help."""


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


async def _start_session(start: Callable[[], Awaitable[Result]]) -> Result:
    """Tries again if the server closes the session before its program starts.

    Dropbear does that when another program of the same connection ends at that moment.
    """
    for _ in range(SESSION_TRIES - 1):
        with suppress(asyncssh.ChannelOpenError):
            return await start()
    return await start()


async def _disk(sftp: asyncssh.SFTPClient, folder: str) -> asyncssh.SFTPVFSAttrs | None:
    try:
        return await sftp.statvfs(folder)
    except (asyncssh.SFTPOpUnsupported, asyncssh.SFTPFailure):  # it is OpenSSH's extension
        return None


async def _cause(sftp: asyncssh.SFTPClient, error: asyncssh.SFTPError, verb: str, remote: str) -> str:
    """OpenSSH says only "Failure" of a full disk, a read-only one, and a folder in a file's place."""
    folder = posixpath.dirname(remote) or "."
    if isinstance(error, asyncssh.SFTPPermissionDenied):
        return "this user has no permission"
    if isinstance(error, asyncssh.SFTPNoSuchFile):
        if not await sftp.isdir(folder):
            return f"there is no folder {folder}"
        return f"there is no such {'folder' if verb == 'find' else 'file'}"
    if await sftp.isdir(remote):
        return "it is a folder"
    if verb == "write" and (disk := await _disk(sftp, folder)):
        if disk.flags & READ_ONLY:
            return "the disk is read-only"
        if disk.bavail * disk.frsize < FULL_BELOW_BYTES or (disk.files and not disk.favail):
            return "the disk is full"
    return f"the server says {error.reason!r}"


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
        self.address = without_password(address)
        _check_address(self.address)
        self._address_had_password = self.address != address
        self.wire = wire
        self._timeout_s = timeout_s
        self._key = key
        self._known_hosts = known_hosts or Path("~/.ssh/known_hosts").expanduser()
        self._password_env = password_env
        self._password = os.environ.get(password_env) if password_env else None
        self._connection: asyncssh.SSHClientConnection | None = None
        wire.log.hide(self._password or "")

    @classmethod
    def for_end(cls, spec: BoardKeys, site: BoardContext) -> Self:
        """A closed connection to the board that this table of the bench file describes."""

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
            async with self._sftp(connection, "write", remote) as sftp, sftp.open(remote, "wb") as file:
                await file.write(data)

        self.wire.note(f"put {len(data)} bytes in {remote}")
        self._wait(copy(self._connected()), timeout_s, f"writing {remote}")

    def get(self, remote: str, max_bytes: int, timeout_s: float) -> bytes:
        async def copy(connection: asyncssh.SSHClientConnection) -> bytes:
            async with self._sftp(connection, "read", remote) as sftp, sftp.open(remote, "rb") as file:
                size = (await file.stat()).size or 0
                data: bytes = await file.read(min(size, max_bytes))
                return data

        self.wire.note(f"get {remote}")
        return self._wait(copy(self._connected()), timeout_s, f"reading {remote}")

    def free_bytes(self, folder: str) -> int | None:
        """The room for new files in a folder. None if the server cannot tell."""

        async def ask(connection: asyncssh.SSHClientConnection) -> int | None:
            async with self._sftp(connection, "find", folder) as sftp:
                await sftp.stat(folder)
                disk = await _disk(sftp, folder)
                return disk.bfree * disk.frsize if disk else None

        return self._wait(ask(self._connected()), self._timeout_s, f"looking at {folder}")

    @asynccontextmanager
    async def _sftp(
        self, connection: asyncssh.SSHClientConnection, verb: str, remote: str
    ) -> AsyncIterator[asyncssh.SFTPClient]:
        """An SFTP session. A problem with the file raises FileRefused, and a lost connection does not."""
        failed = f"{self.wire.device}: cannot {verb} {remote} at {self.address}"
        try:
            sftp = await _start_session(connection.start_sftp_client)
        except (asyncssh.ChannelOpenError, asyncssh.SFTPError, BrokenPipeError):
            if connection.is_closed():
                raise
            raise FileRefused(
                f"{failed}: its SSH server offers no SFTP. Install or enable OpenSSH's sftp-server there."
            ) from None
        async with sftp:
            try:
                yield sftp
            except (asyncssh.SFTPConnectionLost, asyncssh.SFTPNoConnection):
                raise
            except asyncssh.SFTPError as error:
                raise FileRefused(f"{failed}: {await _cause(sftp, error, verb, remote)}.") from None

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
        keys: dict[str, Any] = (
            {"client_keys": self._read_key(self._key), "agent_path": None} if self._key else {}
        )
        known_hosts, is_stranger = self._read_known_hosts(), False

        def look_up(host: str, address: str, port: int | None) -> Any:
            nonlocal is_stranger
            found = asyncssh.match_known_hosts(known_hosts, host, address, port)
            is_stranger = not any(found)
            return found

        try:
            return await asyncssh.connect(
                url.hostname or "",
                url.port or 22,
                username=url.username or "root",
                password=self._password,
                known_hosts=look_up,
                config=None,
                encryption_algs="^aes128-gcm@openssh.com",  # AsyncSSH takes twice as long over ChaCha20
                **keys,
            )
        except (asyncssh.HostKeyNotVerifiable, asyncssh.ConnectionLost) as error:
            # To a client that knows none of its keys, Dropbear 2022.83 offers one that it lacks, and hangs up.
            if isinstance(error, asyncssh.ConnectionLost) and not is_stranger:
                raise
            raise InputError(
                f"{self.wire.device}: the host key of {self.address} is not in {self._known_hosts}, "
                "or has changed. If it is the right board, add what this prints to that file: "
                f"ssh-keyscan -p {url.port or 22} {url.hostname}"
            ) from None
        except (asyncssh.PermissionDenied, asyncssh.KeyImportError) as error:
            advice = "Check `key` or `password_env`."
            if self._password_env and self._password is None:
                advice = f"`password_env` names the variable {self._password_env}, which is not set."
            elif self._address_had_password and not self._password_env:
                advice = "A password in the address is not used. Put it in a variable, and name that in `password_env`."
            raise InputError(
                f"{self.wire.device}: cannot log in at {self.address}: {error}. {advice}"
            ) from None

    def _read_key(self, path: Path) -> Sequence[asyncssh.SSHKeyPair]:
        try:
            return asyncssh.load_keypairs([str(path)])
        except (OSError, ValueError) as error:
            raise self._unreadable("private key", path, error) from None

    def _read_known_hosts(self) -> asyncssh.SSHKnownHosts:
        try:
            text = self._known_hosts.read_text("utf-8-sig", "replace") if self._known_hosts.exists() else ""
            return asyncssh.import_known_hosts(text)
        except (OSError, ValueError) as error:
            raise self._unreadable("list of known hosts", self._known_hosts, error) from None

    def _unreadable(self, what: str, path: Path, error: Exception) -> InputError:
        cause = getattr(error, "strerror", None) or str(error)[:200]
        return InputError(f"{self.wire.device}: cannot read the {what} {path}: {cause}.")

    async def _run(self, connection: asyncssh.SSHClientConnection, command: str) -> Completed:
        process = await _start_session(lambda: connection.create_process(command, encoding=None))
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
