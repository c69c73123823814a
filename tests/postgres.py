"""A pytest plugin: a throwaway PostgreSQL server on loopback, and an empty database for each test."""

import itertools
import os
import secrets
import shutil
import signal
import socket
import subprocess
import tempfile
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
import pytest


def find_programs():
    """The folder of the server's programs, or None. Debian keeps them off PATH."""
    if initdb := shutil.which("initdb"):
        return Path(initdb).resolve().parent
    found = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"), key=lambda path: float(path.parts[-3]))
    return found[-1].parent if found else None


class Server:
    def __init__(self, programs, folder, settings):
        self.password = secrets.token_hex(8)
        self._programs, self._folder, self._settings = programs, folder, settings
        self._numbers = itertools.count()
        self.process = None
        with socket.socket() as probe:
            probe.bind(("127.0.0.1", 0))
            self.port = probe.getsockname()[1]
        (folder / "password").write_text(self.password)
        self._as_owner = {"cwd": folder}
        if os.geteuid() == 0:  # the server refuses to run as root
            import pwd

            nobody = pwd.getpwnam("nobody")
            for path in (folder, folder / "password"):
                os.chown(path, nobody.pw_uid, nobody.pw_gid)
            self._as_owner |= {"user": nobody.pw_uid, "group": nobody.pw_gid, "extra_groups": []}
        options = [
            "-U",
            "rack",
            "--pwfile=password",
            "-A",
            "scram-sha-256",
            "-E",
            "UTF8",
            "--no-locale",
            "-N",
        ]
        subprocess.run(
            [programs / "initdb", "-D", "data", *options], check=True, capture_output=True, **self._as_owner
        )

    def url(self, database):
        return f"postgresql://rack:{self.password}@127.0.0.1:{self.port}/{database}"

    def new_database(self, options=""):
        """The URL of an empty database."""
        name = f"store{next(self._numbers)}"
        self.execute(self.url("postgres"), f"CREATE DATABASE {name} {options}")
        return self.url(name)

    def execute(self, url, statements):
        import psycopg

        with psycopg.connect(url, autocommit=True) as connection:
            connection.execute(statements)

    @contextmanager
    def frozen(self):
        """Its sockets stay open and its kernel still answers, as when its disk hangs."""
        server = psutil.Process(self.process.pid)
        server.suspend()
        processes = [server, *server.children()]
        try:
            for process in processes:
                with suppress(psutil.NoSuchProcess):
                    process.suspend()
            yield
        finally:
            for process in processes:
                with suppress(psutil.NoSuchProcess):
                    process.resume()

    def start(self):
        import psycopg

        settings = {"listen_addresses": "127.0.0.1", "port": self.port, "unix_socket_directories": ""}
        options = [f"--{name}={value}" for name, value in (settings | self._settings).items()]
        log = self._folder / "log"
        with log.open("a") as output:
            command = [self._programs / "postgres", "-D", "data", *options]
            self.process = subprocess.Popen(command, stdout=output, stderr=output, **self._as_owner)
        deadline = time.monotonic() + 120
        while self.process.poll() is None and time.monotonic() < deadline:
            try:
                psycopg.connect(self.url("postgres")).close()
                return
            except psycopg.OperationalError:
                time.sleep(0.05)
        raise RuntimeError(f"PostgreSQL did not start:\n{log.read_text()}")

    def stop(self):
        if self.process is not None:
            self.process.send_signal(signal.SIGINT)  # a fast shutdown, which does not wait for clients
            self.process.wait(120)
            self.process = None


@contextmanager
def serve(programs, **settings):
    with tempfile.TemporaryDirectory(prefix="radiorack-postgres-") as folder:
        server = Server(programs, Path(folder), settings)
        try:
            server.start()
            yield server
        finally:
            server.stop()


@pytest.fixture(scope="session")
def postgres_server():
    """A test that calls its `stop` must call `start` again."""
    pytest.importorskip("psycopg", reason="psycopg is not installed")
    if (programs := find_programs()) is None:
        pytest.skip("PostgreSQL's server is not installed")
    with serve(programs, fsync="off") as server:
        yield server


@pytest.fixture
def postgres_url(postgres_server):
    """The URL of an empty database, password included."""
    return postgres_server.new_database()
