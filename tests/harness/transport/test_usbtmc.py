"""pyvisa-py's and PyUSB's own code, over a USB bus that holds one faked USBTMC instrument."""

import errno
import struct
import sys
import warnings
from array import array
from importlib import import_module
from types import SimpleNamespace

import pytest
import pyvisa
import usb.backend
import usb.backend.libusb1
import usb.core
from pyvisa_py.sessions import Session

from harness.transport import visa_advice
from harness.transport.port import Disconnected, NoReply

ADDRESS = "USB0::0x0957::0x2A18::MY1::INSTR"
IDENTITY = "Agilent Technologies,U2000A,VIRTUAL,A1.03.05"
DATA = bytes(range(256)) * 800
MESSAGE_OUT, REQUEST_IN = 1, 2
GET_DESCRIPTOR, ABORT_BULK_IN, GET_CAPABILITIES = 6, 3, 7


class Descriptor(SimpleNamespace):
    def __getattr__(self, name):
        return 0


class Bus(usb.backend.IBackend):
    """In place of libusb. Each bulk transfer begins with USBTMC's 12-byte header, and is padded to 4 bytes."""

    def __init__(self):
        self.replies = {
            b"*IDN?\n": f"{IDENTITY}\n".encode(),
            b"SYST:ERR?\n": b'+0,"No error"\n',
            b"A?\n": b"1.5\n",
            b"DATA?\n": b"#6%d%b\n" % (len(DATA), DATA),
        }
        self.messages, self.command, self.request = [], b"", None  # it keeps a reply that nobody has read
        self.transfer_bytes, self.unasked_reads, self.refusal, self.handles = 2**20, 0, None, 0

    def enumerate_devices(self):
        return ["sensor"]

    def get_device_descriptor(self, device):
        return Descriptor(idVendor=0x0957, idProduct=0x2A18, iSerialNumber=3, bNumConfigurations=1)

    def get_configuration_descriptor(self, device, configuration):
        return Descriptor(bNumInterfaces=1, bConfigurationValue=1)

    def get_interface_descriptor(self, device, interface, alternate, configuration):
        if alternate:
            raise IndexError
        return Descriptor(bNumEndpoints=2, bInterfaceClass=0xFE, bInterfaceSubClass=3)

    def get_endpoint_descriptor(self, device, endpoint, *_):
        return Descriptor(bEndpointAddress=(0x02, 0x81)[endpoint], bmAttributes=2, wMaxPacketSize=64)

    def open_device(self, device):
        if self.refusal:
            raise self.refusal
        self.handles += 1
        return "handle"

    def close_device(self, handle):
        self.handles -= 1

    def get_configuration(self, handle):
        return 1

    claim_interface = release_interface = lambda self, handle, interface: None

    def ctrl_transfer(self, handle, kind, request, value, index, data, timeout):
        text = "MY1".encode("utf-16-le") if value & 0xFF else b"\x09\x04"
        reply = {
            GET_DESCRIPTOR: bytes([2 + len(text), 3]) + text,
            GET_CAPABILITIES: b"\x01" + bytes(23),
            ABORT_BULK_IN: b"\x80\x00",  # no transfer is in progress
        }[request]
        data[: len(reply)] = array("B", reply)
        return len(reply)

    def bulk_write(self, handle, endpoint, interface, data, timeout):
        kind, tag, _, size, last = struct.unpack_from("<BBBxLB", data)
        if kind == REQUEST_IN:
            self.request = tag, size
        elif kind == MESSAGE_OUT:
            self.command += bytes(data[12 : 12 + size])
            if last:
                self.messages += filter(None, [self.replies.get(self.command)])
                self.command = b""
        return len(data)

    def bulk_read(self, handle, endpoint, interface, buffer, timeout):
        if not self.messages:
            self.unasked_reads += 1
            raise usb.core.USBTimeoutError("Operation timed out", -7, errno.ETIMEDOUT)
        (tag, size), message = self.request, self.messages.pop(0)
        size = min(size, self.transfer_bytes)
        part, rest = message[:size], message[size:]
        self.messages[:0] = filter(None, [rest])
        transfer = struct.pack("<BBBxLB3x", REQUEST_IN, tag, tag ^ 0xFF, len(part), not rest) + part
        transfer += bytes(-len(transfer) % 4)
        buffer[: len(transfer)] = array("B", transfer)
        return len(transfer)


@pytest.fixture
def load_usb(monkeypatch):
    """Loads pyvisa-py's USB part afresh, as a new process would, with that in place of libusb."""

    def load(bus):
        pyvisa.ResourceManager("@py")
        monkeypatch.setattr(Session, "_session_classes", dict(Session._session_classes))
        monkeypatch.setattr(usb.backend.libusb1, "get_backend", lambda find_library=None: bus)
        monkeypatch.delitem(sys.modules, "pyvisa_py.usb", raising=False)
        import_module("pyvisa_py.usb")
        return bus

    return load


