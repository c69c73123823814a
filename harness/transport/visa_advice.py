"""Why a VISA back end or a USB instrument could not be opened, with the command that fixes it."""

import errno
import re
import sys
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from pyvisa.rname import parse_resource_name

USE_VENDORS = 'install NI-VISA or Keysight IO Libraries and set visa_backend = "@ivi"'
LIBUSB_COMMANDS = {"linux": "sudo apt install libusb-1.0-0", "darwin": "brew install libusb"}


def explain_backend(backend: str, error: Exception) -> str:
    file, _, name = backend.rpartition("@")
    if name == "sim" and not find_spec("pyvisa_sim"):
        return "the back end @sim is not installed. Run: pip install pyvisa-sim"
    if name == "sim":
        if not Path(file).is_file():
            return f"visa_backend names {file}, and there is no such file"
        while error.__context__ and isinstance(error.__context__, Exception):  # it quotes a whole traceback
            error = error.__context__
        return f"pyvisa-sim cannot read {file}: {' '.join(str(error).split())[:300]}"
    if name == "ivi":
        return (
            f"{f'the VISA library {file} cannot be loaded' if file else 'no VISA library was found'}. Install "
            "NI-VISA or Keysight IO Libraries, for the same number of bits as Python, or set "
            'visa_backend = "@py". To see what is found, run: pyvisa-info'
        )
    if name == "py":
        return f"pyvisa-py cannot be loaded: {error}. Run: pip install --force-reinstall pyvisa-py"
    return (
        f"the back end @{name} cannot be loaded: {error}. visa_backend is usually @py, @ivi or FILE.yaml@sim. "
        "To list those that are installed, run: pyvisa-info"
    )


def explain_resource(address: str, error: Exception) -> str | None:
    """Why pyvisa-py could not open the address. None if the cause may be the instrument, and not this PC."""
    text = str(error)
    if address.upper().startswith("GPIB") and re.search("(?i)linux-gpib|gpib.ctypes|gpib library", text):
        return (
            "pyvisa-py has no GPIB library. Install the adapter's driver (linux-gpib or NI-488.2) and run: "
            f"pip install gpib-ctypes. Or {USE_VENDORS}"
        )
    if not address.upper().startswith("USB"):
        return None
    if "install PyUSB" in text:
        return "PyUSB is not installed. Run: pip install pyusb"
    if re.search("PyUSB does not seem|No backend available", text):
        command = LIBUSB_COMMANDS.get(sys.platform, "pip install --force-reinstall libusb-package")
        return f"libusb cannot be loaded. Run: {command}"
    return _explain_usb(address, error)


def _explain_usb(address: str, error: Exception) -> str | None:
    """pyvisa-py says "No device found" for one that it may not open, too."""
    import libusb_package
    import usb.core
    import usb.util

    name: Any = parse_resource_name(address)
    try:
        vendor, product = int(name.manufacturer_id, 0), int(name.model_code, 0)
    except ValueError:
        return "its vendor and product must be numbers, as in USB::0x0957::0x2A18::SERIAL::INSTR"
    if getattr(error, "errno", None) == errno.EBUSY or "Resource busy" in str(error):
        return "another program has it open. Close that first"
    serials = []
    try:
        devices = usb.core.find(find_all=True, idVendor=vendor, idProduct=product)
    except usb.core.NoBackendError:
        devices = libusb_package.find(find_all=True, idVendor=vendor, idProduct=product)
    for device in devices:
        try:
            usb.util.get_langids(device)  # the first thing that needs the device opened
            serials.append(str(device.serial_number))
        except (usb.core.USBError, NotImplementedError, ValueError) as refusal:
            return _explain_usb_refusal(vendor, product, refusal)
        finally:
            usb.util.dispose_resources(device)
    if not serials:
        return f"no USB device is {vendor:04x}:{product:04x}. Check the address, and that it is plugged in and on"
    if "No device found" in str(error) and name.serial_number.lower() not in map(str.lower, serials):
        return (
            f"no such instrument has that serial number. Those that are attached have: {', '.join(serials)}"
        )
    return None


def _explain_usb_refusal(vendor: int, product: int, refusal: Exception) -> str | None:
    if sys.platform == "win32":
        return f"libusb may not open it. Give it the WinUSB driver with Zadig, or {USE_VENDORS}"
    if getattr(refusal, "errno", None) != errno.EACCES:
        return None
    rule = (
        f'SUBSYSTEM=="usb", ATTR{{idVendor}}=="{vendor:04x}", ATTR{{idProduct}}=="{product:04x}", '
        'MODE="0660", GROUP="dialout"'
    )
    return (
        f"permission denied. Run: echo '{rule}' | sudo tee -a /etc/udev/rules.d/70-radiorack.rules && "
        "sudo udevadm control --reload && sudo udevadm trigger && sudo usermod -aG dialout $USER ; "
        "then log in again"
    )
