"""The frame of a SCPI emulator: its commands, stored settings, error queue and connections."""

import re
from collections import deque
from collections.abc import Callable
from dataclasses import replace
from typing import Any, ClassVar, Generic, TypeVar

from harness.config.usual_times import SCPI_COMMAND_S
from harness.virtual.scpi_syntax import MESSAGES, Call, Refusal, header_pattern, split_line
from harness.virtual.servers import Hangup, Peer
from harness.virtual.world import World

QUEUE_LENGTH = 20
Value = TypeVar("Value")
Handler = Callable[[Call], object]


class Knob(Generic[Value]):
    """A stored setting, with a value for each channel."""

    def __init__(self, default: Value) -> None:
        self.default = default
        self.values: dict[int, Value] = {}

    def __getitem__(self, channel: int) -> Value:
        return self.values.get(channel, self.default)

    def __setitem__(self, channel: int, value: Value) -> None:
        self.values[channel] = value

    @property
    def value(self) -> Value:
        """The value of a setting that belongs to no channel."""
        return self[1]


class ScpiEmulator:
    address: ClassVar[str] = "TCPIP::127.0.0.1::{port}::SOCKET"
    identity: str
    channel_count = 1
    error_format = '{code:+d},"{text}"'
    number_format = "+.8E"
    flag_words = ("0", "1")
    has_common_commands = True
    command_s = SCPI_COMMAND_S
    shares_replies = False  # one queue serves every connection, so an unread reply goes to the next client
    left_by_hand: ClassVar[dict[str, str]] = {}  # a mode's name, and the lines that a stranger sent for it

    def __init__(self, world: World, name: str) -> None:
        self.world = world
        self.rng = world.rng(name)
        self.errors: deque[int] = deque()
        self._handlers: list[tuple[re.Pattern[str], Handler]] = []
        self._knobs: list[Knob[Any]] = []
        self._boots = 0
        self._unread = b""
        self.on("*IDN?", lambda call: self.identity)
        self.on("SYSTem:ERRor[:NEXT]?", self._next_error)
        if self.has_common_commands:
            self.on("*RST", lambda call: self.reset())
            self.on("*CLS", lambda call: self.errors.clear())
            self.on("*OPC?", lambda call: "1")
            self.on("*WAI", lambda call: None)

    def on(self, header: str, handler: Handler) -> None:
        """A later handler for a header takes the place of an earlier one."""
        self._handlers.insert(0, (header_pattern(header), handler))

    def store(self, default: Value) -> Knob[Value]:
        """State that a reset returns to its default."""
        self._knobs.append(knob := Knob(default))
        return knob

    def knob(self, header: str, default: Value, read: Callable[[Call], Value]) -> Knob[Value]:
        """A setting that `header` stores and `header?` gives back."""
        knob = self.store(default)

        def keep(call: Call) -> None:
            knob.values.update(dict.fromkeys(self.channels(call), read(call)))

        self.on(header, keep)
        self.on(f"{header}?", lambda call: [knob[channel] for channel in self.channels(call)])
        return knob

    def number(
        self, header: str, default: float, low: float, high: float, clamp: bool = False
    ) -> Knob[float]:
        return self.knob(header, float(default), lambda call: float(call.number(low, high, -1, clamp=clamp)))

    def flag(self, header: str, default: bool = False) -> Knob[bool]:
        return self.knob(header, default, lambda call: call.flag(-1))

    def choice(self, header: str, choices: str) -> Knob[str]:
        """The first choice is the default."""
        default = re.sub("[a-z]", "", choices.split("|")[0])
        return self.knob(header, default, lambda call: call.choice(choices))

    def channels(self, call: Call) -> tuple[int, ...]:
        """The channels that a command acts on."""
        if not 1 <= call.suffix <= self.channel_count:
            raise Refusal(-113)
        return (call.suffix,)

    @property
    def left_modes(self) -> list[str]:
        return [*self.left_by_hand, "a full error queue", *["a pending reply"] * self.shares_replies]

    def leave(self, mode: str) -> None:
        if mode == "a pending reply":
            self._unread = self.show(1.0).encode() + b"\n"
        elif mode == "a full error queue":
            for _ in range(QUEUE_LENGTH + 1):
                self.execute("BOGUS")
        else:
            for line in self.left_by_hand[mode].splitlines():
                self.execute(line)

    def reset(self) -> None:
        for knob in self._knobs:
            knob.values.clear()

    def apply(self) -> None:
        """Carries the settings into the physical world. Called after each command."""

    def restart(self) -> None:
        """A dip in the mains: outputs go off, settings are lost and connections drop."""
        with self.world.lock:
            self._boots += 1
            self.errors.clear()
            self.reset()
            self.apply()

    def serve(self, peer: Peer) -> None:
        boots = self._boots
        while True:
            line = self.take_line(peer) if peer.waiting(0.2) else ""
            with self.world.lock:
                if boots != self._boots:
                    raise Hangup
                reply = self.execute(line)
            if reply is not None:
                unread, self._unread = self._unread, b""
                self.deliver(peer, line, unread + reply + b"\n")

    def take_line(self, peer: Peer) -> str:
        return peer.read_line().decode("latin-1")

    def deliver(self, peer: Peer, line: str, reply: bytes) -> None:
        peer.write(reply)

    def execute(self, line: str) -> bytes | None:
        replies = []
        try:
            for header, call in split_line(line):
                self.world.clock.count(self.command_s)
                result = self._dispatch(header, call)
                if not header.endswith("?"):
                    self.apply()
                elif result is not None:
                    replies.append(result if isinstance(result, bytes) else self.show(result).encode())
        except Refusal as refusal:
            if len(self.errors) < QUEUE_LENGTH:
                self.errors.append(refusal.code)
            else:
                self.errors[-1] = -350
        return b";".join(replies) if replies else None

    def show(self, value: object) -> str:
        if isinstance(value, list):
            return ",".join(map(self.show, value))
        if isinstance(value, bool):
            return self.flag_words[value]
        return format(value, self.number_format) if isinstance(value, float) else str(value)

    def _dispatch(self, header: str, call: Call) -> object:
        for pattern, handler in self._handlers:
            if found := pattern.fullmatch(header):
                suffix = next(filter(None, found.groups()), None)
                return handler(replace(call, suffix=int(suffix), has_suffix=True) if suffix else call)
        raise Refusal(-113)

    def _next_error(self, call: Call) -> str:
        code = self.errors.popleft() if self.errors else 0
        return self.error_format.format(code=code, text=MESSAGES.get(code, "No error"))


def block(data: bytes, digits: int) -> bytes:
    """A definite-length block."""
    return f"#{digits}{len(data):0{digits}d}".encode() + data
