"""A Radiorack folder is one whose pyproject.toml has a [tool.radiorack] table."""

import os
import re
import tomllib
from contextlib import suppress
from pathlib import Path

from harness.errors import InputError

VIRTUAL_PLATFORMS = "virtual_platforms"


def find_folder() -> Path | None:
    """The Radiorack folder around the working directory."""
    with suppress(OSError):
        here = Path(os.path.realpath(os.curdir))
        return next((at for at in (here, *here.parents) if marks_a_folder(at / "pyproject.toml")), None)
    return None


def require_folder() -> None:
    if find_folder() is None:
        raise InputError("This is not a Radiorack folder. Make one with: radiorack init DIR")


def marks_a_folder(project_file: Path) -> bool:
    with suppress(OSError):
        return bool(re.search(rb"(?m)^(\xef\xbb\xbf)?\s*\[tool\.radiorack\]", project_file.read_bytes()))
    return False


def usual_virtual_platforms() -> list[str]:
    """What the folder's table says that the virtual rack holds when no platform is named. Empty if it does not."""
    if not (folder := find_folder()):
        return []
    path = folder / "pyproject.toml"
    try:
        project = tomllib.loads(path.read_text(encoding="utf-8-sig", errors="replace"))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: {error}.") from None
    names = project.get("tool", {}).get("radiorack", {}).get(VIRTUAL_PLATFORMS, [])
    if not (isinstance(names, list) and all(isinstance(name, str) for name in names)):
        raise InputError(
            f'{path}, tool.radiorack.{VIRTUAL_PLATFORMS}: this must be a list, such as ["railtest"].'
        )
    return names
