"""An import hook that answers for modules and names that have moved since they were released."""

import sys
from collections.abc import Sequence
from functools import partial
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import ModuleType
from typing import Any

from harness.compat.paths import MOVED, RENAMED

_PARENTS = {module.rpartition(".")[0] for module in MOVED}


def install() -> None:
    sys.meta_path.insert(0, _ReleasedPaths())


class _ReleasedPaths:
    def find_spec(
        self, name: str, path: Sequence[str] | None = None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if not (name in MOVED or name in RENAMED or name in _PARENTS):
            return None
        spec = PathFinder.find_spec(name, path)
        if spec is None or spec.origin is None:  # with no origin, it is a folder that an upgrade left behind
            return ModuleSpec(name, _MovedLoader(), is_package=name in _PARENTS)  # type: ignore[arg-type]
        if name in RENAMED:
            spec.loader = _RenamedLoader(name, spec.origin)
        return spec


class _MovedLoader:
    """Makes an empty module that forwards each name to its new home."""

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__getattr__"] = partial(_released_name, module.__name__)


class _RenamedLoader(SourceFileLoader):
    """Loads a module that still exists, and adds the names that it has lost."""

    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        vars(module)["__getattr__"] = partial(_released_name, module.__name__)


def _released_name(module: str, name: str) -> Any:
    if target := RENAMED.get(module, {}).get(name):
        home, _, name = target.partition(":")
        return getattr(import_module(home), name)
    if module in MOVED and not name.startswith("__"):
        return getattr(import_module(MOVED[module]), name)
    raise AttributeError(f"module {module!r} has no attribute {name!r}")
