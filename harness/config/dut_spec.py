"""A device under test. A profile and the bench file's `duts` table take the same keys; the bench file wins."""

import re
from typing import Any

from pydantic import Field, field_validator

from harness.config.command_line import Command
from harness.config.design_spec import DesignSpec
from harness.config.latency_spec import LatencySpec
from harness.config.limits import Limits
from harness.config.link_spec import LinkSpec
from harness.config.power_spec import PowerSpec
from harness.config.rail_spec import RailSpec
from harness.config.route import Route
from harness.config.rx_spec import RxSpec
from harness.config.serial_spec import SerialSpec
from harness.config.settings_spec import RadioSettings
from harness.config.source_spec import SourceSpec
from harness.config.survey_spec import SurveySpec
from harness.config.tx_spec import TxSpec
from harness.formats.quantities import Seconds
from harness.formats.toml import Table
from harness.transport.serial_url import check_serial_address, is_pyserial_url

END_NAMES = ("tx", "rx", "board")


class EndSpec(SerialSpec):
    """One board."""

    address: str | None = Field(None, min_length=1)
    """A serial port (/dev/ttyACM0, COM3, usb:SERIAL or a URL), ssh://USER@HOST, or what the driver takes."""
    timeout_s: Seconds = Field(5.0, gt=0)
    """How long to wait for a reply."""
    key: str | None = None
    """For SSH: a private key file."""
    known_hosts: str | None = None
    """For SSH: the file that holds the board's host key, if not ~/.ssh/known_hosts."""
    password_env: str | None = None
    """For SSH: the environment variable that holds the password."""
    rails: dict[str, RailSpec] = Field(default_factory=dict)
    """They come up in this order, and go down in reverse."""
    rail_delay_s: Seconds = Field(0.1, ge=0)
    """The pause after each rail comes up."""
    boot_time_s: Seconds = Field(10.0, gt=0)
    """The longest that the board may take to answer after power-on."""
    off_time_s: Seconds = Field(1.0, ge=0)
    """How long the power stays off in a power cycle."""
    halt_time_s: Seconds = Field(0.0, ge=0)
    """How long its halt command needs before the power may be cut."""
    stay_powered: bool = False
    """The safe state mutes the board, but neither halts it nor cuts its rails."""
    power_cycle: Command | None = None
    """A command that cycles a hub's port or a PDU's outlet, for a board with no rails on the bench."""
    flash: Command | None = None
    """A command that writes {firmware} to the board at {address}, when a run has --flash."""
    firmware: str | None = None
    """The image that `flash` writes."""

    @field_validator("address")
    @classmethod
    def _is_safe_to_open(cls, address: str | None) -> str | None:
        if address and re.match(r"\w+://[^/@]*:[^/@]*@", address):
            raise ValueError(
                "passwords do not belong in a file. Name an environment variable with password_env"
            )
        return check_serial_address(address) if address and is_pyserial_url(address) else address


class TransmitterSpec(EndSpec):
    """The transmitting board, which may run other firmware than the receiver."""

    profile: str | None = Field(None, min_length=1)
    """Its own profile, which gives its console, its rails, the packet rate and the power."""
    console: dict[str, Any] = Field(default_factory=dict)
    """Changes to the console table of its own profile."""


class DutSpec(Table):
    platform: str = Field(min_length=1)
    """Its name in results and for --platform. By default, the profile's name."""
    label: str | None = Field(None, min_length=1)
    """Its name in reports, for a profile that is shipped or lies in profiles/."""
    driver: str = "console"
    """An installed driver's name, or file.py:Class."""
    tx: TransmitterSpec | None = None
    rx: EndSpec | None = None
    board: EndSpec | None = None
    """For a DUT that is one board, in place of tx and rx."""
    source: SourceSpec | None = None
    """In place of tx: a vector generator or an IQ radio that plays the packets."""
    link: LinkSpec | None = None
    settings: RadioSettings | None = None
    """What the radio can be set to. The plan takes this out, and gives each value's changes to the other keys."""
    route: Route | None = None
    routes: dict[str, Route] = Field(default_factory=dict)
    """Further routes between the same two connectors, by name, such as a short one for maximum input."""
    supply_rail: str | None = Field(None, min_length=1)
    """The rail that the axis supply_v moves, on each board that has it. A DUT with one rail needs none."""
    power: PowerSpec = Field(default_factory=PowerSpec)
    rf_tx: TxSpec = Field(default_factory=TxSpec)
    rf_rx: RxSpec = Field(default_factory=RxSpec)
    latency: LatencySpec | None = None
    survey: SurveySpec = Field(default_factory=SurveySpec)
    fpga: dict[str, DesignSpec] = Field(default_factory=dict)
    markers: dict[str, list[str]] = Field(default_factory=dict)
    """On this DUT, the tests that have the first marker get the others too."""
    limit_set: str | None = None
    """bluetooth-le, ieee802154 or a file of yours. It gives the limits and test conditions that are not stated."""
    limits: Limits = Field(default_factory=dict)

    @property
    def ends(self) -> dict[str, EndSpec]:
        """The boards that are on this bench."""
        return {name: end for name in END_NAMES if (end := getattr(self, name)) and end.address}
