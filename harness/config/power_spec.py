"""The `power` table of a profile: what its rails feed, in which states and events, and how long to watch them."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from harness.config.duty_cycle import DutyCycle
from harness.formats.quantities import Amperes, Joules, Seconds
from harness.formats.toml import Table

Name = Annotated[str, Field(pattern=r"^[\w.+-]{1,40}$")]
STATES = ("idle", "rx", "tx")
SILENT_STATES = ("idle", "sleep")


class StateSpec(Table):
    end: Literal["tx", "rx"] | None = None
    """The board to measure. By default the transmitter in tx, and else the receiver if it has a rail on a supply."""
    transmits: bool | None = None
    """Whether the board transmits in this state, so that the link must be routed first. By default it does,
    except in `idle` and `sleep`."""
    leave_by: Literal["command", "reset", "power-cycle"] = "command"
    """How the board leaves the state. With `reset`, the steps in `console.wake` make it boot again."""
    period_s: Seconds | None = Field(None, ge=1e-3, le=60)
    """For a load that repeats: each reading is the mean over this time."""
    peak_current_a: Amperes | None = Field(None, gt=0)
    """A meter with fixed ranges goes down to this one while the board is in the state."""


class EventSpec(Table):
    duration_s: Seconds = Field(ge=1e-4, le=15)
    """The longest time that the event should last."""
    packets: int | None = Field(None, ge=1, le=100_000, strict=True)
    """The event is this many packets through the link. Without this key, the steps in `console.events`
    trigger it."""
    rests_in: Name | None = None
    """The state before and after it. By default the board is as its setup leaves it."""
    delay_s: Seconds = Field(0.05, ge=0, le=15)
    """The longest time from the trigger to the start of the event."""
    end: Literal["tx", "rx"] | None = None
    """The board to measure. By default the transmitter, if it has a rail on a supply."""
    transmits: bool = True
    """Whether the link must be routed and proved first."""
    rails: list[str] | None = Field(None, min_length=1)
    """The rails to add up, if not all of them have a meter."""

    @model_validator(mode="after")
    def _transmits_if_it_sends_packets(self) -> Self:
        if self.packets and not self.transmits:
            raise ValueError("an event that sends packets transmits")
        return self


class PowerSpec(Table):
    scope: Literal["chip rails", "whole-board input"] = "whole-board input"
    """What the sum of the rails covers: only the chips, or the whole board. The report says this when it
    compares platforms."""
    states: list[Name] = Field(default_factory=lambda: list(STATES), min_length=1)
    """The states to measure, if the driver can hold the board in a state. By default, all that the profile
    names."""
    state: dict[Name, StateSpec] = Field(default_factory=dict)
    """Further keys for a state, by its name."""
    resting_state: Name = "idle"
    """The state that the board is in after booting, if the driver cannot change its state."""
    events: dict[Name, EventSpec] = Field(default_factory=dict)
    """Things that happen once when they are triggered, such as a packet. Their energy is measured."""
    duty_cycles: dict[Name, DutyCycle] = Field(default_factory=dict)
    """Ways of using the board. A battery life is worked out for each."""
    battery_j: Joules = Field(37 * 3600, gt=0)
    """The energy of the battery for which battery life is worked out."""
    settle_timeout_s: Seconds = Field(30, gt=0)
    """The longest time that the currents may take to settle in a state."""
    sample_interval_s: Seconds = Field(0.05, ge=0)
    """The pause between readings. If it is too short, a supply's meter repeats its last reading."""
    capture_s: Seconds = Field(0.05, gt=0, le=60)
    """How long a meter in a rail records the current."""
    capture_interval_s: Seconds = Field(20e-6, gt=0)
    """The time between its readings in that record."""

    def of(self, state: str) -> StateSpec:
        return self.state.get(state) or StateSpec.model_validate({})

    def transmits_in(self, state: str) -> bool:
        stated = self.of(state).transmits
        return state not in SILENT_STATES if stated is None else stated

    @model_validator(mode="after")
    def _transmits_in_rx_and_tx(self) -> Self:
        for state in ("rx", "tx"):
            if not self.transmits_in(state):
                raise ValueError(f"state.{state}.transmits: the link is always up in {state}")
        return self
