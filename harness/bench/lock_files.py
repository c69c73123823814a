"""Which lock files stand for a bench's devices, and where they lie."""

import hashlib
import os
import tempfile
import threading
import time
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from harness.config.addresses import endpoint, is_loopback, look_up, other_name, serial_port_names

FOLDER_NAME = "radiorack-locks"
LOOK_UP_S = 2.0


@dataclass
class LockFiles:
    """The lock files of a bench. Locking one port of a host blocks a lock on the whole host, but not on other ports."""

    held: set[Path] = field(default_factory=set)
    rivals: set[str] = field(default_factory=set)  # patterns of the files that nobody else may hold

    def others(self, folder: Path) -> list[Path]:
        return sorted({path for pattern in self.rivals for path in folder.glob(pattern)} - self.held)


def lock_folders(environment: Mapping[str, str], *, windows: bool) -> tuple[Path, Path]:
    """The folder for lock files, and the folder that the first release uses. They differ only on Windows."""
    if chosen := environment.get("RADIORACK_LOCKS"):
        return Path(chosen), Path(chosen)
    temporary = Path(tempfile.gettempdir(), FOLDER_NAME)
    if not windows:
        return temporary, temporary
    # There each user has a temporary folder, and in ProgramData one user cannot write another's files.
    return Path(environment.get("PUBLIC") or r"C:\Users\Public", FOLDER_NAME), temporary


def lock_files(addresses: Collection[str], folder: Path, released_folder: Path) -> LockFiles:
    files, endpoints = LockFiles(), []
    for address in addresses:
        as_released = os.path.realpath(address) if address.startswith("/") else address.casefold()
        files.held.add(released_folder / f"{_digest(as_released)}.lock")
        names = serial_port_names(address)
        if not names and (found := endpoint(address)):
            endpoints.append(found)
        else:
            files.held |= {folder / f"device-{_digest(name)}.lock" for name in names or [other_name(address)]}
    numbers = _look_up_all({found.host for found in endpoints})
    for found in endpoints:
        hosts = {found.host, *numbers.get(found.host, ())}
        # Every virtual rack and every tunnel is on loopback, so that is never one device.
        whole = found.whole_host and not any(map(is_loopback, hosts))
        for stem in (f"host-{_digest(host)}" for host in hosts):
            files.held.add(folder / (f"{stem}.lock" if whole else f"{stem}-{_digest(found.part)}.lock"))
            files.rivals.add(f"{stem}-*.lock" if whole else f"{stem}.lock")
    return files


def _look_up_all(hosts: Iterable[str]) -> dict[str, set[str]]:
    """Resolves the host names at the same time. One that is not resolved in time is locked by its name alone."""
    numbers: dict[str, set[str]] = {}
    threads = [
        threading.Thread(target=lambda host=host: numbers.update({host: look_up(host)}), daemon=True)
        for host in hosts
    ]
    deadline = time.monotonic() + LOOK_UP_S
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join(max(0.0, deadline - time.monotonic()))
    return numbers.copy()


def _digest(name: str) -> str:
    return hashlib.sha256(ascii(name).encode()).hexdigest()[:20]
