"""HCI over a UART (Core Specification, Vol 4, Part A): each packet is a byte for its type, a header and data."""

import time

from harness.transport.port import QUIET_S, Garbled, NoReply, Port

COMMAND, ACL_DATA, EVENT = 0x01, 0x02, 0x04
COMMAND_COMPLETE, COMMAND_STATUS = 0x0E, 0x0F
LONGEST_COMMAND_BYTES = 3 + 255
DRAIN_S = 0.3  # a controller that was left scanning is never quiet


class H4:
    def __init__(self, port: Port) -> None:
        self._port = port
        self._has_answered = False

    def open(self) -> None:
        self._port.open()
        self._port.drain(QUIET_S, DRAIN_S)

    def ask(self, opcode: int, parameters: bytes, timeout_s: float) -> bytes:
        """The command's return parameters, of which the first is its status. Other packets are passed over.

        H4 cannot find the start of a packet again, so after an error only `open` or `force` may follow.
        """
        deadline = time.monotonic() + timeout_s
        self._port.write(_command(opcode, parameters))
        try:
            while (answer := _answer_to(opcode, self._read_packet(deadline))) is None:
                pass
        except NoReply:
            symptom = self._port.describe_timeout(timeout_s, f"the HCI command {opcode:#06x}")
            raise NoReply(f"{symptom} {self._advice()}") from None
        self._has_answered = True
        return answer

    def force(self, opcode: int) -> None:
        """Sends a command although either side may have lost the framing, and drops what comes back.

        A controller waits for ever for the rest of half a command. Zeros fill that up, and begin no packet.
        """
        self._port.write(bytes(LONGEST_COMMAND_BYTES))
        self._port.drain(QUIET_S, DRAIN_S)
        self._port.write(_command(opcode, b""))
        self._port.drain(QUIET_S, DRAIN_S)

    def garbled(self, symptom: str) -> Garbled:
        return Garbled(f"{self._port.wire.device}: {symptom}. {self._advice()}")

    def _advice(self) -> str:
        speed = "" if self._has_answered or self._port.wire.has_sent_text else " the baud rate, and"
        return f"Check{speed} that the firmware speaks HCI over H4 and logs nothing to this port."

    def _read_packet(self, deadline: float) -> bytes:
        def read(count: int) -> bytes:
            return self._port.read(count, deadline - time.monotonic())

        kind = read(1)
        if kind[0] == EVENT:
            header = read(2)
            return kind + header + read(header[1])
        if kind[0] == ACL_DATA:
            header = read(4)
            return kind + header + read(int.from_bytes(header[2:], "little"))
        said = kind + self._port.drain(QUIET_S, DRAIN_S)
        raise self.garbled(f"it sent {said[:80]!r}, which is no HCI packet")


def _command(opcode: int, parameters: bytes) -> bytes:
    return bytes([COMMAND, *opcode.to_bytes(2, "little"), len(parameters)]) + parameters


def _answer_to(opcode: int, packet: bytes) -> bytes | None:
    """Some controllers refuse a command with Command Status, which has its fields in another order."""
    kind, code, data, wanted = packet[0], packet[1], packet[3:], opcode.to_bytes(2, "little")
    if (kind, code) == (EVENT, COMMAND_COMPLETE) and data[1:3] == wanted and data[3:]:
        return data[3:]
    if (kind, code) == (EVENT, COMMAND_STATUS) and data[2:4] == wanted and data[0]:
        return data[:1]
    return None
