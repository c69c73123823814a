"""Serial ports, through pyserial: local ones held exclusively, and those of a server on the network."""

import errno
import os
import re
import select
import socket
import sys
import time
import warnings
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import serial
from serial.tools import list_ports

from harness.transport.line_setup import LineSetup
from harness.transport.pauses import pause
from harness.transport.port import QUIET_S as QUIET_S  # released drivers import it here
from harness.transport.port import KnownCause
from harness.transport.serial_url import check_serial_address, scheme_of

WRITE_TIMEOUT_S = 5.0
# The port's one read timeout. Changing it reconfigures the port, and FTDI's Windows driver then loses bytes.
POLL_S = 0.01
CHUNK_BYTES = 2**16


class NoSuchAdapter(OSError):
    pass


class SerialStream:
    """`address` is a device (/dev/ttyUSB0, COM3), usb:SERIAL, rfc2217://HOST:PORT or socket://HOST:PORT."""

    stays_open = True  # many boards reset when their port opens, so a second open() keeps a sound port

    def __init__(self, address: str, baud: int | LineSetup) -> None:
        self.address = address
        self.setup = baud if isinstance(baud, LineSetup) else LineSetup(baud)
        self._scheme = scheme_of(address)
        self._serial: Any = None
        self._was_open = False

    def open(self) -> None:
        if self._serial:
            with suppress(OSError):
                self.receive(0)  # drops what has come, and fails if the device has gone
                return
            with suppress(OSError):
                self.close()
        device = self.address
        try:
            device = _resolve(self.address)
            self._serial = self._opened(check_serial_address(device))
        except Exception as error:  # pyserial lets ValueError and termios.error through
            if self._scheme:
                raise _network_refusal(device, error) from None
            if self._was_open and (isinstance(error, NoSuchAdapter) or _code_of(error) == errno.ENOENT):
                raise KnownCause(
                    "there is no such port any more: its device restarted or was unplugged"
                ) from None
            raise KnownCause(explain_refusal(device, error)) from None
        self._was_open = True
        pause(self.setup.open_wait_s)

    def close(self) -> None:
        port, self._serial = self._serial, None
        if port:
            port.close()

    def change_baud(self, baud: int) -> None:
        """An open port stays open."""
        self.setup = replace(self.setup, baud=baud)
        try:
            if self._serial:
                self._serial.baudrate = baud
        except Exception as error:
            raise OSError(f"the port does not take {baud} baud: {error}") from None

    def send(self, data: bytes) -> None:
        self.setup.send(data, self._port().write)

    def receive(self, timeout_s: float) -> bytes:
        port = self._port()
        if self._scheme == "socket":  # its in_waiting is 0 or 1, however much has come
            return (
                bytes(port.read(CHUNK_BYTES)) if select.select([port], [], [], max(timeout_s, 0))[0] else b""
            )
        deadline = time.monotonic() + timeout_s
        while not (waiting := port.in_waiting):
            left_s = deadline - time.monotonic()
            if left_s <= 0:
                return b""
            if left_s < POLL_S:
                time.sleep(left_s)
            elif first := port.read(1):
                return bytes(first + port.read(port.in_waiting))
        if data := port.read(waiting):
            return bytes(data)
        raise ConnectionResetError("the port has closed")

    def _port(self) -> Any:
        if not (port := self._serial):
            raise OSError("the port has been closed")
        return port

    def _opened(self, device: str) -> Any:
        setup = self.setup
        if setup.flow_control == "dsr-dtr" and (self._scheme or sys.platform != "win32"):
            raise KnownCause('flow_control = "dsr-dtr" works only on a local port under Windows')
        port = serial.serial_for_url(
            device,
            do_not_open=True,
            baudrate=setup.baud,
            bytesize=setup.data_bits,
            parity=setup.parity[0].upper(),
            stopbits=setup.stop_bits,
            xonxoff=setup.flow_control == "xon-xoff",
            rtscts=setup.flow_control == "rts-cts",
            dsrdtr=setup.flow_control == "dsr-dtr",
            timeout=0 if self._scheme == "socket" else POLL_S,
            write_timeout=None if self._scheme == "rfc2217" else WRITE_TIMEOUT_S,  # which refuses one
            exclusive=True,
        )
        if setup.dtr is not None:
            port.dtr = setup.dtr
        if setup.rts is not None:
            port.rts = setup.rts
        if self._scheme == "rfc2217":
            _silence_rfc2217_noise(port)
        port.open()
        if self._scheme == "socket":
            link = socket.socket(fileno=port.fileno())
            link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # or a second write waits 44 ms
            link.detach()
        return port


