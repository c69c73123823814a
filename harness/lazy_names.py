"""Lets a front module offer its public names without loading them until they are used."""

import sys
from collections.abc import Callable
from functools import cache
from importlib import import_module
from typing import Any


def lazy_names(front: str) -> Callable[[str], Any]:
    """A `__getattr__` for the module `front`. It loads what that module imports under `if TYPE_CHECKING`."""

    def load(name: str) -> Any:
        module = sys.modules[front]
        if name not in module.__all__:
            raise AttributeError(f"module {front!r} has no attribute {name!r}")
        home = _homes(front)[name]
        return getattr(__import__(home, fromlist=[name]), name)  # the name may be a submodule's

    return load


@cache
def _homes(front: str) -> dict[str, str]:
    import ast
    import inspect

    imports = ast.walk(ast.parse(inspect.getsource(import_module(front))))
    return {
        alias.name: statement.module or ""
        for statement in imports
        if isinstance(statement, ast.ImportFrom)
        for alias in statement.names
    }
