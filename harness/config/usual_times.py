"""How long things take on a real rack. The virtual rack counts these times, and a forecast expects them.

All are our assumptions, and none was measured. The settling times are those that the drivers wait by default.
"""

from dataclasses import dataclass

USUAL_BAUD = 115_200
BITS_PER_BYTE = 10  # with the start bit and the stop bit


@dataclass(frozen=True)
class ReplyTime:
    turn_s: float  # from the end of a question to the start of its answer
    byte_s: float | None = None  # None on a UART, where the baud rate decides


LAN = ReplyTime(0.001, 1e-6)
UART = ReplyTime(0.005)  # through a USB adapter
USB_SERIAL = ReplyTime(0.001, 1e-6)  # a port of the device's own, which takes no notice of the baud rate
IIO = ReplyTime(0.001, 0.0)  # a Pluto counts its samples' time on USB itself
UNCOUNTED = ReplyTime(0.0, 0.0)

SCPI_COMMAND_S = 0.005
SUPPLY_READING_S = 0.05
POWER_READING_S = 0.05  # each of those that a sensor averages
SCOPE_ARMING_S = 0.1
ANALYSER_RETRACE_S = 0.02
SSH_COMMAND_S, SSH_LOGIN_S = 0.03, 0.5
PROGRAM_START_S, COPY_BYTES_PER_S = 1.5, 5e6  # of UHD's programs on a board, and of their files

SETTLE_S = 0.2  # of a supply's or a generator's output, a power sensor, and a switch
ATTENUATOR_SETTLE_S = 0.01

BOOT_S = 0.5  # of a microcontroller
PLUTO_BOOT_S, LINUX_BOOT_S, LINUX_HALT_S = 10.0, 40.0, 15.0
FLASH_S = 45.0  # one board
POSITIONER_S = 10.0  # a plate or a turntable
SWAP_S = 180.0  # a unit
AIR_LAG_S, BOARD_LAG_S = 120.0, 180.0  # the time constants of a small climate chamber, and of a board in it


@dataclass(frozen=True)
class LinkTimes:
    """What a DUT's driver takes for its work, besides the packets' air time."""

    command_s: float
    batch_s: float
    packet_s: float = 0.0  # to fetch its samples
    slowness: float = 1.0  # by which a batch's air time is stretched, where the driver must wait for its end
    uncounted_s: float | None = None  # a batch that only settles the receiver, if that is cheaper
    least_packets: int = 1  # in a batch
    most_packets: int | None = None
    keying_s: float = 0.0  # to start the transmitter, and to stop it
    set_up_s: float | None = None
    reads_level: bool = True
    level_s: float = 0.0  # one reading
    level_packets: int = 0  # that are sent for each reading
    level_step_db: float = 0.0  # the coarser it is, the more readings a proof needs


def uart_exchange_s(size: float, baud: int) -> float:
    """A question and its answer, of so many bytes together."""
    return UART.turn_s + size * BITS_PER_BYTE / baud
