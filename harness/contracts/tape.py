"""Records what crosses a driver's ports, and plays it back in the instrument's place."""

from collections.abc import Callable, Sequence
from typing import Literal, TypeVar

from harness.contracts.contract import Breach
from harness.transport.port import Stream

Kind = Literal["open", ">", "<", "open failed", "send failed", "receive failed"]
Event = tuple[Kind, str]  # bytes are held as Latin-1 text
Result = TypeVar("Result")


class RecordingStream:
    def __init__(self, stream: Stream, events: list[Event]) -> None:
        self.address = stream.address
        self._stream = stream
        self._events = events

    def open(self) -> None:
        self._events.append(("open", ""))
        self._recording_failure("open failed", self._stream.open)

    def close(self) -> None:
        self._stream.close()

    def send(self, data: bytes) -> None:
        self._events.append((">", data.decode("latin-1")))
        self._recording_failure("send failed", lambda: self._stream.send(data))

    def receive(self, timeout_s: float) -> bytes:
        if data := self._recording_failure("receive failed", lambda: self._stream.receive(timeout_s)):
            self._events.append(("<", data.decode("latin-1")))
        return data

    def _recording_failure(self, failure: Kind, action: Callable[[], Result]) -> Result:
        try:
            return action()
        except OSError as error:
            self._events.append((failure, error.strerror or str(error)))
            raise


class Playback:
    """Connects to nothing. From the first byte that differs from the recording, it refuses to go on."""

    address = "the transcript"

    def __init__(self, events: Sequence[Event]) -> None:
        self.position = 0
        self.difference: str | None = None
        self._events = events

    def open(self) -> None:
        self._match(("open", ""))
        self._fail_as_recorded("open failed")

    def close(self) -> None:
        pass

    def send(self, data: bytes) -> None:
        self._match((">", data.decode("latin-1")))
        self._fail_as_recorded("send failed")

    def receive(self, timeout_s: float) -> bytes:
        self._fail_as_recorded("receive failed")
        return (self._take("<") or "").encode("latin-1")

    def _match(self, event: Event) -> None:
        recorded = self._events[self.position] if self.position < len(self._events) else ("the end", "")
        if not self.difference and event != recorded:
            self.difference = (
                f"event {self.position + 1} is {recorded[0]} {recorded[1][:80]!r}, "
                f"and the driver now gives {event[0]} {event[1][:80]!r}."
            )
        if self.difference:
            raise Breach(self.difference)
        self.position += 1

    def _take(self, kind: Kind) -> str | None:
        if self.position == len(self._events) or self._events[self.position][0] != kind:
            return None
        self.position += 1
        return self._events[self.position - 1][1]

    def _fail_as_recorded(self, failure: Kind) -> None:
        if (text := self._take(failure)) is not None:
            raise OSError(text)
