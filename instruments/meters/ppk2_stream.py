"""The serial port of a Nordic PPK2: its commands get no reply, and its samples have no frame."""

import threading
import time

from harness.errors import RackError
from harness.transport.port import QUIET_S, Disconnected, NoReply, Port
from harness.transport.serial_line import SerialStream
from harness.transport.wire_log import Wire
from instruments.meters.ppk2_samples import INTERVAL_S, METADATA_END, SAMPLE_BYTES, metadata_in

START, STOP, GET_METADATA = b"\x06", b"\x07", b"\x19"
BAUD = 115_200  # as Nordic's app sets it. It means nothing over USB
METADATA_BYTES = 2048  # more than it ever has
LONGEST_S = 60.0  # of a capture, which is then 24 MB
POLL_S = 0.02


class Ppk2Stream:
    def __init__(self, address: str, wire: Wire, timeout_s: float) -> None:
        self.port = Port(SerialStream(address, BAUD), wire)
        self.is_running = False
        self._wire, self._timeout_s = wire, timeout_s
        self._data = bytearray()
        self._reader: threading.Thread | None = None
        self._enough = threading.Event()
        self._failure: RackError | None = None

    def open(self) -> dict[str, str]:
        """Gives the metadata. An earlier user's stream is stopped, and its rest passed over."""
        self._end_reader()
        self.port.open()
        self.stop(by_metadata=False)
        return self.metadata()

    def close(self) -> None:
        self._end_reader()
        self.port.close()

    def metadata(self) -> dict[str, str]:
        self.port.write(GET_METADATA)
        deadline, tail = time.monotonic() + self._timeout_s, b""
        while not METADATA_END.search(tail[-80:]):
            data = self._receive(deadline - time.monotonic())
            if not data or time.monotonic() > deadline + self._timeout_s:
                raise NoReply(
                    f"{self._wire.device}: no PPK2 answers at {self.port.stream.address} in "
                    f"{self._timeout_s:g} s. If the kit has two serial ports, try the other."
                )
            tail = (tail + data)[-METADATA_BYTES:]
        if not tail.endswith(b"\n"):  # or it would be taken for the first byte of a sample
            self._receive(QUIET_S)
        return metadata_in(tail)

    def start(self) -> None:
        self._data, self._failure, self.is_running = bytearray(), None, True
        self.port.write(START)

    @property
    def samples(self) -> int:
        return len(self._data) // SAMPLE_BYTES

    def read_to(self, samples: int) -> None:
        """Reads until it holds that many samples in all."""
        while self.samples < samples:
            if not (data := self._receive(self._timeout_s)):
                raise NoReply(f"{self._wire.device}: its samples stopped after {self.samples}.")
            self._data += data

    def read_in_background(self) -> None:
        """The port's buffer lasts some 10 ms, so a thread empties it while the caller does something else."""
        self._enough.clear()
        self._reader = threading.Thread(target=self._read_on, daemon=True)
        self._reader.start()

    def catch_up(self) -> None:
        """Ends that thread, once it has all that has arrived."""
        self._end_reader()
        if self._failure:
            raise self._failure

    def stop(self, *, by_metadata: bool) -> bytes:
        """Gives the samples. The stream has ended when the metadata come after it, or else when the line is quiet."""
        self._end_reader()
        self.port.write(STOP)
        if by_metadata:
            self.metadata()
        else:
            self.port.drain(QUIET_S)
        data, self._data, self.is_running = bytes(self._data), bytearray(), False
        self._wire.note(f"{len(data) // SAMPLE_BYTES} samples")
        return data

    def _read_on(self) -> None:
        try:
            while self.samples * INTERVAL_S < 2 * LONGEST_S:
                is_last = self._enough.is_set()
                self._data += (data := self._receive(0 if is_last else POLL_S))
                if is_last and not data:
                    return
            self._failure = RackError(f"{self._wire.device}: a capture ran past {2 * LONGEST_S:g} s.")
        except RackError as error:
            self._failure = error

    def _end_reader(self) -> None:
        reader, self._reader = self._reader, None
        self._enough.set()
        if reader:
            reader.join()

    def _receive(self, timeout_s: float) -> bytes:
        """Reads the stream directly. The Port would log each of thousands of transfers a second."""
        self._wire.log.require_access(self._wire.device)
        try:
            return self.port.stream.receive(timeout_s)
        except OSError as error:
            self.port.close()
            raise Disconnected(f"{self._wire.device}: lost {self.port.stream.address}: {error}.") from None
