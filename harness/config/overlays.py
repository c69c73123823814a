"""TOML tables as they are written, before a model checks them: laying one over another, and looking inside."""

from typing import Any


def overlay(under: dict[str, Any], over: dict[str, Any]) -> dict[str, Any]:
    """The keys of both, at every depth. Where both have a value, `over` wins."""
    merged = dict(under)
    for key, value in over.items():
        both_tables = isinstance(value, dict) and isinstance(under.get(key), dict)
        merged[key] = overlay(under[key], value) if both_tables else value
    return merged


def inner(table: Any, *keys: str) -> dict[str, Any]:
    """The table at these keys. It is empty if there is none, which is for its own check to report."""
    for key in keys:
        table = table.get(key) if isinstance(table, dict) else None
    return table if isinstance(table, dict) else {}
