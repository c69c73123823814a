"""Mini-Circuits' RCDAT programmable attenuators, over HTTP."""

import os
import re
import threading
from typing import Annotated, ClassVar

from pydantic import AfterValidator, Field

from harness.capabilities.device import Connection, DriverContext, Identity
from harness.errors import InputError, RackError
from harness.formats.quantities import Decibels, Seconds
from harness.formats.toml import Table
from harness.transport.pauses import pause
from harness.transport.port import Port, TransportError, shown
from harness.transport.scpi_values import number, to_float
from instruments.attenuators.http_line import HttpLine, check_url
from instruments.attenuators.steps import count_steps, levels_to

MODEL = r"^RC[48]?DAT-[0-9]+G?-([1-9][0-9]{1,2})(?:[A-Z][A-Z0-9]{0,2})?$"  # W2, for one, means 2 watts
STEPS_DB = {"RCDAT-3000-63W2": 1.0}  # of the models whose step is not the usual one


class RcdatSettings(Connection):
    address: Annotated[str, AfterValidator(check_url)]
    """Its HTTP address, such as `http://192.0.2.20`. Telnet and USB are not supported."""
    model: str = Field("RCDAT-6000-90", pattern=MODEL)
    """The model on its label, such as `RCDAT-3000-63W2`. The number after the last hyphen is its range in
    dB."""
    step_db: Decibels = Field(0.25, ge=0.05, le=10)
    """Its smallest step. For an RCDAT-3000-63W2, the default is 1 dB."""
    channel: int | None = Field(None, ge=1, le=8, strict=True)
    """The channel to use, on a model that has several."""
    password_env: str | None = None
    """The environment variable that holds its password, if it has one."""
    settle_s: Seconds = Field(0.01, ge=0, le=600)
    """How long a new level takes to settle."""


class MiniCircuitsRcdat:
    Settings: ClassVar[type[Table]] = RcdatSettings
    reads_level_back = True

    def __init__(self, settings: RcdatSettings, site: DriverContext) -> None:
        self._settings = settings
        self._wire = site.wire
        self._lock = threading.RLock()
        self._password = os.environ.get(settings.password_env or "", "")
        site.wire.log.hide(self._password)
        self._port = Port(HttpLine(settings.address, settings.timeout_s, self._password), site.wire)
        self._step_db = settings.step_db
        if "step_db" not in settings.model_fields_set:
            self._step_db = STEPS_DB.get(settings.model, self._step_db)
        self.levels = levels_to(int(re.findall(MODEL, settings.model)[0]), self._step_db)

    def open(self) -> Identity:
        settings = self._settings
        if settings.password_env and not self._password:
            raise InputError(f"{self._wire.device}: the variable {settings.password_env} is not set.")
        with self._lock:
            self._port.open()
            try:
                if (model := self._ask(":MN?")) != f"MN={settings.model}":
                    raise RackError(
                        f"{self._wire.device}: expected the model {settings.model} at {settings.address}, "
                        f"but it answers as {model!r}. Check the address, `model` and any password."
                    )
                serial, firmware = self._ask(":SN?").removeprefix("SN="), self._ask(":FIRMWARE?")
            except BaseException:
                self._port.close()
                raise
        return Identity(f"Mini-Circuits,{settings.model},{serial},{firmware}", firmware)

    def close(self) -> None:
        with self._lock:
            self._port.close()

    def set(self, attenuation_db: float) -> None:
        steps = count_steps(self._wire.device, attenuation_db, self.levels[-1], self._step_db)
        with self._lock:
            if not self._port.is_open:
                self.open()
            try:
                self._set(self.levels[steps])
            except TransportError as error:  # setting a level twice does no harm
                self.open()
                self._set(self.levels[steps])
                self._wire.recovered(error.cause, "the level was set at the second attempt.")
        pause(self._settings.settle_s)

    def _set(self, level_db: float) -> None:
        channel = f":CHAN:{self._settings.channel}" if self._settings.channel else ""
        status = self._ask(f"{channel}:SETATT{':' if channel else '='}{number(level_db)}")
        if status != "1":  # 2 means that it was clamped
            raise RackError(f"{self._wire.device}: it refused {level_db:g} dB, with the status {status!r}.")
        reply = self._ask(f"{channel}:ATT?")
        try:
            held_db = to_float(reply)
        except (ValueError, OverflowError):
            raise TransportError(
                f"{self._wire.device}: :ATT? gave {reply!r}, which is not a level."
            ) from None
        if abs(held_db - level_db) > 0.006:  # it rounds to its own step in silence
            raise RackError(
                f"{self._wire.device}: was set to {level_db:g} dB but holds {held_db:g}. Check `step`."
            )

    def _ask(self, command: str) -> str:
        self._port.write(command.encode() + b"\n")
        return shown(self._port.read_line(self._settings.timeout_s))
