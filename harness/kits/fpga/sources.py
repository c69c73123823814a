"""Whether a report still describes its sources."""

import glob
import hashlib
import json
import os
from collections.abc import Iterable, Sequence
from pathlib import Path

DIGESTS = "sources.json"


def matching(pattern: str, folder: Path) -> list[Path]:
    """The files that a path or a pattern names. A real name wins, brackets and all."""
    path = folder / Path(pattern).expanduser()
    if path.is_file():
        return [path]
    names = glob.glob(str(Path(pattern).expanduser()), root_dir=folder, recursive=True)  # noqa: PTH207
    return sorted(folder / name for name in names if (folder / name).is_file())


def newer_than(report: Path, sources: Iterable[Path]) -> list[Path]:
    written = report.stat().st_mtime_ns
    return [source for source in sources if source.stat().st_mtime_ns > written]


def write_digests(stored: Path, sources: Iterable[Path]) -> None:
    (stored / DIGESTS).write_text(json.dumps(_digests(stored, sources), indent=2) + "\n", encoding="utf-8")


def changed_since_stored(stored: Path, sources: Sequence[Path]) -> list[str]:
    """Stored reports go by content, since a checkout or an installation sets files' times anew."""
    now = _digests(stored, sources)
    try:
        then = dict(json.loads((stored / DIGESTS).read_text(encoding="utf-8")))
    except (OSError, ValueError, TypeError):
        then = {}
    return sorted(name for name in now.keys() | then.keys() if now.get(name) != then.get(name))


def _digests(stored: Path, sources: Iterable[Path]) -> dict[str, str]:
    """By each source's path from the folder that holds `stored`, since two may have one name."""
    digests = {}
    for source in sorted(sources):
        name = Path(os.path.relpath(source, stored.parent)).as_posix()
        digests[name] = hashlib.sha256(source.read_bytes().replace(b"\r\n", b"\n")).hexdigest()
    return digests