@pytest.fixture
def bus(load_usb):
    return load_usb(Bus())


@pytest.mark.parametrize("transfer_bytes", [2**20, 1000])
def test_a_usb_instrument_opens_and_gives_a_block_longer_than_one_transfer(small, bus, transfer_bytes):
    bus.transfer_bytes = transfer_bytes
    sensor = small.instrument("keysight-u2000", ADDRESS)
    assert sensor.open().text == IDENTITY
    assert [sensor.scpi.query_block("DATA?"), sensor.scpi.query_float("A?")] == [DATA, 1.5]
    sensor.close()
    assert (bus.unasked_reads, bus.handles) == (0, 0)


@pytest.mark.parametrize("left", [b"A?\n", b"*IDN?\n", b"SYST:ERR?\n", b"DATA?\n"])
def test_a_reply_that_an_earlier_program_left_pending_is_passed_over(small, bus, left):
    bus.messages.append(bus.replies[left])
    sensor = small.instrument("keysight-u2000", ADDRESS)
    assert (sensor.open().text, sensor.scpi.query("A?"), bus.messages) == (IDENTITY, "1.5", [])


def test_a_late_reply_over_usb_is_never_taken_for_the_next_answer(small, bus):
    scpi = small.instrument("keysight-u2000", ADDRESS).scpi
    with pytest.raises(NoReply):
        scpi.query("SLOW?", repeatable=False)
    bus.messages.append(b"-30.0\n")
    assert scpi.query_float("A?") == 1.5


def test_a_message_with_no_terminator_is_read_whole_and_no_further(small, bus):
    bus.replies[b"A?\n"] = b"1," * 50_000
    scpi = small.instrument("keysight-u2000", ADDRESS, reply_end="").scpi
    assert (scpi.query("A?"), bus.unasked_reads) == ("1," * 50_000, 0)


def advice(small, address=ADDRESS):
    with pytest.raises(Disconnected) as raised:
        small.instrument("keysight-u2000", address).open()
    return str(raised.value)


def test_a_missing_permission_gives_the_udev_rule(small, bus):
    bus.refusal = usb.core.USBError("Access denied (insufficient permissions)", -3, errno.EACCES)
    text = advice(small)
    assert 'ATTR{idVendor}=="0957", ATTR{idProduct}=="2a18"' in text and text.endswith("log in again.")


def test_on_windows_a_device_with_another_driver_gets_both_ways_out(small, bus, monkeypatch):
    monkeypatch.setattr(visa_advice, "sys", SimpleNamespace(platform="win32"))
    bus.refusal = NotImplementedError("Operation not supported or unimplemented on this platform")
    assert "WinUSB driver with Zadig, or install NI-VISA" in advice(small)


@pytest.mark.parametrize(
    ("wrong", "cause"),
    [("MY2", "attached have: MY1"), ("0x2A19", "no USB device is 0957:2a19"), ("2A18", "must be numbers")],
)
def test_a_wrong_address_is_told_from_an_absent_instrument(small, bus, wrong, cause):
    assert cause in advice(small, ADDRESS.replace("MY1" if "MY" in wrong else "0x2A18", wrong))


@pytest.mark.parametrize(
    ("platform", "command"), [("linux", "sudo apt install libusb-1.0-0"), ("win32", "libusb-package")]
)
def test_a_missing_libusb_gives_the_command(small, load_usb, monkeypatch, platform, command):
    monkeypatch.setattr(visa_advice, "sys", SimpleNamespace(platform=platform))
    with pytest.raises(usb.core.NoBackendError):
        load_usb(None)
    assert advice(small).endswith(f"{command}.")


def test_with_no_libusb_on_the_machine_the_one_in_the_wheel_is_used(small, load_usb, monkeypatch):
    import libusb_package

    assert libusb_package.get_library_path().is_file()
    monkeypatch.setattr(libusb_package, "get_libusb1_backend", lambda bus=Bus(): bus)  # noqa: B008
    load_usb(None)
    assert small.instrument("keysight-u2000", ADDRESS).open().text == IDENTITY


def test_a_user_sees_no_warning_about_the_structures_of_pyusb(small, load_usb, monkeypatch, recwarn):
    def load_with_warning(backend, load=pyvisa.ResourceManager):
        warnings.warn_explicit("Due to '_pack_'", DeprecationWarning, "libusb0.py", 1, "usb.backend.libusb0")
        return load(backend)

    load_usb(Bus())
    monkeypatch.setattr(pyvisa, "ResourceManager", load_with_warning)
    assert small.instrument("keysight-u2000", ADDRESS).open().text == IDENTITY
    assert not [warning for warning in recwarn if "_pack_" in str(warning.message)]
