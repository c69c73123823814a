"""One line of what `radiorack doctor` prints."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Diagnosis:
    state: Literal["ok", "note", "problem"]
    text: str
