"""SCPI as an instrument reads it: headers, compound lines and parameters."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

_NUMBER = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:E[-+]?\d+)?)\s*([A-Z]*)")
_SCALES = {"MV": 1e-3, "MA": 1e-3, "MS": 1e-3, "US": 1e-6, "NS": 1e-9, "KHZ": 1e3, "MHZ": 1e6, "GHZ": 1e9}
_SCALES |= dict.fromkeys(("", "V", "A", "S", "HZ", "DBM", "PCT"), 1.0)
MESSAGES = {
    -100: "Command error",
    -102: "Syntax error",
    -104: "Data type error",
    -109: "Missing parameter",
    -113: "Undefined header",
    -211: "Trigger ignored",
    -213: "Init ignored",
    -221: "Settings conflict",
    -222: "Data out of range",
    -224: "Illegal parameter value",
    -230: "Data corrupt or stale",
    -350: "Queue overflow",
}


class Refusal(Exception):
    """Queues an error. A refused query gets no reply."""

    def __init__(self, code: int) -> None:
        self.code = code


@cache
def header_pattern(manual: str) -> re.Pattern[str]:
    """Compiles a header in a manual's notation, such as `[SOURce#]:VOLTage[:LEVel]?`. # is an optional number."""
    pattern = ""
    for optional, short, rest, suffix in re.findall(r"(\[?):?([*A-Z0-9]+)([a-z]*)(#?)", manual):
        node = (
            ":" + re.escape(short) + (f"(?:{rest.upper()})?" if rest else "") + (r"(\d{0,3})" * len(suffix))
        )
        pattern += f"(?:{node})?" if optional else node
    return re.compile(pattern + (r"\?" if manual.endswith("?") else ""))


@dataclass(frozen=True)
class Call:
    """One command's parameters, in capitals."""

    words: tuple[str, ...]
    listed: tuple[int, ...] = ()  # the channels of (@1,3:4)
    suffix: int = 1  # the number in a header such as CHAN2:SCAL
    has_suffix: bool = False

    def text(self, index: int = 0) -> str:
        if not -len(self.words) <= index < len(self.words):
            raise Refusal(-109)
        return self.words[index]

    def number(self, low: float, high: float, index: int = 0, *, clamp: bool = False) -> float:
        text = self.text(index)
        if text in ("MIN", "MINIMUM", "MAX", "MAXIMUM"):
            return low if text.startswith("MIN") else high
        found = _NUMBER.fullmatch(text[:100])
        if not found or found[2] not in _SCALES:
            raise Refusal(-104)
        value = float(found[1]) * _SCALES[found[2]]
        if not clamp and not low <= value <= high:
            raise Refusal(-222)
        return min(max(value, low), high)

    def flag(self, index: int = 0) -> bool:
        return self.choice("ON|OFF|1|0", index) in ("ON", "1")

    def choice(self, choices: str, index: int = 0) -> str:
        """The short form of one of `choices`, which are written as `POSitive|NEGative`."""
        for choice in choices.split("|"):
            short = re.sub("[a-z]", "", choice)
            if self.text(index) in (short, choice.upper()):
                return short
        raise Refusal(-224)


def split_line(line: str) -> Iterator[tuple[str, Call]]:
    """Each command's full header and parameters. After `;` a header goes on from the last one's branch."""
    branch = ""
    for command in filter(None, (piece.strip() for piece in line.upper().split(";"))):
        header, *rest = command.split(None, 1)
        if header.startswith("*"):
            header = f":{header}"
        else:
            header = header if header.startswith(":") else f"{branch}:{header}"
            branch = header.rpartition(":")[0]
        parameters, _, channels = "".join(rest).partition("(@")
        words = tuple(filter(None, (word.strip().strip("\"'") for word in parameters.split(","))))
        yield header, Call(words, _channel_list(channels) if channels else ())


def _channel_list(text: str) -> tuple[int, ...]:
    spans = [re.fullmatch(r"\s*(\d{1,4})(?::(\d{1,4}))?\s*", span) for span in text[:-1].split(",")]
    if not text.endswith(")") or not all(spans):
        raise Refusal(-102)
    return tuple(n for span in spans if span for n in range(int(span[1]), int(span[2] or span[1]) + 1))
