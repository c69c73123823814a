"""Any VISA address as a plain byte stream, through any of PyVISA's back ends."""

import select
import socket
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import pyvisa
from pyvisa import constants
from pyvisa.constants import StatusCode

from harness.transport.line_setup import DEFAULT_BACKEND, LineSetup, VisaSetup
from harness.transport.pauses import pause
from harness.transport.port import KnownCause, Port, Stream
from harness.transport.serial_line import SerialStream
from harness.transport.visa_address import carries_messages, is_serial, is_socket, serial_device
from harness.transport.visa_address import check_address as check_address  # released drivers import it here
from harness.transport.visa_advice import explain_backend, explain_resource
from harness.transport.wire_log import Wire

CHUNK_BYTES = 2**16
LEAST_READ_S = 0.1  # a read that times out half done loses what it had
BYTE_S = 0.002  # for the next byte of a burst
_loading = threading.Lock()  # PyVISA keeps one manager for each back end, and makes it unguarded


def visa_port(setup: VisaSetup, wire: Wire) -> Port:
    """A closed port that carries raw bytes, with no terminator added."""
    return Port(_stream(setup), wire)


def stream_for(address: str, timeout_s: float, baud: int) -> Stream:
    """Kept for released drivers. `visa_port` also takes the line's settings and the back end."""
    return _stream(VisaSetup(address, timeout_s, LineSetup(baud)))


def _stream(setup: VisaSetup) -> Stream:
    address, is_default = setup.address, setup.backend == DEFAULT_BACKEND
    if is_serial(address) and (is_default or "://" in address or address[4:8].lower() == "usb:"):
        # pyvisa-py would flush the port and change its baud rate before we could see that another program has it.
        return SerialStream(serial_device(address), setup.line)
    if carries_messages(address):
        return MessageStream(setup)
    return PySocketStream(setup) if is_default else VendorByteStream(setup)


class VisaStream:
    """What every kind of resource shares. It uses only PyVISA's public interface."""

    def __init__(self, setup: VisaSetup) -> None:
        self.address = setup.address
        self._setup = setup
        self._resource: Any = None

    def open(self) -> None:
        with _as_os_error():
            resource = self._opened()
            self._resource = resource
            try:
                self._allow(self._setup.timeout_s)
                self._configure()
            except BaseException:
                self.close()
                raise
        pause(self._setup.line.open_wait_s)

    def close(self) -> None:
        resource, self._resource = self._resource, None
        with _as_os_error():
            if resource:
                resource.close()

    def send(self, data: bytes) -> None:
        with _as_os_error():
            self._allow(self._setup.timeout_s)
            self._setup.line.send(data, self._resource.write_raw)

    def _opened(self) -> Any:
        backend = self._setup.backend
        try:
            with _loading:
                # pyvisa-py loads PyUSB, which warns on Python 3.14 about its own structures.
                warnings.filterwarnings("ignore", "Due to '_pack_'", DeprecationWarning, r"usb\.")
                manager = pyvisa.ResourceManager(backend)
        except Exception as error:
            raise KnownCause(explain_backend(backend, error)) from None
        try:
            resource = manager.open_resource(self.address, open_timeout=int(self._setup.timeout_s * 1000))
        except Exception as error:
            if backend == DEFAULT_BACKEND and (advice := explain_resource(self.address, error)):
                raise KnownCause(advice) from None
            raise
        if not resource.session:  # pyvisa-sim does not raise
            raise KnownCause(f"{backend} has no such resource. Check the address")
        return resource

    def _configure(self) -> None:
        raise NotImplementedError

    def _allow(self, timeout_s: float) -> None:
        self._resource.timeout = timeout_s * 1000

    def _read(self, count: int) -> bytes:
        try:
            return bytes(self._resource.read_bytes(count, chunk_size=count, break_on_termchar=True))
        except pyvisa.VisaIOError as error:
            if error.error_code != StatusCode.error_timeout:
                raise
            return b""


