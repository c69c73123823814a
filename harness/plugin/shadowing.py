"""Notices a file such as pytest.ini, which makes pytest ignore the settings that run the shipped campaigns."""

import tomllib
from contextlib import suppress

import pytest

from harness.folder import find_folder


def shadowed_settings(config: pytest.Config) -> str | None:
    """A warning, if pytest chose what to run by itself and so left the shipped campaigns out."""
    folder = find_folder()
    if folder is None or config.inipath is None or config.inipath.name == "pyproject.toml":
        return None
    own_paths = config.getini("testpaths")
    is_chosen = config.args_source == pytest.Config.ArgsSource.ARGS or (
        own_paths and "campaigns" not in own_paths
    )
    if is_chosen or "campaigns" in config.args or (folder / "campaigns").is_dir():
        return None
    with suppress(OSError, ValueError, KeyError, TypeError):
        document = tomllib.loads((folder / "pyproject.toml").read_text(encoding="utf-8-sig"))
        settings = document["tool"]["pytest"]["ini_options"]
        if "campaigns" in settings["testpaths"]:
            return (
                f"No shipped campaign ran: pytest reads {config.inipath}, and then ignores its settings in "
                f"{folder / 'pyproject.toml'}. Move your settings there, or add these two to {config.inipath.name}: "
                f"testpaths = {' '.join(settings['testpaths'])}, and addopts = {settings.get('addopts', '--pyargs')}"
            )
    return None
