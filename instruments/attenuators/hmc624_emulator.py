"""Emulates a Bus Pirate v3 with a chain of HMC624s on its SPI pins."""

from typing import ClassVar

from harness.config.usual_times import ATTENUATOR_SETTLE_S
from harness.errors import InputError
from harness.virtual.rf_parts import Attenuation
from harness.virtual.servers import Peer
from harness.virtual.world import World

SECTIONS_DB = (0.5, 1.0, 2.0, 4.0, 8.0, 16.0)  # D0 to D5; a low bit switches its section in
ERROR_SHARES = (0.03, -0.04, 0.11, 0.08, 0.36, 0.46)  # how a planted error falls on the sections
PROMPT = b"\r\nHiZ>"
BANNER = (
    b"\r\nBus Pirate v3.b VIRTUAL\r\nFirmware v5.10 (r559)  Bootloader v4.4\r\n"
    b"DEVID:0x0447 REVID:0x3046 (24FJ64GA002 B8)" + PROMPT
)
SPI_AT_0_DB = bytes(20) + b"\x01\x8a\x02\x10\x3f\x03"
LEFT_BY_HAND = {
    "no attenuation": SPI_AT_0_DB,
    "the wrong clock edge": SPI_AT_0_DB + b"\x88",
    "half a transfer": SPI_AT_0_DB + b"\x88\x02\x1f\xff",
}


class Chain:
    """A shift register that is clocked while LE is low, and reaches the sections when LE rises."""

    def __init__(self, world: World, part: Attenuation) -> None:
        self._clock = world.clock
        self.chips = 1
        self._part = part
        self._bits: list[int] = []  # the latest first
        self._le_high = True
        self.stuck_bit = world.fault(
            "attenuator-stuck-bit", "this bit's section never switches in", default=3, low=0, high=5
        )
        if self.stuck_bit and self.stuck_bit % 1:
            raise InputError(
                f"--fault attenuator-stuck-bit={self.stuck_bit:g}: the bit must be a whole number."
            )
        self._error_db = world.fault(
            "attenuator-error", "the attenuator's error in dB at 31.5 dB", default=1.25, low=-6, high=6
        )

    def shift(self, byte: int) -> None:
        if not self._le_high:
            self._bits = [int(bit) for bit in reversed(f"{byte:08b}")] + self._bits[:64]

    def set_le(self, high: bool) -> None:
        if high and not self._le_high:
            self._clock.count(ATTENUATOR_SETTLE_S)
            held = (self._bits + [0] * 6 * self.chips)[: 6 * self.chips]
            self._part.level_db = sum(
                SECTIONS_DB[index % 6] + (self._error_db or 0) * ERROR_SHARES[index % 6]
                for index, bit in enumerate(held)
                if not bit and index != self.stuck_bit
            )
        self._le_high = high


class Emulator:
    address: ClassVar[str] = "{pty}"
    left_modes = tuple(LEFT_BY_HAND)

    def __init__(self, world: World, name: str, part: Attenuation) -> None:
        self.chain = Chain(world, part)
        self._world = world
        self._mode = self._terminal
        self._zeros = 0
        self._typed = b""
        self._awaited = 0  # bytes of a transfer
        self._driven = False  # open-drain pins, with no pull-ups, never go high
        self._mode_0 = False

    def serve(self, peer: Peer) -> None:
        """The answers to bytes that came together leave together, as they do through its USB bridge."""
        reply = b""
        while True:
            byte = peer.read(1)[0]
            with self._world.lock:
                reply += self._mode(byte)
            if not peer.waiting(0):
                peer.write(reply)
                reply = b""

    def leave(self, mode: str) -> None:
        for byte in LEFT_BY_HAND[mode]:
            self._mode(byte)

    def _terminal(self, byte: int) -> bytes:
        self._zeros = self._zeros + 1 if byte == 0 else 0
        if self._zeros == 20:
            self._zeros, self._typed = 0, b""
            return self._bit_bang(0)
        if byte not in b"\r\n":
            key = bytes([byte]).strip(b"\0")
            self._typed = self._typed[-255:] + key
            return key
        line, self._typed = self._typed, b""
        if line == b"m":
            self._mode = self._menu
            return b"\r\n1. HiZ\r\n5. SPI\r\n(1)>"
        return BANNER if line in (b"#", b"i") else PROMPT

    def _menu(self, byte: int) -> bytes:
        if byte not in b"\r\n":
            return b""
        self._mode = self._terminal
        return PROMPT

    def _bit_bang(self, byte: int) -> bytes:
        self._driven = self._mode_0 = False
        self._mode = {0x01: self._spi, 0x0F: self._terminal}.get(byte, self._bit_bang)
        return {0x00: b"BBIO1", 0x01: b"SPI1", 0x0F: b"\x01\xfe" + BANNER}.get(byte, b"\x00")

    def _spi(self, byte: int) -> bytes:
        if byte in (0x00, 0x01):
            return self._bit_bang(0) if byte == 0 else b"SPI1"
        if byte in (0x02, 0x03) or byte >> 4 == 0x4:
            self._chip_select(bool(byte & 1))
        elif byte in (0x0D, 0x0E):
            self._mode = self._sniffer
        elif byte >> 4 == 0x1:
            self._mode, self._awaited = self._transfer, (byte & 0xF) + 1
        elif byte >> 4 == 0x8:
            self._driven, self._mode_0 = bool(byte & 8), byte & 6 == 2
            self._chip_select(True)
        elif byte >> 3 == 0x60 >> 3:
            self._chip_select(True)
        else:
            return b"\x00"
        return b"\x01"

    def _transfer(self, byte: int) -> bytes:
        if self._driven:
            self.chain.shift(byte if self._mode_0 else byte >> 1)  # on the wrong edge, each bit comes late
        self._awaited -= 1
        if not self._awaited:
            self._mode = self._spi
        return b"\xff"

    def _sniffer(self, byte: int) -> bytes:
        self._mode = self._spi
        return b""

    def _chip_select(self, high: bool) -> None:
        self.chain.set_le(high and self._driven)