class MessageStream(VisaStream):
    """USBTMC, GPIB, VXI-11 or HiSLIP."""

    def _configure(self) -> None:
        if self._setup.reply_end:  # an old GPIB instrument may not mark its last byte with EOI
            self._resource.set_visa_attribute(constants.VI_ATTR_TERMCHAR, self._setup.reply_end[-1])
            self._resource.set_visa_attribute(constants.VI_ATTR_TERMCHAR_EN, constants.VI_TRUE)
        # This drops a pending reply. pyvisa-py lacks it for USB, where some instruments hang on it.
        try:
            self._resource.clear()
        except NotImplementedError:
            pass
        except pyvisa.VisaIOError as error:
            if error.error_code != StatusCode.error_nonsupported_operation:
                raise

    def receive(self, timeout_s: float) -> bytes:
        if timeout_s <= 0:
            return b""  # an unasked read would queue error -420
        with _as_os_error():
            self._allow(max(timeout_s, LEAST_READ_S))
            return self._read(CHUNK_BYTES)


class VendorByteStream(VisaStream):
    """A serial port or a socket through a back end other than pyvisa-py."""

    def __init__(self, setup: VisaSetup) -> None:
        super().__init__(setup)
        self.stays_open = is_serial(self.address)

    def open(self) -> None:
        if self._resource:
            with suppress(OSError):
                self.receive(0)  # fails if the device has gone
                return
            with suppress(OSError):
                self.close()
        super().open()

    def receive(self, timeout_s: float) -> bytes:
        """Byte by byte, since no count of what has come is common to all back ends."""
        data = bytearray()
        with _as_os_error():
            self._allow(max(timeout_s, BYTE_S))
            if byte := self._read(1):
                self._allow(BYTE_S)
            while byte:
                data += byte
                byte = b"" if len(data) == CHUNK_BYTES else self._read(1)
        return bytes(data)

    def _configure(self) -> None:
        resource, line = self._resource, self._setup.line
        if is_socket(self.address):
            return
        resource.baud_rate, resource.data_bits = line.baud, line.data_bits
        resource.parity = constants.Parity[line.parity]
        resource.stop_bits = constants.StopBits(round(10 * line.stop_bits))
        flow = {"dsr-dtr": "dtr_dsr"}.get(line.flow_control, line.flow_control.replace("-", "_"))
        resource.flow_control = constants.ControlFlow[flow]
        pins = {constants.VI_ATTR_ASRL_DTR_STATE: line.dtr, constants.VI_ATTR_ASRL_RTS_STATE: line.rts}
        for pin, state in pins.items():
            if state is not None:
                resource.set_visa_attribute(pin, int(state))


class PySocketStream(VisaStream):
    """A socket through pyvisa-py, which loses a read that times out half done and spins on a closed socket."""

    def _configure(self) -> None:
        # pyvisa-py has no public way to its socket, and refuses VI_ATTR_TCPIP_NODELAY.
        self._socket: socket.socket = self._resource.visalib.sessions[self._resource.session].interface
        if code := self._socket.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR):
            raise OSError(code, "nothing answers there")  # open_resource() succeeds regardless
        # Without this, a write and then a query stall for 44 ms.
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def send(self, data: bytes) -> None:
        with _as_os_error():
            if not select.select([], [self._socket], [], self._setup.timeout_s)[1]:
                raise TimeoutError("the instrument has stopped reading")  # pyvisa-py would wait for ever
        super().send(data)

    def receive(self, timeout_s: float) -> bytes:
        with _as_os_error():
            if not select.select([self._socket], [], [], timeout_s)[0]:
                return b""
            waiting = self._socket.recv(4096, socket.MSG_PEEK)  # pyvisa-py hoards what it reads beyond this
            if not waiting:
                raise ConnectionResetError("the instrument closed the connection")
            self._allow(max(timeout_s, LEAST_READ_S))
            return self._read(len(waiting))


@contextmanager
def _as_os_error() -> Iterator[None]:
    try:
        yield
    except OSError:
        raise
    except Exception as error:  # back ends raise their own, ValueError, and bare Exception
        raise OSError(str(error)) from None
