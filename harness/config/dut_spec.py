"""A device under test. A profile and the bench file's `duts` table take the same keys; the bench file wins."""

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
from harness.transport.passwords import without_password
from harness.transport.serial_url import check_serial_address, is_pyserial_url

END_NAMES = ("tx", "rx", "board")


class EndSpec(SerialSpec):
    """One board."""

    address: str | None = Field(None, min_length=1)
    """Where the board is: a serial port (`/dev/ttyACM0`, `COM3`, `usb:SERIAL`), a serial server's URL,
    `ssh://USER@HOST:PORT`, or what its driver takes. A board with no address is not on this bench."""
    timeout_s: Seconds = Field(5.0, gt=0)
    """How long to wait for a reply."""
    key: str | None = None
    """For SSH: a private key file."""
    known_hosts: str | None = None
    """For SSH: the file that holds the board's host key. By default, `~/.ssh/known_hosts`. The key is always
    checked."""
    password_env: str | None = None
    """For SSH: the environment variable that holds the password."""
    rails: dict[str, RailSpec] = Field(default_factory=dict)
    """The board's supply rails, by name. They are switched on in this order, and off in reverse order."""
    rail_delay_s: Seconds = Field(0.1, ge=0)
    """The pause after each rail is switched on."""
    boot_time_s: Seconds = Field(10.0, gt=0)
    """The longest time that the board may take to answer after power-on."""
    off_time_s: Seconds = Field(1.0, ge=0)
    """How long the power stays off in a power cycle."""
    halt_time_s: Seconds = Field(0.0, ge=0)
    """How long to wait after the `halt` command, before the power is cut."""
    stay_powered: bool = False
    """If true, the safe state stops the board's transmitter, but does not halt the board or cut its rails."""
    power_cycle: Command | None = None
    """A command that switches a USB hub's port or a mains outlet off and on, for a board with no rails on the
    bench."""
    flash: Command | None = None
    """A command that writes {firmware} to the board at {address}. It runs with `--flash`, and for the axis
    `image`."""
    firmware: str | None = None
    """The image file that `flash` writes."""

    @field_validator("address")
    @classmethod
    def _is_safe_to_open(cls, address: str | None) -> str | None:
        if address and without_password(address) != address:
            raise ValueError(
                "passwords do not belong in a file. Name an environment variable with password_env"
            )
        return check_serial_address(address) if address and is_pyserial_url(address) else address


class TransmitterSpec(EndSpec):
    """The transmitting board, which may run other firmware than the receiver."""

    profile: str | None = Field(None, min_length=1)
    """Another profile for the transmitter alone. It gives its console, its rails, the packet rate and the
    power."""
    console: dict[str, Any] = Field(default_factory=dict)
    """Changes to the `console` table of that profile."""


class DutSpec(Table):
    platform: str = Field(min_length=1)
    """The DUT's name in results and for `--platform`. By default, the profile's name."""
    label: str | None = Field(None, min_length=1)
    """The DUT's name in reports, for a profile that is shipped or is in `profiles/`."""
    driver: str = "console"
    """The name of an installed driver, or `file.py:Class` for your own."""
    tx: TransmitterSpec | None = None
    """The board that transmits."""
    rx: EndSpec | None = None
    """The board that receives."""
    board: EndSpec | None = None
    """In place of `tx` and `rx`, for a DUT that is one board."""
    source: SourceSpec | None = None
    """In place of `tx`: a vector generator or an IQ radio that plays the packets."""
    link: LinkSpec | None = None
    """The radio link: its frequency, its packets, and the curve that it should follow."""
    settings: RadioSettings | None = None
    """The values that `--vary` may set the radio to."""
    route: Route | None = None
    """The RF path from the transmitter to the receiver. Nothing transmits without one."""
    routes: dict[str, Route] = Field(default_factory=dict)
    """More routes between the same two connectors, by name, such as a short one for maximum input."""
    supply_rail: str | None = Field(None, min_length=1)
    """The rail that the axis `supply_v` changes, on each board that has it. Not needed if the DUT has only
    one rail."""
    power: PowerSpec = Field(default_factory=PowerSpec)
    """The states and events in which current is measured."""
    rf_tx: TxSpec = Field(default_factory=TxSpec)
    """How the transmitter is measured."""
    rf_rx: RxSpec = Field(default_factory=RxSpec)
    """How the receiver is measured."""
    latency: LatencySpec | None = None
    """How the delay through the link is measured."""
    survey: SurveySpec = Field(default_factory=SurveySpec)
    """How the spectrum around the link is surveyed."""
    fpga: dict[str, DesignSpec] = Field(default_factory=dict)
    """The DUT's FPGA designs, by name."""
    markers: dict[str, list[str]] = Field(default_factory=dict)
    """More markers for this DUT's tests. With `power = ["anechoic"]`, `-m anechoic` also selects its power
    tests."""
    limit_set: str | None = None
    """`bluetooth-le`, `ieee802154`, or a file of yours. It supplies the limits and test conditions that you
    do not state."""
    limits: Limits = Field(default_factory=dict)
    """By metric: one limit, or a list of them. A key in the bench file replaces the same key in the
    profile."""

    @property
    def routes_by_name(self) -> dict[str | None, Route]:
        """Every route. The main one comes first, and its name is None."""
        main: dict[str | None, Route] = {None: self.route} if self.route else {}
        return main | self.routes

    @property
    def ends(self) -> dict[str, EndSpec]:
        """The boards that are on this bench."""
        return {name: end for name in END_NAMES if (end := getattr(self, name)) and end.address}
