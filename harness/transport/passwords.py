"""Keeps a password that was written in an address out of messages, logs and results."""

import re

_PASSWORD = re.compile(r"(://[^:/]*):(?!\d+/).*@")  # digits before a / are a port
_URL = re.compile(r"://\S{1,300}")


def without_password(address: str) -> str:
    """ssh://USER:PASSWORD@HOST becomes ssh://USER@HOST."""
    return _PASSWORD.sub(r"\1@", address)


def without_passwords(text: str) -> str:
    """The same for each address within a text."""
    return _URL.sub(lambda url: without_password(url[0]), text)
