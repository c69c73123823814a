"""One device has one lock, however its address is spelt. No name is really looked up."""

import hashlib
import socket
import subprocess
import sys
import threading
from pathlib import Path
from types import SimpleNamespace

import pytest
from filelock import FileLock
from serial.tools import list_ports

from harness.bench import lock, lock_files
from harness.bench.lock import BenchBusy, BenchLock
from harness.config.plan import read_plan

SOCKET = "TCPIP::192.0.2.10::5025::SOCKET"
SAME = [
    (SOCKET, "tcpip0::192.000.002.010::05025::socket"),
    (SOCKET, "TCPIP::psu.example::5025::SOCKET"),
    (SOCKET, "TCPIP::192.0.2.10::INSTR"),
    (SOCKET, "socket://192.0.2.10:5025"),
    (SOCKET, "192.0.2.10:5025"),
    (SOCKET, "ASRLsocket://psu.example:5025::INSTR"),
    ("rfc2217://localhost:4001", "ASRLRFC2217://127.0.0.1:4001?ign_set_control::INSTR"),
    ("rfc2217://[::1]:4001", "ASRLsocket://[::1]:4001"),
    ("TCPIP::192.0.2.10::30000::SOCKET", "TCPIP::192.0.2.10::hislip0::INSTR"),
    ("TCPIP::192.0.2.10", "TCPIP1::192.0.2.10::inst0::INSTR"),
    ("TCPIP::unknown.example.::INSTR", "TCPIP::Unknown.Example::INSTR"),
    ("TCPIP::localhost::5025::SOCKET", "TCPIP0::127.0.0.1::5025::SOCKET"),
    ("TCPIP::[::1]::5025::SOCKET", "TCPIP::127.1::5025::SOCKET"),
    ("ssh://root@192.0.2.10", "ssh://other@192.0.2.10:22"),
    ("ssh://root@localhost", "ssh://127.0.0.1:22/"),
    ("ssh://[2001:db8::1]", "ip:2001:DB8:0::1"),
    ("ssh://root@192.0.2.10", "ip:psu.example"),
    ("ip:localhost", "ip:127.0.0.1:30431"),
    ("http://192.0.2.10", "HTTP://192.0.2.10:80/"),
    ("COM3", r"\\.\com3"),
    ("COM3", "ASRL3::INSTR"),
    ("ASRL03", "ASRLCOM3::INSTR"),
    ("/dev/ttyFAKE0", "ASRL/dev/ttyFAKE0::INSTR"),
    ("/dev/ttyFAKE0", "ASRL/dev//ttyFAKE0"),
    ("/dev/ttyFAKE0", "usb:A50285BI"),
    ("/dev/ttyFAKE0", "serial:/dev/ttyFAKE0,115200"),
    ("usb:ABSENT", "ASRLusb:ABSENT::INSTR"),
    ("USB0::0x2A8D::0x1102::MY1::INSTR", "USB::10893::4354::my1::0::INSTR"),
    ("usb:1.02.5", "usb:1.2.6"),
    ("GPIB::5", "GPIB0::05::INSTR"),
    ("ftdi://ftdi:232h/1", "ftdi://0x0403:0x6014/1"),
]
DIFFERENT = [
    ("rfc2217://192.0.2.10:4001", "ASRLrfc2217://192.0.2.10:4002::INSTR"),
    (SOCKET, "TCPIP::192.0.2.100::5025::SOCKET"),
    ("TCPIP::192.0.2.10::INSTR", "TCPIP::192.0.2.11::INSTR"),
    ("TCPIP::192.0.2.10::4001::SOCKET", "TCPIP::192.0.2.10::4002::SOCKET"),
    ("TCPIP::192.0.2.10::gpib0,5::INSTR", "TCPIP::192.0.2.10::gpib0,6::INSTR"),
    ("TCPIP::127.0.0.1::5025::SOCKET", "TCPIP::localhost::5026::SOCKET"),
    ("TCPIP::localhost::INSTR", "TCPIP::127.0.0.1::5026::SOCKET"),
    ("ssh://root@localhost", "ip:localhost"),
    ("ssh://root@192.0.2.10:2201", "ssh://root@192.0.2.10:2202"),
    ("COM1", "COM10"),
    ("/dev/ttyFAKE1", "/dev/ttyFAKE2"),  # the two ports of one adapter
    ("USB::1::2::MY1::INSTR", "USB::1::2::MY2::INSTR"),
    ("usb:1.2.5", "usb:1.3.5"),
    ("ftdi://ftdi:2232h/1", "ftdi://ftdi:2232h/2"),
]


