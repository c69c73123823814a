"""The HMC624 step attenuator, alone or in a cascade, through a Bus Pirate or an FT232H."""

import threading
from typing import Annotated, ClassVar

from pydantic import AfterValidator, Field

from harness.capabilities.device import Connection, DriverContext, Identity
from harness.config.serial_spec import SerialSpec
from harness.formats.quantities import Seconds
from harness.formats.toml import Table
from harness.transport.pauses import pause
from harness.transport.port import TransportError
from harness.transport.serial_url import check_serial_address
from instruments.attenuators.bus_pirate import BusPirate
from instruments.attenuators.ft232h import Ft232h
from instruments.attenuators.steps import count_steps, levels_to

STEP_DB = 0.5
CHIP_STEPS = 0x3F


def _is_an_adapter(address: str) -> str:
    return address if address.startswith("ftdi://") else check_serial_address(address)


class Hmc624Settings(SerialSpec, Connection):
    address: Annotated[str, AfterValidator(_is_an_adapter)] = Field(min_length=1)
    """A Bus Pirate's serial port (`/dev/ttyUSB0`, `COM3`, `usb:SERIAL`), or an FT232H's URL, such as
    `ftdi://ftdi:232h/1`. An FT232H needs the `ftdi` extra."""
    chips: int = Field(1, ge=1, le=8)
    """How many chips are in the cascade. Each one's SEROUT goes to the next one's SERIN, and CLK and LE are
    shared."""
    settle_s: Seconds = Field(0.01, ge=0, le=600)
    """How long a new level takes to settle."""
    pace_s: Seconds = Field(0.01, ge=0, le=1)
    """The pause between the bytes that wake a Bus Pirate."""


def frame_for(steps: int, chips: int) -> bytes:
    """Six contiguous bits a chip, the farthest first, padded at the front. The nearest chip fills first."""
    word = 0
    for chip in range(chips):
        share = min(max(steps - chip * CHIP_STEPS, 0), CHIP_STEPS)
        word |= (CHIP_STEPS - share) << 6 * chip  # the control bits are active low: all ones is 0 dB
    return word.to_bytes((6 * chips + 7) // 8, "big")


class Hmc624:
    Settings: ClassVar[type[Table]] = Hmc624Settings

    def __init__(self, settings: Hmc624Settings, site: DriverContext) -> None:
        self._settings = settings
        self._wire = site.wire
        self._lock = threading.RLock()
        self._in_step = False
        self._spi = (
            Ft232h(settings.address, site.wire, settings.timeout_s)
            if settings.address.startswith("ftdi://")
            else BusPirate(
                settings.address, site.wire, settings.timeout_s, settings.pace_s, settings.line_setup
            )
        )
        self.levels = levels_to(settings.chips * CHIP_STEPS * STEP_DB, STEP_DB)
        self.section_pairs = [  # for each bit of each chip, two levels that differ by that bit alone
            (full_db, full_db + STEP_DB * 2**bit)
            for full_db in self.levels[:-1:CHIP_STEPS]
            for bit in range(6)
        ]

    def open(self) -> Identity:
        """Leaves the most attenuation: setting the adapter up latches whatever the chip's register held."""
        with self._lock:
            self._in_step = False
            adapter = self._spi.open()
            self._latch(len(self.levels) - 1)
        return Identity(f"HMC624 through {adapter.text}", adapter.firmware)

    def close(self) -> None:
        with self._lock:
            self._in_step = False
            self._spi.close()

    def set(self, attenuation_db: float) -> None:
        steps = count_steps(self._wire.device, attenuation_db, self.levels[-1], STEP_DB)
        with self._lock:
            if not self._in_step:  # an interrupted transfer would swallow our commands as data
                self.open()
            try:
                self._latch(steps)
            except TransportError as error:
                self.open()
                self._latch(steps)
                self._wire.recovered(error.cause, "the adapter was set up again, and the level with it.")
        pause(self._settings.settle_s)

    def _latch(self, steps: int) -> None:
        self._in_step = False
        self._spi.transfer(frame_for(steps, self._settings.chips))
        self._in_step = True
