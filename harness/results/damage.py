"""A damaged field of the store is named and passed over, so that it does not keep the rest from opening."""

import json
import logging
from collections.abc import Callable
from functools import lru_cache
from typing import Any, TypeVar

T = TypeVar("T")
UNDECODABLE = "\ufffd"  # stands for a byte that is not UTF-8. Stored JSON is ASCII, so it never belongs there


def decoded(stored: str, build: Callable[[Any], T]) -> T | None:
    """What `build` makes of the stored JSON. None if the JSON is invalid, or `build` cannot use it."""
    try:
        return None if UNDECODABLE in stored else build(json.loads(stored))
    except (ValueError, TypeError, LookupError, AttributeError):
        return None


@lru_cache(maxsize=1024)  # so that a command that reads the row twice says it once
def report(row: str, field: str, consequence: str) -> str:
    """Logs a warning, and returns its text. With no logging set up, Python prints it on stderr."""
    sentence = f"The store is damaged at {row}, in the field {field}. {consequence}"
    logging.getLogger("radiorack").warning(sentence)
    return sentence
