import os
import sys

import pytest
import serial
from hypothesis import given
from hypothesis import strategies as st

from harness.errors import InputError, RackError
from harness.virtual.rf_parts import Attenuation
from harness.virtual.world import World
from instruments.attenuators.hmc624 import frame_for
from instruments.attenuators.hmc624_emulator import Chain

FTDI = "ftdi://ftdi:232h/1"


@pytest.mark.parametrize(
    ("level_db", "code"), [(0, 0x3F), (0.5, 0x3E), (1, 0x3D), (8, 0x2F), (10, 0x2B), (16, 0x1F), (31.5, 0)]
)
def test_the_hmc624s_codes_are_the_truth_tables(level_db, code):
    assert frame_for(round(2 * level_db), 1) == bytes([code])


def test_a_cascade_is_sent_as_contiguous_bits_with_the_far_chip_first():
    assert frame_for(63 + 32, 2) == bytes([0x07, 0xC0])


@given(st.integers(1, 8), st.data())
def test_any_frame_latches_its_level_in_any_chain(chips, data):
    steps = data.draw(st.integers(0, 63 * chips))
    chain = Chain(World(), part := Attenuation())
    chain.chips = chips
    chain.set_le(False)
    for byte in frame_for(steps, chips):
        chain.shift(byte)
    chain.set_le(True)
    assert part.level_db == steps / 2


def test_10_db_goes_over_the_wire_as_the_bus_pirates_manual_has_it(rig):
    made = rig("hmc624", part := Attenuation(0))
    assert part.level_db == 31.5
    made.events.clear()
    made.driver.set(10)
    assert made.sent() == ["\x02\x10\x2b\x03"]
    assert part.level_db == 10


@pytest.mark.parametrize(
    ("name", "settings", "top_db"),
    [("hmc624", {}, 31.5), ("hmc624", {"chips": 2}, 63), ("minicircuits-rcdat", {}, 90)],
)
def test_every_level_reaches_the_rf_path(rig, name, settings, top_db):
    made = rig(name, part := Attenuation(), **settings)
    if settings:
        made.emulator.chain.chips = 2
    assert made.driver.levels[-1] == top_db
    for level_db in made.driver.levels[:: 1 if name == "hmc624" else 7]:
        made.driver.set(level_db)
        assert part.level_db == level_db


def test_each_section_pair_differs_by_one_bit_and_together_they_try_all(rig):
    pairs = rig("hmc624", Attenuation(), chips=2, opened=False).driver.section_pairs
    words = [[int.from_bytes(frame_for(round(2 * level_db), 2)) for level_db in pair] for pair in pairs]
    assert [low ^ high for low, high in words] == [1 << bit for bit in range(12)]


@pytest.mark.parametrize(
    "left",
    [
        b"half a comm",
        b"m\r",
        bytes(20),
        bytes(20) + b"\x01",
        bytes(20) + b"\x01\x1f\x55",
        bytes(20) + b"\x01\x0d",
    ],
    ids=["terminal", "menu", "bit-bang", "spi", "mid-transfer", "sniffer"],
)
def test_a_bus_pirate_is_taken_over_from_any_mode(rig, left):
    made = rig("hmc624", part := Attenuation(), opened=False, timeout=4 if left == b"m\r" else 20)
    with serial.Serial(made.address) as port:
        port.write(left)
    assert made.driver.open().firmware == "v5.10"
    made.driver.set(12.5)
    assert part.level_db == 12.5


def test_a_second_program_is_refused_the_port_and_told_who_has_it(rig):
    first = rig("hmc624", Attenuation())
    with pytest.raises(RackError, match=f"in use by .*{os.getpid()}"):
        rig("hmc624", Attenuation(), address=first.address)


def test_a_bus_pirate_that_restarted_is_set_up_again(rig):
    made = rig("hmc624", part := Attenuation(), timeout=3)
    made.emulator._mode = made.emulator._terminal
    made.driver.set(3)
    assert (part.level_db, len(made.recoveries)) == (3, 1)


@pytest.mark.parametrize(
    ("fault", "level_db", "true_db"), [("attenuator-stuck-bit=3", 5, 1), ("attenuator-error=1", 31.5, 32.5)]
)
def test_a_planted_fault_moves_the_true_level(rig, fault, level_db, true_db):
    rig("hmc624", part := Attenuation(), faults=[fault]).driver.set(level_db)
    assert part.level_db == pytest.approx(true_db)