@pytest.fixture(autouse=True)
def ports(monkeypatch):
    def resolve(host, *arguments, **options):
        if host != "psu.example":
            raise socket.gaierror
        return [(socket.AF_INET, socket.SOCK_STREAM, 6, "", ("192.0.2.10", 0))]

    numbers = enumerate(["A50285BI", "DUAL", "DUAL"])
    ports = [SimpleNamespace(device=f"/dev/ttyFAKE{n}", serial_number=number) for n, number in numbers]
    monkeypatch.setattr(socket, "getaddrinfo", resolve)
    monkeypatch.setattr(list_ports, "comports", lambda: ports)
    monkeypatch.setattr(lock, "GRACE_S", 0)
    return ports


def excludes(first, second):
    with BenchLock([first]) as holder, BenchLock([second]) as other:
        holder.acquire("ada", 0)
        try:
            other.acquire("bo", 0)
        except BenchBusy as refusal:
            return "in use by ada" in str(refusal)
        return False


@pytest.mark.parametrize(("one", "other"), SAME)
def test_two_spellings_of_a_device_exclude_each_other(one, other):
    assert excludes(one, other) and excludes(other, one)
    with BenchLock([one, other]) as both:
        both.acquire("ada", 0)


@pytest.mark.parametrize(("one", "other"), DIFFERENT)
def test_different_devices_do_not_exclude_each_other(one, other):
    assert not excludes(one, other) and not excludes(other, one)


def test_a_symlink_is_its_target(tmp_path):
    (tmp_path / "link").symlink_to(tmp_path / "port")
    assert excludes(f"ASRL{tmp_path}/link::INSTR", f"{tmp_path}/port")


def test_a_board_that_was_locked_while_it_had_no_power_is_known_by_its_port_later(ports):
    with BenchLock(["usb:LATE"]) as run:
        run.acquire("ada", 0)
        ports.append(SimpleNamespace(device="/dev/ttyFAKE9", serial_number="LATE"))
        with pytest.raises(BenchBusy), BenchLock(["/dev/ttyFAKE9"]) as other:
            other.acquire("bo", 0)


def test_a_resolver_that_hangs_leaves_the_name_locked(monkeypatch):
    released = threading.Event()
    monkeypatch.setattr(socket, "getaddrinfo", lambda *arguments, **options: released.wait() and [])
    monkeypatch.setattr(lock_files, "LOOK_UP_S", 0.01)
    try:
        assert excludes("ssh://board.example", "ip:board.example")
    finally:
        released.set()


def test_a_run_of_the_first_release_still_excludes_us(monkeypatch, tmp_path):
    monkeypatch.setenv("RADIORACK_LOCKS", str(tmp_path))
    name = hashlib.sha256(ascii(SOCKET.casefold()).encode()).hexdigest()[:20]
    with FileLock(tmp_path / f"{name}.lock"), BenchLock([SOCKET]) as ours, pytest.raises(BenchBusy):
        ours.acquire("bo", 0)


def test_on_windows_all_users_share_one_folder(monkeypatch):
    def folders(user, **environment):
        monkeypatch.setattr("tempfile.tempdir", f"C:/Users/{user}/Temp")
        return lock_files.lock_folders({"PUBLIC": "D:/Public"} | environment, windows=True)

    assert folders("ada") == (Path("D:/Public/radiorack-locks"), Path("C:/Users/ada/Temp/radiorack-locks"))
    assert folders("bo")[0] == folders("ada")[0]
    assert folders("bo", RADIORACK_LOCKS="Z:/locks")[0] == Path("Z:/locks")


def test_safe_does_not_cut_a_live_runs_rail_through_another_spelling(virtual_rack, radiorack):
    rack = virtual_rack(["lola"])
    address = rack.bench["instruments"]["supply"]["address"]
    respelt = address.replace("TCPIP::127.0.0.1", "TCPIP0::localhost")
    second = rack.folder / "second.toml"
    second.write_text(f'name = "b"\n[instruments.s]\ndriver = "keysight-e36312a"\naddress = "{respelt}"')
    with BenchLock([address]) as run:
        run.acquire("ada", 0)
        assert "in use by ada" in radiorack("safe", "--bench", second).stderr


@pytest.mark.parametrize(("one", "other"), [("COM3", "ASRL3"), ("usb:A50285BI", "ASRL/dev/ttyFAKE0")])
def test_one_file_cannot_name_a_serial_port_twice_in_two_spellings(tmp_path, one, other):
    (path := tmp_path / "bench.toml").write_text(
        f'name = "b"\ninstruments.a = {{ driver = "hmc624", address = "{one}" }}\n'
        f'instruments.b = {{ driver = "rs-hmp4040", address = "{other}::INSTR" }}'
    )
    assert read_plan(path).problems == [
        f"{path}, instruments.b.address: {other}::INSTR is already the port of instruments.a."
    ]


def test_the_lock_loads_no_heavy_library():
    script = "import sys, harness.bench.lock; print({'pydantic', 'numpy', 'pyvisa'} & sys.modules.keys())"
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "set()\n"
