"""Verifying that a board or a generator has obeyed a mute."""

from collections.abc import Callable

from harness.capabilities.dut import ReportsTransmitter
from harness.errors import DutError, RackError
from harness.transport.wire_log import Wire


def verify_muted(device: object, mute: Callable[[], None], wire: Wire) -> bool | None:
    """Asks a device that was just muted whether it still transmits. Returns None if it cannot say.

    If it does, it is muted once more, because on some boards the command toggles the transmitter.
    """
    if not isinstance(device, ReportsTransmitter):
        return None
    transmitting = None
    try:
        if transmitting := device.is_transmitting():
            wire.note("it transmits after a mute, so it is muted again")
            mute()
            return device.is_transmitting() is not False  # it was on, so only a clear "off" will do
    except (RackError, DutError) as error:
        wire.note(f"while asking whether it transmits: {error}")
    return transmitting