@pytest.fixture
def ft232h(monkeypatch):
    """pyftdi's own SPI layer runs, and the MPSSE commands that it gives drive a chain's pins."""
    ftdi = pytest.importorskip("pyftdi.ftdi")
    chain = Chain(World(), part := Attenuation(0))

    class Mpsse:
        is_connected, has_wide_port, is_H_series = False, True, True
        fifo_sizes, frequency_max, mpsse_bit_delay = (1024, 1024), 30e6, 0.5e-6
        miso = b""

        def open_mpsse_from_url(self, url, **options):
            if url != FTDI:
                raise ValueError("No backend available")
            self.is_connected = True
            return 6e6

        def write_data(self, data):
            while data:
                if data[0] == 0x80:  # set the low pins; AD3 is chip select
                    chain.set_le(bool(data[1] & 0x08))
                elif data[0] == 0x31:  # bytes out on the falling edge and in on the rising one, MSB first
                    count = int.from_bytes(data[1:3], "little") + 1
                    for byte in data[3 : 3 + count]:
                        chain.shift(byte)
                    self.miso, data = bytes(count), data[count:]
                else:
                    assert data[0] in (0x82, 0x87)
                data = data[1 if data[0] == 0x87 else 3 :]

        def read_data_bytes(self, size, attempts):
            return self.miso

        def __getattr__(self, name):
            return lambda *arguments, **options: None

    monkeypatch.setattr(ftdi.Ftdi, "__new__", lambda cls: Mpsse())
    return part


def test_an_ft232h_latches_each_level(rig, ft232h):
    attenuator = rig("hmc624", Attenuation(), address=FTDI).driver
    assert ft232h.level_db == 31.5
    for level_db in attenuator.levels:
        attenuator.set(level_db)
        assert ft232h.level_db == level_db


def test_an_absent_ft232h_or_pyftdi_is_a_rack_error(rig, ft232h, monkeypatch):
    with pytest.raises(RackError, match=r"cannot open ftdi://ftdi:232h/2: No backend"):
        rig("hmc624", Attenuation(), address="ftdi://ftdi:232h/2")
    monkeypatch.setitem(sys.modules, "pyftdi.spi", None)
    with pytest.raises(RackError, match=r"radiorack\[ftdi\]"):
        rig("hmc624", Attenuation(), address=FTDI)


def test_an_rcdat_of_another_range_is_refused(rig):
    with pytest.raises(RackError, match="answers as 'MN=RCDAT-6000-90'"):
        rig("minicircuits-rcdat", Attenuation(), model="RCDAT-6000-110")


def test_a_level_that_the_rcdat_rounds_or_refuses_is_an_error(rig):
    with pytest.raises(RackError, match=r"set to 1.1 dB but holds 1\."):
        rig("minicircuits-rcdat", Attenuation(), step="0.1 dB").driver.set(1.1)
    with pytest.raises(RackError, match="refused 1 dB"):
        rig("minicircuits-rcdat", Attenuation(), channel=2).driver.set(1)


def test_the_rcdats_password_comes_from_the_environment_and_stays_off_the_record(rig, monkeypatch):
    with pytest.raises(InputError, match="RCDAT_PASSWORD is not set"):
        rig("minicircuits-rcdat", Attenuation(), password_env="RCDAT_PASSWORD")
    monkeypatch.setenv("RCDAT_PASSWORD", "sesame")
    made = rig(
        "minicircuits-rcdat", part := Attenuation(), password_env="RCDAT_PASSWORD", channel=1, opened=False
    )
    made.emulator.password = "sesame"
    made.driver.set(12.75)
    assert part.level_db == 12.75
    assert "sesame" not in str(made.events)


def test_a_port_that_does_not_speak_http_is_a_rack_error(rig):
    other = rig("keysight-e36312a", {})
    other.emulator.execute = lambda line: b"ERROR" if line else None
    with pytest.raises(RackError, match="not HTTP"):
        rig("minicircuits-rcdat", Attenuation(), address=f"http://127.0.0.1:{other.address.split('::')[2]}")


@pytest.mark.parametrize("tail", ["/x", ":0", ":99999", "@127.0.0.1", " x", "\n"])
def test_an_rcdats_address_is_a_bare_url(rig, tail):
    with pytest.raises(InputError, match="http://HOST"):
        rig("minicircuits-rcdat", Attenuation(), address=f"http://127.0.0.1{tail}", opened=False)