def _silence_rfc2217_noise(port: Any) -> None:
    """pyserial 3.5 uses deprecated names, and its thread prints a traceback if a busy server hangs up."""
    warnings.filterwarnings("ignore", category=DeprecationWarning, module=r"serial\.rfc2217")
    send_option = port.telnet_send_option

    def send_unless_closed(action: bytes, option: bytes) -> None:
        with suppress(OSError):  # the negotiation then fails, and says so
            send_option(action, option)

    port.telnet_send_option = send_unless_closed


def _resolve(address: str) -> str:
    if not address.startswith("usb:"):
        return address
    number = address.removeprefix("usb:")
    devices = sorted(str(port.device) for port in list_ports.comports() if port.serial_number == number)
    if not devices:
        raise NoSuchAdapter(
            f"no USB serial port has the serial number {number}. Is it plugged in and powered"
        )
    if len(devices) > 1:
        raise OSError(f"{' and '.join(devices)} share that serial number. Name one of them by its device")
    return devices[0]


def explain_refusal(device: str, error: Exception) -> str:
    code = _code_of(error)
    if code == errno.EACCES and sys.platform == "win32":  # which has no permissions on ports
        return "it is in use by another program. Close that first"
    if code in (errno.EAGAIN, errno.EBUSY):
        return f"it is in use by {_holders(device) or 'another program'}. Close that first"
    if code == errno.EACCES:
        return "permission denied. Join the port's group (sudo usermod -aG dialout $USER) and log in again"
    if code == errno.ENOENT:
        return "there is no such port. Check the cable, and the name in the bench file"
    if code == errno.EINVAL:
        return "the port does not take these settings. Check baud, data_bits, parity and stop_bits"
    return str(error)


def _code_of(error: Exception) -> int | None:
    """On Windows pyserial gives the cause only as text, and termios gives it only as an argument."""
    for name, code in (("PermissionError", errno.EACCES), ("FileNotFoundError", errno.ENOENT)):
        if f"{name}(" in str(error):
            return code
    return next((first for first in error.args[:1] if isinstance(first, int)), None)


def _holders(device: str) -> str:
    """The processes that have the port open, where the system tells."""
    target = Path(device).resolve()
    holders = []
    for process in Path("/proc").glob("[0-9]*"):
        with suppress(OSError):
            if any(os.path.realpath(link) == str(target) for link in (process / "fd").iterdir()):
                holders.append(
                    f"{(process / 'comm').read_text('utf-8', 'replace').strip()} (process {process.name})"
                )
    return ", ".join(holders)


def _network_refusal(url: str, error: Exception) -> OSError:
    text = str(error).removeprefix(f"Could not open port {url}: ")
    if "option 'control'" in text:
        return KnownCause(
            "the server does not confirm DTR, RTS or flow control. Add ?ign_set_control to the address"
        )
    if "support RFC2217" in text:
        return KnownCause(
            "the server does not speak RFC 2217, or its port is in use. For plain TCP, write socket://"
        )
    if re.search("rejected value|does not accept parameter", text):
        return KnownCause(
            "the server does not take these settings. Check baud, data_bits, parity and stop_bits"
        )
    return error if isinstance(error, KnownCause) else OSError(text)
