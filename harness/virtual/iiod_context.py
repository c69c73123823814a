"""What an iiod server offers: devices, their channels, attributes and buffers, and the XML that lists them."""

import errno
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from xml.etree import ElementTree

_DECLARED = {
    "context": "name description",
    "context-attribute": "name value",
    "device": "id name",
    "channel": "id type name",
    "scan-element": "index format",
    "attribute": "name",
    "debug-attribute": "name",
}
_DOCTYPE = "".join(  # libiio validates the XML, and complains aloud of one with no declarations
    f"<!ELEMENT {tag} ANY><!ATTLIST {tag} {' '.join(f'{key} CDATA #IMPLIED' for key in keys.split())}>"
    for tag, keys in _DECLARED.items()
)


class IioRefusal(Exception):
    """The client gets this errno, negated."""

    def __init__(self, code: int = errno.EINVAL) -> None:
        self.code = code


@dataclass(frozen=True)
class Attribute:
    read: Callable[[], object]
    write: Callable[[str], None] | None = None


def constant(value: object) -> Attribute:
    return Attribute(lambda: value)


def number(text: str, low: float, high: float) -> float:
    """What a client wrote, or EINVAL."""
    try:
        value = float(text.removesuffix("dB"))
    except ValueError:
        value = math.nan
    if not low <= value <= high:
        raise IioRefusal
    return value


@dataclass
class IioChannel:
    id: str
    output: bool
    attributes: dict[str, Attribute] = field(default_factory=dict)
    name: str | None = None
    format: str | None = None  # of a channel that streams, such as le:S12/16>>0


@dataclass(frozen=True)
class Opening:
    """What a client asks of a new buffer."""

    samples: int
    mask: int  # a bit for each streaming channel
    cyclic: bool
    kernel_buffers: int


class Buffer:
    """One client's open buffer. A device's own kind overrides what it can do."""

    def read(self, size: int) -> bytes:
        """Fewer bytes than asked for end the client's refill early."""
        raise IioRefusal(errno.EBADF)

    def write(self, data: bytes) -> None:
        raise IioRefusal(errno.EBADF)

    def close(self) -> None:
        """Also called when the client goes away."""


@dataclass
class IioDevice:
    name: str
    channels: list[IioChannel] = field(default_factory=list)
    attributes: dict[str, Attribute] = field(default_factory=dict)
    debug: dict[str, Attribute] = field(default_factory=dict)
    open: Callable[[Opening], Buffer] | None = None
    kernel_buffers: int = 4


@dataclass
class Context:
    """Devices are numbered in the order of the list, which may grow until a client connects."""

    description: str
    attributes: dict[str, str]
    devices: list[IioDevice]

    def device(self, name: str) -> IioDevice:
        """Finds a device by its name or its id."""
        for index, device in enumerate(self.devices):
            if name in (device.name, f"iio:device{index}"):
                return device
        raise IioRefusal(errno.ENODEV)

    def xml(self) -> bytes:
        root = ElementTree.Element("context", name="local", description=self.description)
        for name, value in self.attributes.items():
            ElementTree.SubElement(root, "context-attribute", name=name, value=value)
        for index, device in enumerate(self.devices):
            _describe(
                device, ElementTree.SubElement(root, "device", id=f"iio:device{index}", name=device.name)
            )
        head = f'<?xml version="1.0" encoding="utf-8"?><!DOCTYPE context [{_DOCTYPE}]>'
        return (head + ElementTree.tostring(root, encoding="unicode")).encode()


def _describe(device: IioDevice, element: ElementTree.Element) -> None:
    streams = 0
    for channel in device.channels:
        keys = {"id": channel.id, "type": "output" if channel.output else "input"}
        child = ElementTree.SubElement(
            element, "channel", keys | ({"name": channel.name} if channel.name else {})
        )
        if channel.format:
            ElementTree.SubElement(child, "scan-element", index=str(streams), format=channel.format)
            streams += 1
        for name in channel.attributes:
            ElementTree.SubElement(child, "attribute", name=name)
    for tag, names in (("attribute", device.attributes), ("debug-attribute", device.debug)):
        for name in names:
            ElementTree.SubElement(element, tag, name=name)
