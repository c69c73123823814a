"""What to do about a board that did not come up."""

import time
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from harness.bench.board import WAKE_S, Board
from harness.bench.dut import Dut
from harness.capabilities.device import DriverContext
from harness.config.addresses import is_serial_port
from harness.config.dut_plan import DutPlan, plan_dut
from harness.config.overlays import overlay
from harness.errors import DutError, InputError, RackError
from harness.transport.serial_line import SerialStream
from harness.transport.serial_url import scheme_of
from harness.transport.wire_log import Wire

COMMON_BAUDS = (115_200, 9600, 19_200, 38_400, 57_600, 230_400, 460_800, 921_600, 1_000_000)
PROBE_S = 0.5


def why_silent(dut: Dut, board: Board) -> str:
    address = board.spec.address or ""
    if board.has_answered:
        return "The board answers. Compare its replies with what the profile expects."
    if board.wire.has_sent_text:
        return "The board sends readable text. Compare that with the profile's identify, line_end and echo."
    if scheme_of(address) == "socket":
        return "The server takes the connection. Check the line's settings there, and the board's power and cable."
    if not is_serial_port(address) and ("://" in address or address.startswith("ip:")):
        return "Check its network cable and address, and give it a longer boot_time if it needs one."
    if baud := _find_baud(dut, board):
        return f"It answers at {baud} baud: set baud = {baud} in [{board.wire.device}]."
    if board.wire.has_sent_anything:
        return "It sends bytes that are not text, and no common baud rate helps. Check baud, data_bits and parity."
    return (
        "No common baud rate helps. Check its power, its cable, and the profile's line_end and identify. "
        "If DTR or RTS is wired to its reset pin, set dtr = false and rts = false."
    )


def _find_baud(dut: Dut, board: Board) -> int | None:
    """Asks the one port that the bench file names at the other common speeds, and opens it only once."""
    streams: list[Any] = []

    def note_stream(stream: Any) -> Any:
        streams.append(stream)
        return stream

    def planned(baud: int, wire: Wire) -> DutPlan | None:
        plan = dut.bench.plan
        table = overlay(plan.spec.duts[dut.name], {board.name: {"baud": baud, "timeout": PROBE_S}})
        with suppress(InputError):  # its driver may refuse the speed
            return plan_dut(
                dut.name,
                table,
                plan.path,
                lambda place: DriverContext(wire if place == wire.device else Wire(place), plan.path.parent),
            )
        return None

    place = board.wire.device
    bauds = [baud for baud in COMMON_BAUDS if baud != board.spec.baud and planned(baud, Wire(place))]
    probe = planned(board.spec.baud, Wire(place, tap=note_stream))
    for baud in _until_awake(bauds) if probe else ():
        lines = [stream for stream in streams if isinstance(stream, SerialStream)]
        if not lines:  # a driver that opens its port by itself
            probe = planned(baud, Wire(place))
        assert probe
        end, answers = probe.driver.ends[board.name], False
        with suppress(RackError, DutError, InputError, OSError):
            for line in lines:
                line.change_baud(baud)
            answers = bool(end.connect(PROBE_S))
        if answers or not lines:
            end.close()
        if answers:
            return baud
    if probe:
        probe.driver.ends[board.name].close()
    return None


def _until_awake(bauds: list[int]) -> Iterator[int]:
    """Each speed, and then once more those that were tried while a board that had just reset was deaf."""
    awake_at, too_early = time.monotonic() + WAKE_S, []
    for baud in bauds:
        too_early += [baud] * (time.monotonic() < awake_at)
        yield baud
    time.sleep(max(0.0, awake_at - time.monotonic()))
    yield from too_early
