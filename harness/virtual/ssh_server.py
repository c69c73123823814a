"""An emulated Linux board's SSH server, on a loopback port, with a host key and a user key of its own."""

import asyncio
import threading
import warnings
from collections.abc import Callable
from typing import Any

from harness.config.usual_times import LINUX_BOOT_S, LINUX_HALT_S, SSH_COMMAND_S, SSH_LOGIN_S
from harness.virtual.board import VirtualBoard
from harness.virtual.clock import BackgroundDelay
from harness.virtual.rack import VirtualRack

with warnings.catch_warnings(action="ignore"):  # it names key types that cryptography has deprecated
    import asyncssh

CLOSE_S = 10.0  # the longest wait for a command that still runs when the rack closes

Shell = Callable[[str], tuple[int, str, str]]  # a command line to its status, stdout and stderr


class SshServer:
    """`shell` runs in a thread of its own. SFTP sees the folder `files` as the root."""

    def __init__(self, rack: VirtualRack, name: str, shell: Shell, is_up: Callable[[], bool]) -> None:
        self._clock = rack.world.clock
        self._boot, self._halt = (
            BackgroundDelay(self._clock, LINUX_BOOT_S),
            BackgroundDelay(self._clock, LINUX_HALT_S),
        )
        self.files = rack.folder / f"{name}-files"
        (self.files / "tmp").mkdir(parents=True)
        self._shell = shell
        self._is_up = is_up
        self._connections: set[asyncssh.SSHServerConnection] = set()
        self._loop = asyncio.new_event_loop()
        self._closing = asyncio.Event()
        self._thread = threading.Thread(target=self._run_loop, name=name, daemon=True)
        self._thread.start()
        host_key, user_key = (asyncssh.generate_private_key("ssh-ed25519") for _ in range(2))
        self._listener = asyncio.run_coroutine_threadsafe(
            self._listen(host_key, user_key), self._loop
        ).result()
        rack.callback(self.close)
        self.port = self._listener.get_port()
        key, known_hosts = rack.folder / f"{name}.key", rack.folder / f"{name}.known_hosts"
        key.touch(0o600)
        key.write_bytes(user_key.export_private_key())
        known_hosts.write_text(f"[127.0.0.1]:{self.port} {host_key.export_public_key().decode()}", "utf-8")
        # The keys of this board's end in the bench file.
        self.end = {
            "address": f"ssh://root@127.0.0.1:{self.port}",
            "key": str(key),
            "known_hosts": str(known_hosts),
        }

    def runs_on(self, board: VirtualBoard) -> None:
        """Counts the time that the board takes to boot, and to halt."""
        board.on_boot.append(self._boot.begin)
        board.on_down.append(self._halt.finish)

    def drop_clients(self) -> None:
        """Cuts every connection, as when the board loses its power."""
        for connection in list(self._connections):
            self._loop.call_soon_threadsafe(connection.abort)

    def close(self) -> None:
        if self._thread.is_alive():
            self._loop.call_soon_threadsafe(self._closing.set)
            self._thread.join(CLOSE_S)

    def _run_loop(self) -> None:
        """Leaving the runner cancels what is left, ends the shell's threads and closes the loop."""
        with asyncio.Runner(loop_factory=lambda: self._loop) as runner:
            runner.run(self._serve_until_closed())

    async def _serve_until_closed(self) -> None:
        await self._closing.wait()
        self._listener.close()
        for connection in list(self._connections):
            connection.abort()
            await connection.wait_closed()

    async def _listen(self, host_key: asyncssh.SSHKey, user_key: asyncssh.SSHKey) -> asyncssh.SSHAcceptor:
        return await asyncssh.listen(
            "127.0.0.1",
            0,
            server_factory=lambda: _ConnectionTracker(self._connections, self._log_in),
            server_host_keys=[host_key],
            authorized_client_keys=asyncssh.import_authorized_keys(user_key.export_public_key().decode()),
            process_factory=self._run,
            sftp_factory=lambda channel: asyncssh.SFTPServer(channel, chroot=bytes(self.files)),
            gss_host=None,
            config=None,
        )

    def _log_in(self) -> bool:
        if is_up := self._is_up():
            self._boot.finish()
            self._clock.count(SSH_LOGIN_S)
        return is_up

    async def _run(self, process: Any) -> None:
        if process.command is None:
            status, output, errors = 1, "", "This virtual board runs commands, and has no login shell.\n"
        else:
            self._clock.count(SSH_COMMAND_S)
            if process.command == "poweroff":
                self._halt.begin()
            status, output, errors = await asyncio.to_thread(self._shell, process.command)
        if not process.is_closing():
            process.stdout.write(output)
            process.stderr.write(errors)
            process.exit(status)


class _ConnectionTracker(asyncssh.SSHServer):
    """Keeps the set of open connections, and drops a new one while the board is down."""

    def __init__(self, connections: set[asyncssh.SSHServerConnection], log_in: Callable[[], bool]) -> None:
        self._connections = connections
        self._log_in = log_in

    def connection_made(self, conn: asyncssh.SSHServerConnection) -> None:
        self._connection = conn
        self._connections.add(conn)
        if not self._log_in():
            asyncio.get_running_loop().call_soon(conn.abort)

    def connection_lost(self, exc: Exception | None) -> None:
        self._connections.discard(self._connection)
