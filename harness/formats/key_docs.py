"""The docstring under each key of a table, for its JSON Schema and the manual's reference pages.

pydantic can collect these too, but does so as each class is made, which slows every start.
"""

import ast
import inspect
import textwrap
from functools import cache
from itertools import pairwise
from typing import Any

from pydantic import BaseModel


def describe_keys(schema: dict[str, Any], model: type[BaseModel]) -> None:
    for name, field in model.model_fields.items():
        key = schema.get("properties", {}).get(field.alias or name)
        if key is not None and (description := key_description(model, name)):
            key["description"] = description


def key_description(model: type[BaseModel], name: str) -> str | None:
    """A key that a subclass declares again has the subclass's docstring, or none."""
    owner = next((each for each in model.__mro__ if name in inspect.get_annotations(each)), model)
    return model.model_fields[name].description or _docstrings(owner).get(name)


@cache
def _docstrings(owner: type) -> dict[str, str]:
    try:
        definition = ast.parse(textwrap.dedent(inspect.getsource(owner))).body[0]
    except (OSError, TypeError, SyntaxError):  # as for a class that was typed at a prompt
        return {}
    docstrings = {}
    for pair in pairwise(ast.iter_child_nodes(definition)):
        match pair:
            case ast.AnnAssign(target=ast.Name(id=name)), ast.Expr(value=ast.Constant(value=str(text))):
                docstrings[name] = inspect.cleandoc(text)
    return docstrings
