"""Finds the drivers and profiles that a bench file names: installed ones, or a user's own files."""

import os
import sys
import traceback
import zlib
from importlib.util import find_spec, module_from_spec, spec_from_file_location
from pathlib import Path
from typing import Any

from harness import registry
from harness.errors import InputError, suggest
from harness.folder import find_folder

PROFILE_FILE = "profile.toml"


def find_driver(group: registry.Group, name: object, folder: Path) -> Any:
    """The driver's class. `name` is an entry point's, or file.py:Class with the file relative to `folder`."""
    if not isinstance(name, str):
        raise InputError(f"this must name a driver. {suggest('', registry.installed(group))}")
    file, _, attribute = name.rpartition(":")
    if not file.endswith(".py"):
        return registry.load(group, name)
    module = import_file((folder / file).resolve())
    if not hasattr(module, attribute):
        classes = [key for key, value in vars(module).items() if isinstance(value, type)]
        raise InputError(f"{file} has no class {attribute!r}. {suggest(attribute, classes)}")
    driver = getattr(module, attribute)
    if not hasattr(getattr(driver, "Settings", None), "model_validate"):
        raise InputError(f"{name} is no driver: it needs Settings, a subclass of harness.formats.toml.Table.")
    return driver


def import_file(path: Path) -> Any:
    name = f"radiorack_{path.stem}_{zlib.crc32(bytes(path)):08x}"
    if name not in sys.modules:
        spec = spec_from_file_location(name, path)
        if not (path.is_file() and spec and spec.loader):
            raise InputError(f"there is no file {path}.")
        sys.modules[name] = module_from_spec(spec)
        try:
            spec.loader.exec_module(sys.modules[name])
        except Exception as error:
            del sys.modules[name]
            lines = [
                f", line {at.lineno}"
                for at in traceback.extract_tb(error.__traceback__)
                if at.filename == str(path)
            ]
            raise InputError(f"{path}{''.join(lines[-1:])}: {type(error).__name__}: {error}") from None
    return sys.modules[name]


def find_profile(name: object, folder: Path) -> Path:
    """The profile's file. `name` is an installed platform's, or the path of a profile or its folder."""
    platforms = registry.installed("platforms")
    if not isinstance(name, str):
        raise InputError(f"this must name a platform, or a profile's path. {suggest('', platforms)}")
    if name in platforms and (package := find_spec(platforms[name].module)) and package.origin:
        return Path(package.origin).with_name(PROFILE_FILE)
    path = folder / name.replace("\\", "/")
    own = own_profiles(folder)
    for candidate in (path, path / PROFILE_FILE, own.get(name, path)):
        if os.path.isfile(candidate):  # noqa: PTH113 (never raises)
            return candidate
    advice = suggest(name, [*platforms, *own])
    raise InputError(f"{name!r} is neither an installed platform nor a file in {folder}. {advice}")


def own_profiles(*folders: Path) -> dict[str, Path]:
    """The user's profiles by name: those in profiles/ of the Radiorack folder, and of the given folders."""
    homes = [folder / "profiles" for folder in (find_folder(), *folders) if folder]
    found = {path.stem: path for home in homes for path in sorted(home.glob("*.toml"))}
    return found | {
        path.parent.name: path for home in homes for path in sorted(home.glob(f"*/{PROFILE_FILE}"))
    }
