"""How a link reports its delay, if it has no port for a scope's probe."""

from typing import Protocol, runtime_checkable


@runtime_checkable
class SelfTimed(Protocol):
    """A driver that times its own packets. Its profile says `latency.reference = "host"`."""

    def time_packet(self) -> float:
        """Seconds from handing one packet to the transmitter to having it back from the receiver."""
