"""The commands that a table holds, with places for a channel and a value."""

import re
from typing import Annotated

from pydantic import AfterValidator

from instruments.scpi_instrument import Command


def is_step(command: str) -> bool:
    """Whether it is for a PyMeasure or QCoDeS class. No SCPI command begins with a dot."""
    return command.startswith(".")


def placeholders(template: str, *allowed: str) -> str:
    if re.search("[{}]", re.sub("|".join(map(re.escape, allowed)), "", template)):
        raise ValueError(f"{template!r} may hold only {' and '.join(allowed)} in braces")
    return template


def _action(template: str) -> str:
    if "?" in template and not is_step(template):
        raise ValueError(f"{template!r} is a query, and a command is needed here")
    return placeholders(template, "{channel}")


def _setter(template: str) -> str:
    if "{value}" not in template:
        raise ValueError(f"{template!r} needs {{value}} where the number goes")
    return placeholders(template, "{channel}", "{value}")


def _query(template: str) -> str:
    if "?" not in template and not is_step(template):
        raise ValueError(f"{template!r} is not a query: it has no question mark")
    return placeholders(template, "{channel}")


def _list_query(template: str) -> str:
    if "?" not in template or "{channels}" not in template:
        raise ValueError(f"{template!r} must be a query, with {{channels}} where the list of channels goes")
    return placeholders(template, "{channels}")


Action = Annotated[Command, AfterValidator(_action)]
Setter = Annotated[Command, AfterValidator(_setter)]
Query = Annotated[Command, AfterValidator(_query)]
ListQuery = Annotated[Command, AfterValidator(_list_query)]
