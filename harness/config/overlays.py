"""TOML tables as they are written, before a model checks them: laying one over another, and looking inside."""

from copy import deepcopy
from pathlib import Path
from typing import Any


def overlay(under: dict[str, Any], over: dict[str, Any]) -> dict[str, Any]:
    """The keys of both, at every depth. Where both have a value, `over` wins."""
    merged = dict(under)
    for key, value in over.items():
        both_tables = isinstance(value, dict) and isinstance(under.get(key), dict)
        merged[key] = overlay(under[key], value) if both_tables else value
    return merged


def table_at(table: Any, *keys: str) -> dict[str, Any]:
    """The table at these keys. It is empty if there is none, which is for its own check to report."""
    for key in keys:
        table = table.get(key) if isinstance(table, dict) else None
    return table if isinstance(table, dict) else {}


def route_tables(dut_table: dict[str, Any]) -> list[dict[str, Any]]:
    """The routes in a DUT's table as it is written, before it is validated."""
    further = dut_table.get("routes")
    tables = [dut_table.get("route"), *(further.values() if isinstance(further, dict) else ())]
    return [table for table in tables if isinstance(table, dict)]


def with_paths_from(dut_table: dict[str, Any], folder: Path) -> dict[str, Any]:
    """A copy of the table in which the Touchstone paths of its routes and their branches begin at `folder`."""
    table = deepcopy(dut_table)
    for route in route_tables(table):
        for holder in (route, route.get("analyser"), route.get("interferer")):
            parts = holder.get("parts") if isinstance(holder, dict) else None
            for part in parts if isinstance(parts, list) else []:
                if isinstance(part, dict) and isinstance(file := part.get("touchstone"), str) and file:
                    part["touchstone"] = str(folder / file.replace("\\", "/"))
    return table
