"""Finds the drivers and profiles that a bench file names: installed ones, or a user's own files."""

import os
import sys
import traceback
import zlib
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from importlib.util import find_spec, module_from_spec, spec_from_file_location
from pathlib import Path
from typing import Any

from harness import registry
from harness.errors import InputError, suggest
from harness.folder import find_folder
from harness.formats.toml import read_toml

PROFILE_FILE = "profile.toml"


@dataclass(frozen=True)
class ShippedProfile:
    """One TOML file in a package that the entry points `radiorack.profiles` name."""

    path: Path
    emulator: str  # the name of its emulator's module, which need not exist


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
    """The profile's file. In this order, `name` is an installed platform's, the path of a profile or of
    its folder, a profile's in profiles/, or a shipped profile's.
    """
    platforms, shipped = platform_profiles(), shipped_profiles()
    if not isinstance(name, str):
        advice = suggest("", [*platforms, *shipped])
        cause = "this key is required. It" if name is None else "this"
        raise InputError(f"{cause} must name a profile, or a profile's file. {advice}")
    if name in platforms:
        return platforms[name]
    path = folder / name.replace("\\", "/")
    own = own_profiles(folder)
    candidates = [path, path / PROFILE_FILE, own.get(name, path)]
    if name in shipped:  # a copy beside the bench file must not be passed over in silence
        candidates += [folder / f"{name}.toml", shipped[name].path]
    for candidate in candidates:
        if os.path.isfile(candidate):  # noqa: PTH113 (never raises)
            return candidate
    advice = suggest(name, {*platforms, *own, *shipped})
    raise InputError(f"{name!r} is neither an installed profile nor a file in {folder}. {advice}")


def platform_profiles() -> dict[str, Path]:
    """The profile of each installed platform."""
    return {name: folder / PROFILE_FILE for name, _, folder in _packages("platforms")}


def shipped_profiles() -> dict[str, ShippedProfile]:
    """By name, without those whose name an installed platform has taken."""
    return {
        path.stem: ShippedProfile(path, f"{module}.{path.stem.replace('-', '_')}_emulator")
        for _, module, folder in _packages("profiles")
        for path in sorted(folder.glob("*.toml"))
        if path.stem not in registry.installed("platforms")
    }


def _packages(group: registry.Group) -> Iterator[tuple[str, str, Path]]:
    """Each entry point's name, module and folder. One whose package is gone is left out."""
    for name, point in registry.installed(group).items():
        with suppress(ImportError):
            if (package := find_spec(point.module)) and package.origin:
                yield name, point.module, Path(package.origin).parent


def own_profiles(*folders: Path) -> dict[str, Path]:
    """The user's profiles by name: those in profiles/ of the Radiorack folder, and of the given folders."""
    homes = [folder / "profiles" for folder in (find_folder(), *folders) if folder]
    found = {path.stem: path for home in homes for path in sorted(home.glob("*.toml"))}
    return found | {
        path.parent.name: path for home in homes for path in sorted(home.glob(f"*/{PROFILE_FILE}"))
    }


def named_profiles() -> dict[str, Path]:
    """Every profile that a name alone finds from the working directory."""
    shipped = {name: profile.path for name, profile in shipped_profiles().items()}
    return shipped | own_profiles() | platform_profiles()


def profile_labels() -> dict[str, str]:
    """The `label` of each named profile that has one, by platform. A broken profile has none."""
    labels = {}
    for name, path in named_profiles().items():
        with suppress(InputError):
            profile = read_toml(path)
            if isinstance(label := profile.get("label"), str) and label:
                labels[str(profile.get("platform", name))] = label
    return labels
