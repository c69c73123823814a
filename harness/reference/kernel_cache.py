"""Compiles Numba kernels, and caches them on disk under a key that covers all their sources.

Numba watches only a kernel's own file. It would go on using a stale kernel after a change to a function or a
constant that the kernel imports, or after that code had moved.
"""

import ast
import sys
import zlib
from collections.abc import Callable, Iterator
from functools import cache
from inspect import getsource
from typing import Any

import numba


def cached(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """Use it in place of `numba.njit(cache=True, ...)`."""

    def compile_kernel(function: Callable[..., Any]) -> Any:
        function.__qualname__ += f"_{fingerprint(function.__module__):08x}"  # which names its cache files
        try:
            return numba.njit(cache=True, **options)(function)
        except RuntimeError:  # there is no folder that a cache could be written to
            return numba.njit(**options)(function)

    return compile_kernel


@cache
def fingerprint(module: str) -> int:
    """A checksum of the module and of all that it imports, directly or not, from `harness` or its own package."""
    packages = {"harness", module.partition(".")[0]}
    sources: dict[str, str] = {}
    waiting = [module]
    while waiting:
        name = waiting.pop()
        if name not in sources and name in sys.modules and name.partition(".")[0] in packages:
            sources[name], imported = _read(name)
            waiting += imported
    return zlib.crc32(repr(sorted(sources.items())).encode())


@cache
def _read(module: str) -> tuple[str, list[str]]:
    """The module's source, and the names that it imports at its top level. Some of those are no modules."""
    try:
        source = getsource(sys.modules[module])
    except (OSError, TypeError):  # an empty __init__.py, or a folder with none
        return "", []
    return source, list(_imports(ast.parse(source)))


def _imports(tree: ast.Module) -> Iterator[str]:
    for statement in tree.body:
        if isinstance(statement, ast.Import):
            yield from (alias.name for alias in statement.names)
        elif isinstance(statement, ast.ImportFrom) and statement.module:
            yield statement.module
            yield from (f"{statement.module}.{alias.name}" for alias in statement.names)
