"""Which of pyserial's URLs may stand for a serial port: those that name one port on the network."""

import re

from harness.transport.passwords import without_password

URL = re.compile(r"(?i)(rfc2217|socket)://(?:\[[0-9a-f:.]+\]|[a-z0-9._-]+):([0-9]{1,5})/?(?:\?(.*))?")
RFC2217_OPTION = re.compile(r"ign_set_control|poll_modem|timeout=[0-9]{1,3}(\.[0-9]+)?")
REFUSED = {
    "hwgrep": "searches the ports, and could pick the wrong device",
    "alt": "chooses code to run",
    "spy": "wraps another port and writes files. The wire log already holds every byte",
    "loop": "reaches no device",
    "cp2110": "is not supported",
}


def scheme_of(address: str) -> str:
    """The URL's scheme in lower case, or "" if the address is no URL."""
    scheme, mark, _ = address.partition("://")
    return scheme.strip().lower() if mark else ""


def is_pyserial_url(address: str) -> bool:
    return scheme_of(address) in ("rfc2217", "socket", *REFUSED)


def check_serial_address(address: str) -> str:
    """Raises ValueError for a URL other than a well-formed rfc2217:// or socket://. A port's name passes."""
    if "://" not in address:
        return address
    if without_password(address) != address:
        raise ValueError("passwords do not belong in a file, and a serial server's address takes no login")
    advice = "Write the port's name, usb:SERIAL, rfc2217://HOST:PORT or socket://HOST:PORT"
    if (scheme := scheme_of(address)) in REFUSED:
        raise ValueError(f"{scheme}:// {REFUSED[scheme]}. {advice}")
    if not (found := URL.fullmatch(address)):
        raise ValueError(f"{address!r} is not a serial port. {advice}")
    if not 0 < int(found[2]) < 2**16:
        raise ValueError(f"the port in {address!r} must be a number from 1 to 65535")
    for option in found[3].split("&") if found[3] else ():
        if scheme != "rfc2217" or not RFC2217_OPTION.fullmatch(option):
            raise ValueError(
                f"{option!r} is not an option of {scheme}://. Only rfc2217:// has any: "
                "ign_set_control, poll_modem and timeout=SECONDS"
            )
    return address
