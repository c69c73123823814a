"""One board on Direct Test Mode's two-wire UART: a 16-bit command, then a 16-bit event, high byte first."""

import time

from dut_profiles.ble_dtm.packets import PATTERNS, PHYS, DtmEvent, DtmSettings
from harness.capabilities.device import Identity
from harness.errors import DutError, DutRebooted, InputError
from harness.transport.port import QUIET_S, Garbled, Port

SETUP, RECEIVE, TRANSMIT, END = range(4)
RESET, UPPER_LENGTH, PHY, FEATURES, TX_POWER = 0, 1, 2, 4, 9
REPORT, ERROR = 0x8000, 0x0001
FEATURE_BITS = {1: "long packets", 2: "2M", 3: "stable modulation index", 4: "coded"}
USUAL_DBM = 0  # the Tx power with which firmware starts
TURNAROUND_S = 0.005  # from an event to the next command


class TwoWire:
    start_delay_s = 0.0

    def __init__(
        self, port: Port, timeout_s: float, settings: DtmSettings, channel: int, *, transmits: bool
    ) -> None:
        self._port = port
        self._timeout_s = timeout_s
        self._settings = settings
        self._channel = channel
        self._transmits = transmits
        self._has_answered = False
        self._answered = 0.0
        self._has_set_power = False
        self._refuses_second_start: bool | None = None

    def connect(self, timeout_s: float) -> Identity:
        """The protocol has no identity or version, so the features stand for them."""
        self._refuses_second_start = None
        self._port.open()
        self._port.drain(QUIET_S)
        self._ask(END, timeout_s=timeout_s)  # some firmware takes no reset during a test
        if (word := self._ask(SETUP, RESET, timeout_s=timeout_s).word) != 0:
            raise self._garbled(f"it answers a reset with {word:#06x}")
        self._has_answered = True
        word = self._ask(SETUP, FEATURES, timeout_s=timeout_s).word
        features = [name for bit, name in FEATURE_BITS.items() if word >> bit & 1 and not word & ERROR]
        return Identity(f"Bluetooth LE Direct Test Mode ({', '.join(['1M', *features])})")

    def prepare(self) -> None:
        """The PHY is always sent, since a reset leaves the receiver of Nordic's current firmware with none."""
        settings = self._settings
        if upper := settings.payload_bytes >> 6:
            self._set_up(UPPER_LENGTH, upper << 2, f"payload_bytes = {settings.payload_bytes}")
        if settings.phy == "1M":
            self._ask(SETUP, PHY, PHYS["1M"] << 2)  # firmware that refuses it has no other PHY
        else:
            self._set_up(PHY, PHYS[settings.phy] << 2, f"the {settings.phy} PHY")
        if self._transmits and (wanted_dbm := settings.set_tx_power_dbm) is not None:
            word = self._set_up(TX_POWER, round(wanted_dbm) & 0xFF, "set_tx_power")
            self._has_set_power = wanted_dbm != USUAL_DBM
            # Only a level that differs says anything: some firmware echoes any within its range.
            given_dbm = int.from_bytes([word >> 1 & 0xFF], signed=True)
            if given_dbm != wanted_dbm:
                raise InputError(
                    f"{self._port.wire.device}: it has no level of {wanted_dbm:g} dBm. Its nearest is {given_dbm} dBm."
                )

    def mute(self) -> None:
        self._ask(END)  # with no test running the answer may be an error, which is as good
        if self._has_set_power:  # some firmware would keep the level for a later test that asks for none
            self._has_set_power = False
            self._ask(SETUP, TX_POWER, USUAL_DBM)

    def is_transmitting(self) -> bool | None:
        """Sends Test End, since no command only asks. A report and an error both mean that no test runs now."""
        word = self._ask(END).word
        return False if word & REPORT or word == ERROR else None

    def halt(self) -> bool:
        return False

    def close(self) -> None:
        self._port.close()

    def start(self) -> DtmEvent:
        self.prepare()  # a reset since the last test would have brought the defaults back
        event = self._ask_start()
        if event.word & REPORT:
            raise self._garbled(f"it answers the start of a test with the packet report {event.word:#06x}")
        if event.word & ERROR:
            raise DutError(
                f"{self._port.wire.device}: it refuses to start a test on channel {self._channel}."
            )
        # After a reset, a second start would go out at the default power, which may be above the one set.
        if self._transmits and self._settings.set_tx_power_dbm is None and self._refuses_second_start is None:
            self._refuses_second_start = self._ask_start().word == ERROR
        return event

    def end(self) -> DtmEvent:
        """The event's word is the count of packets received, and 0 for a transmitter."""
        # Some firmware reports a count even when idle. But it refuses to start a transmitter that is running.
        had_stopped = self._refuses_second_start and self._ask_start().word != ERROR
        event = self._ask(END)
        if had_stopped or not event.word & REPORT:
            raise DutRebooted(f"{self._port.wire.device}: it has no test to end, so it was reset during one.")
        return DtmEvent(0 if self._transmits else event.word - REPORT, event.asked, event.answered)

    def _ask_start(self) -> DtmEvent:
        parameter = (self._settings.payload_bytes & 0x3F) << 2 | PATTERNS[self._settings.pattern]
        return self._ask(TRANSMIT if self._transmits else RECEIVE, self._channel, parameter)

    def _set_up(self, control: int, parameter: int, what: str) -> int:
        word = self._ask(SETUP, control, parameter).word
        if word & (REPORT | ERROR):
            raise InputError(f"{self._port.wire.device}: its firmware does not support {what}.")
        return word

    def _ask(
        self, command: int, field: int = 0, parameter: int = 0, timeout_s: float | None = None
    ) -> DtmEvent:
        """Events have no framing. So a stray byte spoils the exchange, and only `connect` may follow that."""
        time.sleep(max(0.0, self._answered + TURNAROUND_S - time.monotonic()))
        stray = self._port.drain(0, limit_s=0)
        asked = time.monotonic()
        try:
            # Sent even after a stray byte, since it may end a transmission.
            self._port.write(bytes([command << 6 | field, parameter]))
            word = int.from_bytes(self._port.read(2, timeout_s or self._timeout_s))
        except BaseException:
            self._port.abandon()
            raise
        self._answered = time.monotonic()
        if stray := stray + self._port.drain(0, limit_s=0):
            raise self._garbled(f"it sent {stray[:20]!r}, which answers no command")
        return DtmEvent(word, asked, self._answered)

    def _garbled(self, symptom: str) -> Garbled:
        self._port.abandon()
        speed = "" if self._has_answered or self._port.wire.has_sent_text else " the baud rate, and"
        return Garbled(
            f"{self._port.wire.device}: {symptom}. Check{speed} that the firmware speaks two-wire "
            "Direct Test Mode, not HCI, and logs nothing to this port."
        )
