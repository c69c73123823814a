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
