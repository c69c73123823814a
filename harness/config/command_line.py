"""A command in a bench file or profile, written as one string or as a list of words."""

import os
import shlex
from typing import Annotated

from pydantic import BeforeValidator, Field

_SHELL_WORDS = {"&&", "||", "|", ";", ">", ">>", "<", "2>&1"}


def split_words(value: object) -> object:
    if not isinstance(value, str):
        return value
    words = (
        [word.strip('"') for word in shlex.split(value, posix=False)]
        if os.name == "nt"
        else shlex.split(value)
    )
    if found := _SHELL_WORDS.intersection(words):
        raise ValueError(
            f'no shell reads this command, so {min(found)} cannot work. Write ["sh", "-c", "..."]'
        )
    return words


Command = Annotated[
    list[str], Field(min_length=1), BeforeValidator(split_words, json_schema_input_type=str | list[str])
]
