"""The programmer that writes a firmware image to an emulated LOLA board."""

import re
import zlib
from pathlib import Path

from dut_profiles.lola.emulated_console import EmulatedConsole
from harness.config.usual_times import FLASH_S
from harness.virtual.rack import VirtualRack


def add_programmer(rack: VirtualRack, name: str, console: EmulatedConsole) -> list[str]:
    """Returns the board's `flash` command. Any file is an image, whose version is its name and its checksum."""

    def flash(file: str) -> None:
        image, serial = Path(file), console.radio.unit.serial
        if not console.board.powered:
            raise ValueError(f"{name} has no power")
        if image.is_dir():  # the bench file names no firmware, so the board gets what it came with
            console.images.pop(serial, None)
        else:
            try:
                checksum = zlib.crc32(image.read_bytes())
            except OSError as error:
                raise ValueError(f"{file}: {error.strerror}") from None
            console.images[serial] = image.name, f"{re.sub('[^!-~]', '_', image.stem)}+{checksum:08x}"
        rack.world.clock.count(FLASH_S)
        console.board.reboot()

    rack.controls[f"flash-{name}"] = flash
    return rack.control_command(f"flash-{name}", "{firmware}")
