"""One pyadi-iio connection to a Pluto, with libiio's errors turned into ours."""

import errno
import traceback
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import numpy as np

from dut_profiles.pluto import libiio
from harness.bench.interrupts import signals_deferred
from harness.capabilities.iq import Samples
from harness.errors import DutError, InputError, RackError
from harness.transport.port import Disconnected, NoReply, TransportError
from harness.transport.wire_log import Wire

PHY, DAC, ADC = "ad9361-phy", "cf-ad9361-dds-core-lpc", "cf-ad9361-lpc"


class IioConnection:
    def __init__(self, uri: str, wire: Wire) -> None:
        libiio.check_uri(uri)
        self.uri = uri
        self.wire = wire
        self._sdr: Any = None
        self._rx_buffers: list[Any] = []  # the one that is open, if any

    def open(self, timeout_s: float) -> None:
        import adi

        self.wire.log.require_access(self.wire.device)
        self.close()
        try:
            uri = libiio.reach(self.uri, timeout_s)
            with signals_deferred():
                self._sdr = adi.Pluto(uri=uri)
        except Exception as error:  # pyadi-iio raises a bare one, and hides the cause behind it
            cause = error if isinstance(error, OSError) else error.__context__
            if not isinstance(cause, OSError):
                raise InputError(
                    f"{self.wire.device}: what answers at {self.uri} is no Pluto: {error}."
                ) from None
            raise Disconnected(
                f"{self.wire.device}: cannot open {self.uri}: {cause.strerror or cause}."
            ) from None
        with self.using("opened") as sdr:
            sdr.ctx.set_timeout(round(1000 * timeout_s))

    def close(self) -> None:
        with signals_deferred():
            sdr, self._sdr = self._sdr, None
            self._rx_buffers.clear()  # libiio 0.x crashes if a buffer outlives its context
            if sdr:
                sdr.tx_destroy_buffer()

    @contextmanager
    def using(self, what: str) -> Iterator[Any]:
        """Gives the `adi.Pluto`. `what` goes to the wire log, and names the step if it fails."""
        self.wire.log.require_access(self.wire.device)
        if self._sdr is None:
            raise Disconnected(f"{self.wire.device}: {self.uri} is not open.")
        self.wire.note(what)
        try:
            yield self._sdr
        except KeyError as error:
            raise DutError(f"{self.wire.device}: {what}: its firmware lacks the attribute {error}.") from None
        except OSError as error:
            traceback.clear_frames(error.__traceback__)  # they may hold a buffer
            text = f"{self.wire.device}: {what}: {self.uri}"
            if error.errno == errno.EINVAL:
                raise InputError(f"{text} refuses that.") from None
            if error.errno == errno.EBUSY:
                raise RackError(f"{text} is streaming for another program.") from None
            self.close()  # a late reply would be taken for the next one's
            kind = NoReply if error.errno == errno.ETIMEDOUT else Disconnected
            raise kind(f"{text} failed: {error.strerror or error}.") from None

    @contextmanager
    def receiving(self, block: int, kernel_buffers: int) -> Iterator[Callable[[], Samples]]:
        """Reads libiio's buffer itself: pyadi-iio's conversion of the samples would slow the stream down."""

        def read() -> Samples:
            with self.using(f"reading {block} samples"):
                parts = np.frombuffer(refill(), "<i2").astype(np.float32)
            if len(parts) != 2 * block:
                raise TransportError(
                    f"{self.wire.device}: a buffer of {block} samples held {len(parts) // 2}."
                )
            parts *= 2**-11
            return parts.view(np.complex64)

        with ExitStack() as stack:
            with self.using(f"queueing {kernel_buffers} buffers") as sdr:
                adc = sdr.ctx.find_device(ADC)
                adc.set_kernel_buffers_count(kernel_buffers)
                for stream in adc.channels:
                    stream.enabled = stream.id in ("voltage0", "voltage1")
                refill = stack.enter_context(self.rx_buffer(adc, block))
            yield read

    @contextmanager
    def rx_buffer(self, adc: Any, samples: int) -> Iterator[Callable[[], bytearray]]:
        """Gives a function that refills the buffer and reads it. Use both inside `using`.

        A Ctrl-C inside libiio's binding would leave the buffer open, and the Pluto busy, until the process ends.
        """
        import iio

        def refill() -> bytearray:
            with signals_deferred():
                opened[0].refill()
                data: bytearray = opened[0].read()
            return data

        opened = self._rx_buffers = list[Any]()
        try:
            with signals_deferred():
                opened.append(iio.Buffer(adc, samples))
            yield refill
        finally:
            with signals_deferred():
                opened.clear()  # now, while its context lives


def channel(sdr: Any, device: str, name: str, *, output: bool = False) -> Any:
    """A channel's attributes, for those that pyadi-iio has no property for."""
    return sdr.ctx.find_device(device).find_channel(name, output).attrs
