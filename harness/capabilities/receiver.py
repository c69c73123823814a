"""A receiver that tunes, and streams its baseband to the host."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Protocol, runtime_checkable

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class IqCapture:
    """Samples from a receiver. A sine that fills the ADC's range has a magnitude of 0.5."""

    samples: "NDArray[np.complex64]"
    missing: int = 0  # at least this many more were due, by the host's clock


@runtime_checkable
class IqReceiver(Protocol):
    """A receiver that tunes and streams IQ. Its Settings is `harness.kits.am_receiver.spec.ReceiverSpec`."""

    def tune(self, frequency_hz: float) -> float:
        """Tunes, and returns the frequency that the receiver reports. Raises InputError for one out of range."""

    def capture(self, samples: int) -> IqCapture:
        """Starts the stream, takes that many, and stops it. Damage on the way is a TransportError."""

    def capture_retune(self, frequency_hz: float, samples: int) -> IqCapture:
        """Tunes in mid-stream, and takes the samples that follow the receiver's acknowledgement."""
