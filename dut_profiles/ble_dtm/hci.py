"""One Bluetooth controller, driven by HCI's LE test commands (Core Specification, Vol 4, Part E, 7.8.28)."""

import struct
import time

from dut_profiles.ble_dtm.h4 import H4
from dut_profiles.ble_dtm.packets import PATTERNS, PHYS, DtmEvent, LeTestSettings
from harness.capabilities.device import Identity
from harness.errors import DutError, DutRebooted, InputError
from harness.transport.port import Garbled, NoReply, Port

RESET, READ_VERSION = 0x0C03, 0x1001
RECEIVE, TRANSMIT, END = 0x201D, 0x201E, 0x201F
RECEIVE_V2, TRANSMIT_V2 = 0x2033, 0x2034  # they take a PHY, and need Bluetooth 5
ST_COMPANY, ST_PACKETS_SENT = 0x0030, 0xFC14  # STMicroelectronics' ACI_HAL_LE_TX_TEST_PACKET_NUMBER
ZEPHYR_COMPANY = 0x05F1  # the Linux Foundation. Its controller starts a test at once.
LATE_START_S = 0.005  # NimBLE sends its first packet this long after the command, and others may too
SUCCESS, UNKNOWN_COMMAND, DISALLOWED, UNSUPPORTED, INVALID = 0x00, 0x01, 0x0C, 0x11, 0x12
FIRST_TRY_S = 0.25  # a controller that has not answered by then may be waiting for the rest of a command
VERSION = struct.Struct("<BHBHH")


class HciController:
    def __init__(
        self, port: Port, timeout_s: float, settings: LeTestSettings, channel: int, *, transmits: bool
    ) -> None:
        self._port = port
        self._h4 = H4(port)
        self._timeout_s = timeout_s
        self._settings = settings
        self._channel = channel
        self._transmits = transmits
        self._company = 0
        self.start_delay_s = LATE_START_S
        self._shows_test_by_refusing = False

    def connect(self, timeout_s: float) -> Identity:
        """Test End comes first, since Zephyr's reset leaves a test running. The reset ends any advertising."""
        self._h4.open()
        try:
            self._h4.ask(END, b"", min(timeout_s, FIRST_TRY_S))
        except (NoReply, Garbled):
            self._h4.force(RESET)
            self._ask(END, timeout_s=timeout_s)
        self._read(RESET, 0, timeout_s)
        version = self._read(READ_VERSION, VERSION.size, timeout_s)
        hci, revision, _, self._company, subversion = VERSION.unpack(version)
        self.start_delay_s = 0.0 if self._company == ZEPHYR_COMPANY else LATE_START_S
        return Identity(
            f"Bluetooth controller of company {self._company:#06x}, HCI version {hci}",
            firmware=f"{revision:#06x}/{subversion:#06x}",
        )

    def prepare(self) -> None:
        """Finds out how this controller shows that no test runs, with a receiver test, which sends nothing."""
        self._start(transmit=False)
        refuses_second_start = self._ask_start(transmit=False) != SUCCESS
        self._ask(END)
        self._shows_test_by_refusing = refuses_second_start and self._ask(END)[0] == SUCCESS

    def mute(self) -> None:
        self._ask(END)  # with no test running the answer may be an error, which is as good

    def is_transmitting(self) -> bool | None:
        """Sends Test End, since no command only asks. Success and "disallowed" both mean that no test runs now."""
        return False if self._ask(END)[0] in (SUCCESS, DISALLOWED) else None

    def halt(self) -> bool:
        return False

    def close(self) -> None:
        self._port.close()

    def start(self) -> DtmEvent:
        asked = time.monotonic()
        self._start(self._transmits)
        return DtmEvent(0, asked, time.monotonic())

    def end(self) -> DtmEvent:
        """The event's word is the count of packets received, or of those sent if the controller tells."""
        had_stopped = self._shows_test_by_refusing and self._ask_start(transmit=False) == SUCCESS
        asked = time.monotonic()
        answer = self._ask(END)
        answered = time.monotonic()
        if had_stopped or answer[0] == DISALLOWED:
            raise DutRebooted(f"{self._port.wire.device}: it has no test to end, so it was reset during one.")
        count = int.from_bytes(self._checked(END, answer, 2), "little")
        if self._transmits and self._company == ST_COMPANY:
            sent = self._ask(ST_PACKETS_SENT)
            count = int.from_bytes(sent[1:], "little") if sent[0] == SUCCESS else count
        # H4 has no checksum. Bytes that slipped into the count leave as many over, which spoil this reply.
        self._read(READ_VERSION, VERSION.size)
        return DtmEvent(count, asked, answered)

    def _start(self, transmit: bool) -> None:
        status, settings, device = self._ask_start(transmit), self._settings, self._port.wire.device
        if status == UNKNOWN_COMMAND and settings.phy == "1M":
            raise InputError(
                f"{device}: its firmware has no LE test commands. Zephyr needs CONFIG_BT_CTLR_DTM_HCI=y."
            )
        if status in (UNKNOWN_COMMAND, UNSUPPORTED, INVALID):
            raise InputError(
                f"{device}: its firmware does not support the {settings.phy} PHY with payload_bytes = "
                f"{settings.payload_bytes} (HCI error {status:#04x})."
            )
        if status != SUCCESS:
            raise DutError(
                f"{device}: it refuses to start a test (HCI error {status:#04x}), as it does while one runs."
            )

    def _ask_start(self, transmit: bool) -> int:
        settings, phy = self._settings, PHYS[self._settings.phy]
        if transmit:
            test = [self._channel, settings.payload_bytes, PATTERNS[settings.pattern]]
            opcode, parameters = (TRANSMIT, test) if settings.phy == "1M" else (TRANSMIT_V2, [*test, phy])
        elif settings.phy == "1M":
            opcode, parameters = RECEIVE, [self._channel]
        else:  # one setting receives both coded PHYs; 0 is the standard modulation index
            opcode, parameters = RECEIVE_V2, [self._channel, min(phy, PHYS["coded-s8"]), 0]
        return self._ask(opcode, bytes(parameters))[0]

    def _read(self, opcode: int, size: int, timeout_s: float | None = None) -> bytes:
        return self._checked(opcode, self._ask(opcode, timeout_s=timeout_s), size)

    def _checked(self, opcode: int, answer: bytes, size: int) -> bytes:
        if answer[0] != SUCCESS or len(answer) != 1 + size:
            self._port.abandon()
            raise self._h4.garbled(f"it answers the HCI command {opcode:#06x} with {answer.hex(' ')}")
        return answer[1:]

    def _ask(self, opcode: int, parameters: bytes = b"", timeout_s: float | None = None) -> bytes:
        try:
            return self._h4.ask(opcode, parameters, timeout_s or self._timeout_s)
        except BaseException:  # a late reply must not be taken for the next one
            self._port.abandon()
            raise
